"""The ids of a table's events, and those made up for events that have none."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bslope.catalog.event import Catalog, Event, LateIds, same_events
from bslope.catalog.readers import limits
from bslope.catalog.readers.table import BATCH_ROWS, Column, Table
from bslope.catalog.readers.values.cells import by_distinct, clean_text, pick, quoted, whole
from bslope.times import iso

Objects = NDArray[np.object_]

DIGEST_BYTES = 5
_MOST_ALIASES = 100


def read_ids(table: Table, notes: list[str]) -> Objects:
    """Empty where a row has none."""
    column = _id_column(table)
    if column is None:
        return np.full(table.length, "", object)
    ids = clean_ids(column.cells)
    cells = pick(column.cells, np.flatnonzero(~ids.astype(bool)))
    if long := [cell for cell in cells if len(cell) > limits.MAX_TEXT_LENGTH]:
        notes.append(
            f"{len(long):,} ids are longer than the limit of {limits.MAX_TEXT_LENGTH} "
            f"characters and are not used, first {quoted(long[0])}"
        )
    return ids


def late_ids(table: Table) -> LateIds | None:
    """Where a long table's ids need no work, they stay packed until they are asked for."""
    column = _id_column(table)
    if column is None or table.length < BATCH_ROWS or table.column("aliases"):
        return None
    return as_late_ids(column.cells)


@singledispatch
def as_late_ids(cells: Sequence[str]) -> LateIds | None:
    """None unless the cells are packed, clean, filled and all different."""
    return None


def _id_column(table: Table) -> Column | None:
    for column in table.candidates("id"):
        # A column called just "event" may hold a kind or a name instead.
        vague = column.heading.words in (("event",), ("evento",), ("evenement",))
        if not vague or any(re.search(r"\d", cell) for cell in column.cells):
            table.use("id", column)
            return column
    return None


def read_aliases(table: Table, ids: Objects) -> Objects:
    """A tuple for each row."""
    aliases = np.empty(table.length, object)
    aliases.fill(())
    if column := table.column("aliases"):
        table.use("aliases", column)
        listed = by_distinct(column.cells, lambda c: set(map(_id, re.split(r"[,\s]+", c))), object)
        for row, (names, own) in enumerate(zip(listed, ids, strict=True)):
            aliases[row] = tuple(sorted(names - {own, ""})[:_MOST_ALIASES])
    return aliases


def derived_id(event: Event) -> str:
    content = (iso(event.time), event.latitude, event.longitude, event.depth_km, event.magnitude)
    digest = hashlib.blake2b(repr(content).encode(), digest_size=DIGEST_BYTES).hexdigest()
    return f"{event.time:%Y%m%dT%H%M%S}-{digest}"


@dataclass(frozen=True)
class _DerivedIds:
    as_read: Catalog  # a copy, with an empty id wherever one is yet to be made
    rows: NDArray[np.intp]

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        return replace(self, rows=self.rows[rows])

    def make(self) -> Objects:
        return _filled_in(self.as_read.take(self.rows))

    def surely_equal(self, other: object) -> bool:
        if not isinstance(other, _DerivedIds):
            return False
        return same_events(self.as_read.take(self.rows), other.as_read.take(other.rows))


def with_ids(catalog: Catalog, has_some: bool) -> Catalog:
    """Gives each event without an id one that is the same at every reading."""
    if catalog.has_late_ids or (has_some and catalog.id.all()):
        return catalog
    # Equal rows are one event only if they are too precise to be equal by chance.
    rough = tied(catalog.microseconds) if not has_some else np.flatnonzero(catalog.id == "")
    seconds, fraction = np.divmod(catalog.microseconds[rough] % 60_000_000, 1_000_000)
    rough = rough[(fraction == 0) & ((seconds == 0) | np.isnan(catalog.latitude[rough]))]
    seen: Counter[str] = Counter()
    for row, name in zip(rough.tolist(), _filled_in(catalog.take(rough)), strict=True):
        seen[name] += 1
        catalog.id[row] = name if seen[name] == 1 else f"{name}-{seen[name]}"
    if has_some or len(catalog) < BATCH_ROWS:
        return catalog.changed(id=_filled_in(catalog))
    # Making them takes longer than all the rest of reading.
    own = ("time", "latitude", "longitude", "depth_km", "magnitude")
    as_read = catalog.changed(**{name: getattr(catalog, name).copy() for name in own})
    return catalog.with_late_ids(_DerivedIds(as_read, np.arange(len(catalog))))


def _filled_in(catalog: Catalog) -> Objects:
    rows = np.flatnonzero(~catalog.id.astype(bool))
    if len(rows) < BATCH_ROWS:
        catalog.id[rows] = list(map(derived_id, catalog.take(rows)))
    else:
        from bslope.catalog.readers.values.packed_ids import derived_ids

        catalog.id[rows] = derived_ids(catalog, rows)
    return catalog.id


def maybe_repeated(catalog: Catalog) -> NDArray[np.intp]:
    """The positions of all ids that occur more than once. A set of them all would be large."""
    if catalog.has_late_ids:
        return tied(catalog.microseconds)
    return tied(np.fromiter(map(hash, catalog.id), np.int64, len(catalog)))


def tied(values: NDArray[np.int64]) -> NDArray[np.intp]:
    if (values[1:] > values[:-1]).all():
        return np.empty(0, np.intp)
    ordered = np.sort(values)
    return np.flatnonzero(np.isin(values, ordered[1:][ordered[1:] == ordered[:-1]]))


@singledispatch
def clean_ids(cells: Sequence[str]) -> Objects:
    return np.fromiter(map(_id, cells), object, len(cells))


def _id(cell: str) -> str:
    if len(cell) > limits.MAX_TEXT_LENGTH:
        return ""
    return cell if cell.isascii() and cell.isalnum() else whole(clean_text(cell))
