"""The ids of a table's events."""

import re
from collections import Counter
from itertools import chain

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from bslope.catalog.event import Catalog
from bslope.catalog.made_up_ids import made_up_ids
from bslope.catalog.readers import arrow
from bslope.catalog.readers.cells import Mask, Objects, by_distinct, matching, whole
from bslope.catalog.readers.limits import MAX_TEXT_LENGTH
from bslope.catalog.readers.table import Table
from bslope.catalog.text import clean_text

_MOST_ALIASES = 100
_VAGUE = {("event",), ("evento",), ("evenement",)}  # such a column may hold a kind or a name


def read_ids(table: Table) -> tuple[Objects, Mask]:
    """And which rows have one. The others' are empty."""
    columns = table.candidates("id")
    columns = [
        c for c in columns if c.heading.words not in _VAGUE or matching(c.cells, r"\d").any()
    ]
    if not columns:
        return np.full(table.length, "", object), np.zeros(table.length, bool)
    table.use("id", columns[0])
    cells = columns[0].cells
    lengths = arrow.to_numpy(pc.binary_length(cells))
    long, named = lengths > MAX_TEXT_LENGTH, lengths > 0
    odd = long | arrow.to_numpy(
        pc.or_(pc.ends_with(cells, ".0"), pc.invert(pc.ascii_is_printable(cells)))
    )
    ids = np.fromiter(chain.from_iterable(c.to_pylist() for c in cells.chunks), object, len(cells))
    ids[odd] = list(map(_id, ids[odd]))
    named[odd] = ids[odd] != ""
    if lost := (long & ~named).sum():
        table.notes.append(
            f"{lost:,} ids are longer than the limit of {MAX_TEXT_LENGTH} characters, and not used"
        )
    return ids, named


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


def with_ids(catalog: Catalog, has_some: bool) -> Catalog:
    """Gives each event without an id one that is the same at every reading."""
    if has_some and all(catalog.id):
        return catalog
    unnamed = ~catalog.id.astype(bool) if has_some else slice(None)
    contents = catalog.take(unnamed).contents()
    # Equal rows are one event only if they are too precise to be equal by chance.
    rough = tied(contents["time"].view(np.int64))
    seconds, fraction = np.divmod(contents["time"][rough].view(np.int64) % 60_000_000, 1_000_000)
    rough = rough[(fraction == 0) & ((seconds == 0) | np.isnan(contents["latitude"][rough]))]
    seen: Counter[str] = Counter()
    for row, name in zip(rough.tolist(), made_up_ids(contents[rough]), strict=True):
        contents["repeat"][row] = seen[name]
        seen[name] += 1
    if not has_some:
        return catalog.with_ids_of(contents)
    catalog.id[unnamed] = made_up_ids(contents)
    return catalog


def tied(values: NDArray[np.int64]) -> NDArray[np.intp]:
    """The positions of the values that occur more than once."""
    ordered = values if (values[1:] >= values[:-1]).all() else np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return np.empty(0, np.intp)
    return np.flatnonzero(repeated.take(np.searchsorted(repeated, values), mode="clip") == values)


def _id(cell: str) -> str:
    return "" if len(cell) > MAX_TEXT_LENGTH else whole(clean_text(cell))
