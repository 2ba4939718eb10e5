"""Any FDSN event service, INGV's among them, in the text format.

Comment lines, repeated headers and the known variants of column names are understood. If a server
refuses or ignores `updatedafter`, that is tried again once a day.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from bslope.catalog.event import Event
from bslope.catalog.readers.events import Parsed, events_of_reply
from bslope.config.sources import SourceConfig
from bslope.sources.base import Changes, RateLimiter
from bslope.sources.fetching.http import Refused, Reply, TooLarge
from bslope.sources.fetching.parsing import ColumnMap, delimited_table, read_body
from bslope.sources.fetching.query import WORLD, Area, Batch, Query, degrees
from bslope.sources.fetching.slicing import SlicedSource
from bslope.times import utc_now

QUERY_PATH = "/fdsnws/event/1/query"

# Services differ on whether the ends are included, and some publish times without their fraction.
TIME_PADDING = timedelta(seconds=1)
ROW_CAP = 10_000  # rows: where INGV stops without a word, and EMSC at twice that
RETRY_FEATURE_AFTER = timedelta(days=1)

_UNKNOWN_PARAMETER = (400, 422, 501)
# GeoNet prints a missing magnitude as 0.0 with no type. Elsewhere that can be a magnitude.
_GEONET_HEADER = re.compile(rb"#EventID \| .* \| EventType\b")


COLUMNS = ColumnMap(
    {
        "EventID": "id",
        "Time": "time",
        "Latitude": "latitude",
        "Longitude": "longitude",
        "Depth/km": "depth",
        "MagType": "magnitude_type",
        "Magnitude": "magnitude",
        "EventLocationName": "place",
        "EventType": "event_type",
        # Where servers depart from the standard.
        "Longtitude": "longitude",
        "Depth": "depth",
        "Depth/m": "depth",
        "MagnitudeType": "magnitude_type",
        "LocationName": "place",
        "ET": "event_type",
        "Type": "event_type",
    }
)


def read_fdsn_text(data: bytes) -> Parsed:
    data = without_comments(data)
    parsed = events_of_reply(delimited_table(data, "FDSN text", "|", COLUMNS))
    if not _GEONET_HEADER.match(data):
        return parsed
    events = [e._replace(magnitude=None) if _is_untyped_zero(e) else e for e in parsed.events]
    return replace(parsed, events=events)


def _is_untyped_zero(event: Event) -> bool:
    return event.magnitude == 0 and event.magnitude_type is None


def without_comments(data: bytes) -> bytes:
    """The header, once, and the rows. A body with no header stays as it is, to be refused."""
    lines = data.removeprefix(BOM_UTF8).splitlines(keepends=True)
    for position, line in enumerate(lines):
        if COLUMNS.fits(line.decode(errors="replace").split("|")):
            header = line.strip()
            rows = (row for row in lines[position:] if not _is_comment(row))
            return line + b"".join(row for row in rows if row.strip() != header)
        if not _is_comment(line):
            break
    return data


def _is_comment(line: bytes) -> bool:
    return line.lstrip()[:1] in (b"#", b"")


def query_parameters(query: Query) -> dict[str, str]:
    params = {
        "starttime": _time(query.start - TIME_PADDING),
        "endtime": _time(query.end + TIME_PADDING),
    }
    if query.box != WORLD:
        names = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")
        params.update(zip(names, map(degrees, query.box), strict=True))
    if query.since:
        params["updatedafter"] = _time(query.since)
    return params


def _time(time: datetime) -> str:
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds")


class _NoUpdateFeed(Exception):
    """The service refuses `updatedafter`, or ignores it."""


class FdsnSource(SlicedSource):
    def __init__(self, config: SourceConfig, limiter: RateLimiter) -> None:
        super().__init__(config, limiter)
        self._accepts_order = True
        self._feed_proved = False
        self._no_feed_until: datetime | None = None

    def changes(
        self, circle: Area, start: datetime, end: datetime, since: datetime
    ) -> Iterator[Changes]:
        if self._no_feed_until and utc_now() < self._no_feed_until:
            return
        try:
            yield from self._feed(circle, start, end, since)
        except _NoUpdateFeed:
            self._no_feed_until = utc_now() + RETRY_FEATURE_AFTER

    def _fetch(self, query: Query) -> Batch:
        batch = self._batch(query)
        if query.since and batch.size and not self._feed_proved:
            # A service that ignored the parameter would send its whole history at every poll.
            if self._batch(query._replace(since=utc_now() + timedelta(days=2))).size:
                raise _NoUpdateFeed
            self._feed_proved = True
        if sum(query.start <= event.time < query.end for event in batch.events) >= ROW_CAP:
            raise TooLarge(f"{self._http.name} sent a full page.")
        return batch

    def _batch(self, query: Query) -> Batch:
        try:
            reply = self._ask(query_parameters(query) | {"format": "text"})
        except Refused as refusal:
            if query.since and refusal.status in _UNKNOWN_PARAMETER:
                raise _NoUpdateFeed from None
            raise
        if reply.status == 204:
            return Batch()
        return Batch.of(read_body(self._http, reply, read_fdsn_text), framed=reply.framed)

    def _ask(self, params: dict[str, str]) -> Reply:
        """In time order if the service allows, which makes the reply cheaper to check."""
        if self._accepts_order:
            try:
                return self._http.fetch(self._http.url(QUERY_PATH, params | {"orderby": "time"}))
            except Refused as refusal:
                if refusal.status not in _UNKNOWN_PARAMETER:
                    raise
        reply = self._http.fetch(self._http.url(QUERY_PATH, params))
        self._accepts_order = False
        return reply
