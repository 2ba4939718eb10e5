"""A measure of activity through time, such as gas flux or daily counts."""

import logging

import numpy as np
from numpy.typing import NDArray

from bslope.catalog.readers.cells import (
    Numbers,
    matching,
    read_numbers,
    without_thousands_marks,
)
from bslope.catalog.readers.detect import read_tables
from bslope.catalog.readers.options import FileOptions
from bslope.catalog.readers.table import TIME_ROLES, Column, Table
from bslope.catalog.readers.tables.header import Wanted
from bslope.catalog.readers.values.time_columns import row_times
from bslope.catalog.readers.values.times import TimeRules
from bslope.catalog.text import quoted, words_of
from bslope.errors import InputError

log = logging.getLogger(__name__)

Series = tuple[NDArray[np.int64], Numbers]

# Unlike a magnitude, a measurement may well be 99 or -9.
_MARKERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999)


def read_series(data: bytes, column: str | None, options: FileOptions) -> Series:
    tables = read_tables(data, Wanted(options, magnitude=False))
    # Another sheet goes on from the first only if it has the same columns.
    sheets = [_read_sheet(t, column, options) for t in tables if t.names == tables[0].names]
    for table in tables:
        for note in table.notes if table.used else [f"left out {table.format}, of other columns"]:
            log.warning("activity series: %s", note)
    times, values = map(np.concatenate, zip(*sheets, strict=True))
    order = np.lexsort((values, times))
    return times[order], values[order]


def _read_sheet(table: Table, column: str | None, options: FileOptions) -> Series:
    times = row_times(table, TimeRules(options.date_order, zone=options.zone))
    chosen = _value_column(table, column)
    values = read_numbers(without_thousands_marks(chosen.cells, chosen.heading.name))
    usable = np.isfinite(values) & ~np.isin(values, _MARKERS) & ~np.isnat(times) & ~table.malformed
    if not usable.any():
        raise InputError(f"no row has both a time and a number in {quoted(chosen.heading.name)}")
    if lost := table.length - int(usable.sum()):
        table.notes.append(f"{lost:,} of {table.length:,} rows left out: no readable time or value")
    return times[usable].view(np.int64), values[usable]


def _value_column(table: Table, name: str | None) -> Column:
    named = [c for c in table.columns if c.heading.name and c.heading.role not in TIME_ROLES]
    choices = [column for column in named if _is_numeric(column)]
    listed = ", ".join(quoted(column.heading.name) for column in choices) or "none"
    if name is None:
        found = [column for column in choices if column.heading.role != "id"] or choices
        problem = "name the column that holds the activity"
    else:
        wanted = words_of(name)
        exact = [column for column in table.columns if column.heading.words == wanted]
        found = exact or [c for c in choices if c.heading.words[: len(wanted)] == wanted]
        problem = f"no single column is named {quoted(name)}"
    if len(found) != 1:
        raise InputError(f"{problem}; numbers are in: {listed}")
    return found[0]


def _is_numeric(column: Column) -> bool:
    numbers = matching(column.cells, r"^[-+−(]?[\d.,'’\p{Zs}]*\d[.)]?([eE][-+]?\d+)?$")
    return bool(numbers.sum() * 2 > matching(column.cells, r"\d|\pL{5}").sum())
