"""A catalogue file as a listing. If it has only gained rows, a poll need not look at the rest."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from bslope.catalog.event import COLUMNS, Event
from bslope.catalog.readers.events import Reading
from bslope.errors import InputError
from bslope.sources.base import Listing
from bslope.times import ALL_TIME, from_microseconds, to_microseconds

# For volcanoes that follow one file and poll at different times.
_VERSIONS_REMEMBERED = 20
# New rows are judged beside the old ones just before them, as those of a service are.
_CONTEXT = timedelta(days=1)


@dataclass(frozen=True, kw_only=True)
class FileListing(Listing):
    reading: Reading
    repeats_ids: bool
    # For some earlier versions, to which rows have only been added: the time of the earliest.
    grown_from: Mapping[str, datetime]

    def since(self, versions: Collection[str]) -> Listing:
        known = [self.grown_from[version] for version in versions if version in self.grown_from]
        if not known:
            return self
        start = min(known) - _CONTEXT
        rows = np.flatnonzero(self.reading.catalog.microseconds >= to_microseconds(start))
        return replace(self, start=start, events=self.reading.events(rows))


def file_listing(
    reading: Reading, version: str, cut_off: bool, before: FileListing | None
) -> FileListing:
    events: Sequence[Event]
    grown_from = {}
    # With ids that repeat, a row cannot be named without the others.
    sound = before and not (cut_off or before.cut_off or before.repeats_ids)
    if before and sound and (earliest := _earliest_addition(before.reading, reading)):
        earlier = [*before.grown_from.items(), (before.version or "", earliest)]
        grown_from = {old: min(time, earliest) for old, time in earlier[-_VERSIONS_REMEMBERED:]}
        events, repeats_ids = _EventsOnDemand(reading), False
    else:
        events = reading.events()
        repeats_ids = len({event.id for event in events}) < len(events)
    return FileListing(
        *ALL_TIME,
        events,
        faults=reading.rest.faults,
        misread=tuple(map(in_keys, reading.rest.changes)),
        version=version,
        everywhere=True,
        cut_off=cut_off,
        reading=reading,
        repeats_ids=repeats_ids,
        grown_from=grown_from,
    )


def in_keys(advice: InputError | str) -> str:
    """Here the way out is a key of the source, not a flag."""

    def as_key(flag: re.Match[str]) -> str:
        return f"the source's {flag[1].replace('-', '_')} ="

    return re.sub(r"--(columns|date-order|encoding|utc-offset)", as_key, str(advice))


def _earliest_addition(old: Reading, new: Reading) -> datetime | None:
    """None unless there are new events, and every old row is read just as it was."""
    # With other names in play, a new row can stand for an old event.
    if old.aliases.any() or new.aliases.any() or old.rest.has_ids != new.rest.has_ids:
        return None
    is_new = ~np.isin(new.catalog.microseconds, old.catalog.microseconds)
    if not is_new.any() or not old.rest.unreadable_ids <= new.rest.unreadable_ids:
        return None
    # Ids that are made up follow from the other columns, and are slow to make.
    for name in (name for name in COLUMNS if name != "id" or new.rest.has_ids):
        was, now = getattr(old.catalog, name), getattr(new.catalog, name)[~is_new]
        if not np.array_equal(was, now, equal_nan=was.dtype.kind == "f"):
            return None
    reviews = new.catalog.take(~is_new).review_status
    if reviews is not None and not np.array_equal(reviews, np.asarray(old.catalog.review_status)):
        return None
    added = new.catalog.take(is_new)
    ids = set(added.id)
    if len(ids) < len(added) or (new.rest.has_ids and not ids.isdisjoint(old.catalog.id)):
        return None
    return from_microseconds(int(added.microseconds.min()))


class _EventsOnDemand(Sequence[Event]):
    """Events take ten times the time and memory of their columns."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    @cached_property
    def _events(self) -> list[Event]:
        return self._reading.events()

    def __len__(self) -> int:
        return len(self._reading.catalog)

    def __getitem__(self, index: Any) -> Any:
        return self._events[index]

    def __iter__(self) -> Iterator[Event]:
        return iter(self._events)
