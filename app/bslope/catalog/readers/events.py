"""From a table to events. One bad row costs that row, and is counted."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from functools import reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from bslope.catalog.event import Catalog, Event
from bslope.catalog.readers.cells import Mask, Objects, by_distinct
from bslope.catalog.readers.options import DateOrder, FileOptions
from bslope.catalog.readers.table import Table
from bslope.catalog.readers.values import places, quantities
from bslope.catalog.readers.values.habits import Habits
from bslope.catalog.readers.values.ids import read_aliases, read_ids, with_ids
from bslope.catalog.readers.values.time_columns import row_times
from bslope.catalog.readers.values.times import TimeRules
from bslope.catalog.text import clean_text, plain, quoted
from bslope.errors import InputError

_MANY_FAULTS = 20
_NO_MAGNITUDE = "no readable magnitude"
_WITHDRAWN = {
    **dict.fromkeys(("deleted", "cancelled", "canceled"), "deleted by the agency"),
    "rejected": "rejected",
}
_REVIEWS = {
    "automatic": r"auto|prelim|a$",
    "reviewed": r"rev[ií]|révis|rivist|manu|final|confirm|bollettino|[rfhm]$",
}


class Fault(NamedTuple):
    """A row that could not be read, or not all of it."""

    cause: str
    row: str  # its cells, fit to show, and the same at each reading
    id: str = ""  # where it could be made out
    time: datetime | None = None
    kept: bool = False  # its event is listed, without the value at fault


@dataclass(frozen=True)
class Parsed:
    """What a source is given of a reply or a file."""

    events: list[Event]  # in file order, blasts and rows with no magnitude included
    faults: tuple[Fault, ...] = ()
    deleted: list[Event] = field(default_factory=list)  # or rejected; the id may be empty
    deleted_ids: frozenset[str] = frozenset()  # of a reply's deletions that give nothing else
    left_out: Counter[str] = field(default_factory=Counter)  # rows that are no fault, by reason
    has_ids: bool = True  # if not, each id is made up from its row's content
    notes: tuple[str, ...] = ()
    read_as: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()  # in how the rows are written; all are read as the oldest are

    @property
    def unreadable(self) -> dict[str, int]:
        return dict(Counter(fault.cause for fault in self.faults if not fault.kept))

    @property
    def unreadable_ids(self) -> frozenset[str]:
        return frozenset(fault.id for fault in self.faults if fault.id and not fault.kept)


@dataclass(frozen=True)
class Reading:
    """The same with its events still in columns, which take a fraction of the memory."""

    catalog: Catalog
    aliases: Objects
    rest: Parsed  # with no events

    def events(self, rows: NDArray[np.intp] | slice = slice(None)) -> list[Event]:
        pairs = zip(self.catalog.take(rows), self.aliases[rows], strict=True)
        return [event._replace(aliases=names) if names else event for event, names in pairs]

    def parsed(self) -> Parsed:
        return replace(self.rest, events=self.events())

    def take(self, rows: NDArray[np.intp] | Mask) -> Self:
        return replace(self, catalog=self.catalog.take(rows), aliases=self.aliases[rows])


def concatenate(parts: Sequence[Reading]) -> Reading:
    if len(parts) == 1:
        return parts[0]
    rests = [part.rest for part in parts]
    summed = {f.name for f in fields(Parsed)} - {"deleted_ids", "has_ids"}
    totals = {name: reduce(add, (getattr(rest, name) for rest in rests)) for name in summed}
    totals["notes"] = tuple(dict.fromkeys(totals["notes"]))
    rest = Parsed(**totals, has_ids=all(rest.has_ids for rest in rests))
    aliases = np.concatenate([part.aliases for part in parts])
    return Reading(Catalog.joined([part.catalog for part in parts]), aliases, rest)


def events_of_reply(table: Table, date_order: DateOrder = "ymd") -> Parsed:
    """Nothing is guessed, and a row needs its id."""
    return _read(table, TimeRules(date_order, numbers=False), is_file=False).parsed()


def events_of_file(table: Table, options: FileOptions) -> Reading:
    """Some of its events may still be without an id."""
    sample = [places.read_angle(cell) for c in table.candidates("longitude")[:1] for cell in c.top]
    is_pacific = sum(-170 < east < -100 for east in sample) * 2 > np.isfinite(sample).sum()
    rules = TimeRules(options.date_order, zone=options.zone, in_north_america=bool(is_pacific))
    reading = _read(table, rules, is_file=True)
    notes, changes = (map(options.with_own_pairs, n) for n in (table.notes, reading.rest.changes))
    rest = replace(reading.rest, notes=(*notes,), changes=(*changes,), read_as=(table.account(),))
    return replace(reading, rest=rest)


def finish(reading: Reading) -> Reading:
    """For a file's events. Ids come first, so that they depend on the values as written."""
    pa.default_memory_pool().release_unused()  # or Arrow keeps what the table's cells took
    catalog = with_ids(reading.catalog, reading.rest.has_ids or not reading.catalog.has_times)
    placeholders = quantities.placeholder_zeros(catalog.magnitude, Habits(catalog.time))
    untyped = quantities.untyped_zeros(catalog)
    faults = [
        Fault("placeholder magnitude", f"{e.id} | {e.time:%FT%T} | 0.0", e.id, e.time, kept=True)
        for e in catalog.take(placeholders & ~untyped)
    ]
    notes = [f"{len(faults):,} magnitudes of 0, many in a row, are taken as missing"] * bool(faults)
    catalog.magnitude[placeholders | untyped] = np.nan
    rest = reading.rest
    rest = replace(rest, faults=(*rest.faults, *faults), notes=(*rest.notes, *notes))
    return Reading(catalog, reading.aliases, rest)


def _read(table: Table, rules: TimeRules, *, is_file: bool) -> Reading:
    times = row_times(table, rules)
    habits = Habits(times)
    latitude, longitude = places.positions(table, habits if is_file else None)
    depth = places.depths_km(table, habits if is_file else None)
    magnitude, magnitude_types = quantities.magnitudes(table, habits)
    ids, named = read_ids(table)
    if not table.has_times:
        ids[~named] = (np.flatnonzero(~named) + 1).astype(str)
    withdrawn, reviews = np.broadcast_to(np.array(None), table.length), None
    if status := table.column("status"):
        table.use("status", status)
        withdrawn = by_distinct(
            status.cells, lambda cell: _WITHDRAWN.get(plain(cell).lower()), object
        )
        reviews = by_distinct(status.cells, _review_status, object)
    gone = withdrawn.astype(bool) if status else np.zeros(table.length, bool)

    faulty, causes = np.zeros(table.length, bool), {}
    for cause, rows in {
        "wrong number of fields": table.malformed,
        "no readable time": np.isnat(times) & table.has_times,
        _NO_MAGNITUDE: np.isinf(magnitude),
        "impossible position": np.isinf(latitude) | np.isinf(longitude),
        "no readable id": ~named & ~gone & (not is_file),
    }.items():
        causes[cause] = rows & ~faulty & ~gone
        faulty |= rows
    causes["impossible depth"] = np.isinf(depth) & ~faulty & ~gone
    depth[np.isinf(depth)] = np.nan
    numbers = latitude, longitude, depth, magnitude
    catalog = Catalog(ids, times, *numbers, magnitude_types, quantities.event_types(table, habits))
    catalog = catalog.changed(review_status=reviews)
    faults = _faults(table, catalog, causes, faulty)
    good, bad = (~faulty | gone).sum(), (faulty & ~gone).sum()
    # The few rows that pass in a misunderstood table pass by luck.
    wrong_column = causes[_NO_MAGNITUDE].sum() >= max(_MANY_FAULTS, good / 10)
    if is_file and (wrong_column or (bad > good and (bad >= _MANY_FAULTS or not good))):
        raise InputError(
            f"{bad:,} of {good + bad:,} rows cannot be read: {'; '.join(table.notes)}. It was read "
            f"as {table.account()}. Check the header, or --columns and --date-order"
        )
    every_row = Reading(catalog, read_aliases(table, ids), Parsed([]))
    rest = Parsed(
        [],
        faults,
        every_row.events(np.flatnonzero(gone & ~faulty)),
        frozenset(ids[gone & faulty & named]),
        Counter(withdrawn[gone]),
        has_ids=not is_file or bool(named.any()),
        notes=tuple(table.notes),
        changes=tuple(habits.changes),
    )
    skipped = faulty | gone
    return replace(every_row.take(~skipped) if skipped.any() else every_row, rest=rest)


def _review_status(cell: str) -> str | None:
    text = plain(cell).lower()
    return next((name for name, words in _REVIEWS.items() if re.match(words, text)), None)


def _faults(
    table: Table, catalog: Catalog, causes: dict[str, Mask], lost: Mask
) -> tuple[Fault, ...]:
    faults = []
    for cause, rows in ((cause, rows) for cause, rows in causes.items() if rows.any()):
        texts = [clean_text(" | ".join(cells))[:200] for cells in table.rows(rows)]
        times = (time and time.replace(tzinfo=UTC) for time in catalog.time[rows].tolist())
        kept = not lost[rows].any()
        faults += [
            Fault(cause, *row, kept) for row in zip(texts, catalog.id[rows], times, strict=True)
        ]
        outcome = "is taken as missing " * kept
        table.notes.append(f"{cause} {outcome}in {len(texts):,} rows, first {quoted(texts[0])}")
    return tuple(faults)
