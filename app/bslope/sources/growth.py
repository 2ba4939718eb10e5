"""Following a file that grows, so that the store is told only of the new rows.

Rows at the end of a long file are read behind an excerpt of it. After any other change the whole
file is read, but only into columns, which are compared with the last ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, BinaryIO

from bslope.catalog.event import Catalog, Event, same_events
from bslope.catalog.readers.events import Reading
from bslope.catalog.readers.values.ids import maybe_repeated
from bslope.sources.base import Listing, one_per_id
from bslope.sources.excerpt import Read, WholeReading, rows_appended
from bslope.times import ALL_TIME

# For volcanoes that follow one file and poll at different times.
_VERSIONS_REMEMBERED = 20
_ROWS_COMPARED_AT_ONCE = 16_384


@dataclass(frozen=True)
class FileVersion:
    """A file as it stood at one poll."""

    listing: Listing
    whole: WholeReading  # the last
    appended: Sequence[Event] = ()  # since that reading


def from_its_end(
    before: FileVersion | None, file: BinaryIO, version: str, read: Read
) -> FileVersion | None:
    """None if the whole file must be read."""
    if before and (rows := rows_appended(before.whole, file, read)):
        return _grown(before, before.whole, rows, version, appended=rows)
    return None


def from_the_whole(before: FileVersion | None, whole: WholeReading, cut_off: bool) -> FileVersion:
    reading = whole.reading
    if before and not cut_off:
        added = _added_rows(before.whole.reading, reading)
        if added is not None and (grown := _grown(before, whole, added, whole.version)):
            return grown
    rows = reading.events()
    events = one_per_id(rows)
    # Counted, so that an id column that is not unique shows in the status.
    overridden = len(set(rows)) - len(events) if len(rows) > len(events) else 0
    listing = _listing(reading, events, overridden, whole.version)
    return FileVersion(replace(listing, cut_off=cut_off), whole)


def _grown(
    before: FileVersion,
    whole: WholeReading,
    rows: Sequence[Event],
    version: str,
    appended: Sequence[Event] = (),
) -> FileVersion | None:
    """`rows` are all those since `before.whole`. None if one that was listed is no longer so."""
    last, listed = before.listing, set(before.appended)
    if last.cut_off or not listed.issubset(rows):
        return None
    new = [event for event in rows if event not in listed]
    earlier = [*last.added_since.items(), (last.version or "", ())][-_VERSIONS_REMEMBERED:]
    added_since = {old: (*since, *new) for old, since in earlier}
    overridden = last.unreadable_rows - _unreadable(before.whole.reading)
    listing = _listing(whole.reading, _LateEvents(whole.reading, appended), overridden, version)
    return FileVersion(replace(listing, added_since=added_since), whole, appended)


def _listing(reading: Reading, events: Sequence[Event], overridden: int, version: str) -> Listing:
    unreadable, ids = _unreadable(reading) + overridden, reading.rest.unreadable_ids
    return Listing(*ALL_TIME, events, unreadable, ids, version, everywhere=True)


def _unreadable(reading: Reading) -> int:
    return sum(reading.rest.unreadable.values())


class _LateEvents(Sequence[Event]):
    """Made only if somebody asks: they take ten times the time and memory of the columns."""

    def __init__(self, reading: Reading, appended: Sequence[Event]) -> None:
        self._reading, self._appended = reading, appended

    @cached_property
    def _events(self) -> list[Event]:
        return one_per_id([*self._reading.events(), *self._appended])

    def __len__(self) -> int:
        return len(self._events)

    def __getitem__(self, index: Any) -> Any:
        return self._events[index]

    def __iter__(self) -> Iterator[Event]:
        return iter(self._events)


def _added_rows(old: Reading, new: Reading) -> list[Event] | None:
    """None unless the only change is one block of new events, wherever in the file it stands."""
    kept, count = len(old.catalog), len(new.catalog) - len(old.catalog)
    # With other names in play, a new row can stand for an old event.
    if count < 0 or old.aliases.any() or new.aliases.any():
        return None
    if not old.rest.unreadable_ids <= new.rest.unreadable_ids:
        return None
    differs = old.catalog.microseconds != new.catalog.microseconds[:kept]
    at = int(differs.argmax()) if differs.any() else kept
    if not (
        _same(old.catalog, new.catalog, 0, at, 0)
        and _same(old.catalog, new.catalog, at, kept, count)
    ):
        return None
    added = new.events(slice(at, at + count))
    ids, repeated = {event.id for event in added}, maybe_repeated(new.catalog)
    rivals = new.catalog.take(repeated[(repeated < at) | (repeated >= at + count)])
    return added if len(ids) == count and ids.isdisjoint(rivals.id) else None


def _same(old: Catalog, new: Catalog, start: int, stop: int, shift: int) -> bool:
    """Whether these rows of `old` stand `shift` further down in `new`."""
    runs = pairwise([*range(start, stop, _ROWS_COMPARED_AT_ONCE), stop])
    return all(
        same_events(old.take(slice(low, high)), new.take(slice(low + shift, high + shift)))
        for low, high in runs
    )
