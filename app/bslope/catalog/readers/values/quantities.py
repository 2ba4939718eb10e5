"""Magnitudes and types of a table, and their markers for missing."""

import re
import unicodedata

import numpy as np

from bslope.catalog.event import Catalog
from bslope.catalog.readers import arrow, limits
from bslope.catalog.readers.cells import (
    MISSING,
    Mask,
    Numbers,
    Objects,
    by_distinct,
    is_blank,
    matching,
    read_number,
    read_numbers,
    whole,
    within,
)
from bslope.catalog.readers.table import Column, Table
from bslope.catalog.readers.values.habits import Habits
from bslope.catalog.text import clean_text, plain
from bslope.errors import InputError

MAGNITUDE_RANGE = (-9.0, 9.9)  # exclusive; the largest earthquake on record is 9.5

_AQMS_PLACEHOLDER = -5
_ZEROS_IN_A_ROW = 20  # more than chance gives, even where half of all magnitudes are 0.0
_TYPES_OF_NO_MAGNITUDE = r"(?i)^(unk|un|mun|unknown|n|none)$"
_WITH_SCALE = re.compile(
    r"(?:(M[a-z_]{0,5})[ =:]*([-+]?[\d.,]+)|([-+]?[\d.,]+) *\(?(M\w{0,5})\)?)(?: +\(?[a-z]\S*)?",
    re.I,
)
_MAGNITUDE_TYPE = re.compile(r"m[a-z_()]{0,6}|[a-z]|\d\d?|unk", re.IGNORECASE)


def read_magnitude(cell: str) -> float:
    """Also from beside its scale and its agency."""
    match = _WITH_SCALE.fullmatch(plain(cell))
    return read_number(match[2] or match[3] if match else cell)


def magnitudes(table: Table, habits: Habits) -> tuple[Numbers, Objects]:
    """Values and types. A marker for missing is NaN; what cannot be a magnitude is infinite."""
    column, type_column = magnitude_column(table), _type_column(table, "magnitude_type", habits)
    types = _labels(type_column, table.length)
    if column is None:
        return np.full(table.length, MISSING), types
    # A better column that only new rows fill must not take the magnitudes of the old ones.
    for other in (c for c in table.candidates("magnitude") if c.heading.rank > column.heading.rank):
        ours, theirs = (np.isfinite(magnitudes_in(c)) for c in (column, other))
        if habits.has(theirs & ~ours, ours):
            habits.changes.append(
                f"the oldest magnitudes are in {other.label}, and later ones in {column.label}; "
                f'choose one with --columns "magnitude={table.reference(column)}"'
            )
            column = other
    table.use("magnitude", column)
    scales: dict[str, str] = {}

    def read(cell: str) -> float:
        if match := _WITH_SCALE.fullmatch(plain(cell)):
            scales[cell] = match[1] or match[4]
        return read_magnitude(cell)

    values = read_numbers(column.cells, read)
    if scales:
        types = np.where(types.astype(bool), types, by_distinct(column.cells, scales.get, object))
    if type_column and (zeros := values == 0).any():
        zeros[zeros] = matching(arrow.take(type_column.cells, zeros), _TYPES_OF_NO_MAGNITUDE)
        values[zeros] = MISSING
    if (fives := values == _AQMS_PLACEHOLDER).any():
        # Only in a laboratory are magnitudes that small, and then they have neighbours.
        others = within(np.where(fives, MISSING, values), *MAGNITUDE_RANGE)
        if not ((np.abs(others + 5) <= 1).any() and habits.has(others < -2, others >= -2)):
            table.notes.append(f"{fives.sum():,} magnitudes of -5 are taken as missing")
            values[fives] = MISSING
    values = within(values, *MAGNITUDE_RANGE)
    if scale := column.heading.scale:
        types[~types.astype(bool) & ~np.isnan(values)] = scale
    return values, types


def untyped_zeros(catalog: Catalog) -> Mask:
    """While every other magnitude has had a type, a bare 0.0 is none, as in GeoNet's lists."""
    bare: Mask = catalog.magnitude == 0
    bare[bare] = ~catalog.magnitude_type[bare].astype(bool)
    if not bare.any():
        return bare
    sized, typed = np.abs(catalog.magnitude) > 0, catalog.magnitude_type.astype(bool)
    first_untyped = catalog.microseconds[sized & ~typed].min(initial=np.iinfo(np.int64).max)
    was_typed = (sized & typed & (catalog.microseconds < first_untyped)).any()
    return np.asarray(bare & (catalog.microseconds < first_untyped) & was_typed)


def placeholder_zeros(magnitudes: Numbers, habits: Habits) -> Mask:
    """Long runs of exactly 0; and then the other zeros too, if they dwarf the values around."""
    zeros, found = magnitudes == 0, np.zeros(len(magnitudes), bool)
    others = magnitudes[np.abs(magnitudes) > 0]
    if zeros.sum() < _ZEROS_IN_A_ROW or (len(others) and (others == others.round()).all()):
        return found
    order = np.argsort(habits.times, kind="stable")
    edges = np.flatnonzero(np.diff(zeros[order], prepend=False, append=False)).reshape(-1, 2)
    for start, end in edges[edges[:, 1] - edges[:, 0] >= _ZEROS_IN_A_ROW]:
        # Rows that share a time may have been sorted by their magnitudes.
        times = habits.times[order[start:end]].view(np.int64)
        found[order[start:end]] = len(np.unique(times)) >= _ZEROS_IN_A_ROW
    dwarf = (zeros & ~found).sum() > 5 * max(1, (np.abs(others) <= 0.1).sum())
    return zeros if found.any() and dwarf else found


def event_types(table: Table, habits: Habits) -> Objects:
    return _labels(_type_column(table, "event_type", habits), table.length)


def magnitude_column(table: Table) -> Column | None:
    columns = table.candidates("magnitude")
    if len(columns) > 1:
        columns = [c for c in columns if np.isfinite(magnitudes_in(c)).any()] or columns[:1]
    rivals = [c for c in columns if c.heading.rank == columns[0].heading.rank]
    if any(rival.cells != rivals[0].cells for rival in rivals[1:]):
        way_out = f'choose one with --columns "magnitude={table.reference(rivals[0])}"'
        raise InputError(
            f"there are several magnitude columns ({', '.join(c.label for c in rivals)}); "
            f"{'name only one in --columns' if rivals[0].heading.is_given else way_out}"
        )
    return columns[0] if columns else None


def magnitudes_in(column: Column) -> Numbers:
    return within(read_numbers(column.cells, read_magnitude), *MAGNITUDE_RANGE)


def _label(cell: str) -> str | None:
    if is_blank(cell) and not cell.lower().startswith("unk"):
        return None
    text = unicodedata.normalize("NFKC", clean_text(cell))
    return whole(text).removesuffix(".")[: limits.MAX_TEXT_LENGTH].strip() or None


def _labels(column: Column | None, length: int) -> Objects:
    return by_distinct(column.cells, _label, object) if column else np.full(length, None)


def _type_column(table: Table, role: str, habits: Habits) -> Column | None:
    """A plain `type` is told by its values."""

    def role_of(column: Column) -> str:
        if table.column("magnitude_type"):
            return "event_type"
        scales = by_distinct(
            column.cells, lambda c: _MAGNITUDE_TYPE.fullmatch(_label(c) or ""), bool
        )
        others = by_distinct(column.cells, _label, bool) & ~scales
        return "magnitude_type" if habits.has(scales, others) else "event_type"

    vague = (column for column in table.candidates("type") if role_of(column) == role)
    table.use(role, column := table.column(role) or next(vague, None))
    return column
