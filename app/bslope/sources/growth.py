"""Following a file that grows, so that the store is told only of the new rows.

The whole file is still read, but only into columns. How a cell is understood can depend on any
other row, so reading the end alone could give another result.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

from bslope.catalog.event import Catalog, Event, same_events
from bslope.catalog.readers.events import Reading
from bslope.catalog.readers.values.ids import maybe_repeated
from bslope.sources.base import Listing, one_per_id
from bslope.times import ALL_TIME

# For volcanoes that follow one file and poll at different times.
_VERSIONS_REMEMBERED = 20
_ROWS_COMPARED_AT_ONCE = 16_384


class GrowingFile:
    """Makes a listing of each reading of one file."""

    def __init__(self) -> None:
        self._last: tuple[Reading, Listing] | None = None
        self._overridden = 0

    def listing(self, reading: Reading, version: str, cut_off: bool) -> Listing:
        events: Sequence[Event] = _LateEvents(reading)
        added = None if self._last is None else _added_rows(self._last[0], reading)
        added_since: dict[str, Sequence[Event]] = {}
        if self._last is None or added is None:
            rows = reading.events()
            events = one_per_id(rows)
            # Counted, so that an id column that is not unique shows in the status.
            self._overridden = len(set(rows)) - len(events) if len(rows) > len(events) else 0
        elif not (cut_off or self._last[1].cut_off):
            before = self._last[1]
            earlier = [*before.added_since.items(), (before.version or "", ())]
            added_since = {old: (*rows, *added) for old, rows in earlier[-_VERSIONS_REMEMBERED:]}
        listing = Listing(
            *ALL_TIME,
            events,
            sum(reading.rest.unreadable.values()) + self._overridden,
            reading.rest.unreadable_ids,
            version,
            everywhere=True,
            cut_off=cut_off,
            added_since=added_since,
        )
        self._last = reading, listing
        return listing


class _LateEvents(Sequence[Event]):
    """Made only if somebody asks: they take ten times the time and memory of the columns."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    @cached_property
    def _events(self) -> list[Event]:
        return one_per_id(self._reading.events())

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
