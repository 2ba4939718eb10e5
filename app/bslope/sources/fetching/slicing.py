"""Reading a long range from a service, in slices that it can deliver whole.

Slices aim at 4,000 events. One is cut to a quarter when the service refuses it as too large, sends
10,000 rows of FDSN text, or exceeds the size limit. The shortest are split by area. A box that
crosses longitude 180 is asked for in two parts.
"""

from abc import abstractmethod
from collections.abc import Iterator
from datetime import datetime, timedelta

from bslope.catalog.geography import Box, Circle
from bslope.config.sources import SourceConfig
from bslope.sources.base import Changes, Listing, RateLimiter, Source, SourceError
from bslope.sources.fetching.http import Http, TooLarge
from bslope.sources.fetching.query import (
    WORLD,
    Area,
    Batch,
    Query,
    box_around,
    ceil_to,
    floor_to,
    within_the_world,
)
from bslope.sources.fetching.truncation import TruncationCheck

FIRST_SLICE = timedelta(days=32)
ROWS_PER_SLICE = 4000  # the aim: well under every documented cap
MAX_GROWTH = 12.0  # of one slice over the one before
SMALLEST_BOX_DEGREES = 0.001
# A change can show later than its own time says: USGS caches for 60 s, and clocks differ.
CHANGE_LAG = timedelta(minutes=3)


class SlicedSource(Source):
    """A service that answers for a box and a range of time."""

    step = timedelta(seconds=1)  # the finest time that a request can name
    newest_first = True  # the order of the rows in a reply
    longest_slice = timedelta.max
    everywhere = WORLD

    def __init__(self, config: SourceConfig, limiter: RateLimiter) -> None:
        super().__init__(config, limiter)
        self._http = Http(config, limiter)
        self._check = TruncationCheck(self.step, newest_first=self.newest_first)

    @abstractmethod
    def _fetch(self, query: Query) -> Batch:
        """One request, whose times are multiples of `step`. May raise TooLarge."""

    def read(self, circle: Area, start: datetime, end: datetime) -> Iterator[Listing]:
        return self._listings(circle, start, end, FIRST_SLICE)

    def reread(self, circle: Area, start: datetime, end: datetime) -> Iterator[Listing]:
        return self._listings(circle, start, end, timedelta.max)

    def changes(
        self, circle: Area, start: datetime, end: datetime, since: datetime
    ) -> Iterator[Changes]:
        return iter(())

    def _listings(
        self, area: Area, start: datetime, end: datetime, first_slice: timedelta
    ) -> Iterator[Listing]:
        for low, high, batch in self._slices(area, start, end, first_slice):
            yield Listing(low, high, batch.events, batch.faults)

    def _feed(
        self, area: Area, start: datetime, end: datetime, since: datetime
    ) -> Iterator[Changes]:
        """`changes`, for a service whose `_fetch` heeds the query's `since`."""
        slices = self._slices(area, start, end, timedelta.max, since - CHANGE_LAG)
        return (batch for _, _, batch in slices if batch.size)

    def _slices(
        self,
        area: Area,
        start: datetime,
        end: datetime,
        span: timedelta,
        since: datetime | None = None,
    ) -> Iterator[tuple[datetime, datetime, Batch]]:
        if start >= end:
            return
        whole = box_around(area) if isinstance(area, Circle) else area or self.everywhere
        boxes = within_the_world(whole)
        first, high = floor_to(self.step, start), ceil_to(self.step, end)
        growth = MAX_GROWTH
        while high > first:
            span = min(high - first, span, self.longest_slice)
            low = floor_to(self.step, high - max(span, self.step))
            try:
                batches = [p for box in boxes for p in self._whole(Query(box, low, high, since))]
            except TooLarge:
                span, growth = (high - low) // self.step // 4 * self.step, 1.0
                continue
            exact = max(low, start), min(high, end)
            batch = _trimmed(batches, *exact)
            yield *exact, batch
            growth = min(growth * 1.5, MAX_GROWTH)
            size = len(batch.rows)
            span, high = (high - low) * min(growth, ROWS_PER_SLICE / max(size, 1)), low

    def _whole(self, query: Query) -> list[Batch]:
        """Raises TooLarge only if a shorter query is possible."""
        try:
            batch = self._fetch(query)
            if not self._check.is_whole(query, batch, self._fetch):
                raise TooLarge(f"{self._http.name} leaves events out of its replies.")
        except TooLarge as error:
            if query.end - query.start > self.step:
                raise
            if _longest_side(query.box) < SMALLEST_BOX_DEGREES:
                raise SourceError(f"{error} The request cannot be made any smaller.") from None
            return [batch for half in _halves(query) for batch in self._whole(half)]
        return [batch]


def _longest_side(box: Box) -> float:
    return max(box.north - box.south, box.east - box.west)


def _halves(query: Query) -> list[Query]:
    box = query.box
    if box.north - box.south == _longest_side(box):
        return query.cut_at_latitude((box.south + box.north) / 2)
    return query.cut_at_longitude((box.west + box.east) / 2)


def _trimmed(batches: list[Batch], start: datetime, end: datetime) -> Batch:
    events = (event for batch in batches for event in batch.events if start <= event.time < end)
    deleted = (event for batch in batches for event in batch.deleted if start <= event.time < end)
    return Batch(
        list(dict.fromkeys(events)),
        list(dict.fromkeys(deleted)),
        [fault for batch in batches for fault in batch.faults],
        deleted_ids=frozenset().union(*(batch.deleted_ids for batch in batches)),
    )
