"""A catalogue file at an address: the whole file, or one made for the period in the address."""

import hashlib
import io
import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from urllib.parse import quote

import numpy as np

from bslope.catalog.event import Catalog
from bslope.catalog.files import read_data
from bslope.catalog.geography import Circle
from bslope.catalog.readers.events import Parsed, Reading
from bslope.config.addresses import PLACEHOLDER, TIME_FORMAT, finest_step
from bslope.config.sources import SourceConfig
from bslope.errors import InputError
from bslope.sources.base import Listing, RateLimiter, Source, SourceError
from bslope.sources.excerpt import WholeReading
from bslope.sources.fetching.http import Http, Reply
from bslope.sources.fetching.parsing import read_body
from bslope.sources.fetching.query import Batch, Query, degrees
from bslope.sources.fetching.slicing import SlicedSource
from bslope.sources.file import FileSource, ends_line, in_keys, say_how_read
from bslope.sources.growth import FileVersion, from_its_end, from_the_whole


class DownloadedFile(Source):
    overlap = FileSource.overlap

    def __init__(self, config: SourceConfig, limiter: RateLimiter) -> None:
        super().__init__(config, limiter)
        self._http = Http(config, limiter)
        self._lock = threading.Lock()
        self._last: FileVersion | None = None
        self._etag: str | None = None
        self._ends_its_lines = False  # it has been seen to, so one that does not is cut off

    def read(self, circle: Circle | None, start: datetime, end: datetime) -> Iterator[Listing]:
        with self._lock:
            listing = self._current()
        yield listing

    def close(self) -> None:
        self._http.close()

    def _current(self) -> Listing:
        address, known = self._config.url or "", self._last
        reply = self._http.download(address, {"If-None-Match": self._etag} if self._etag else None)
        version = hashlib.sha256(reply.body).hexdigest()
        if known and (reply.status == 304 or version == known.listing.version):
            return known.listing
        if not reply.framed and self._http.download(address).body != reply.body:
            raise SourceError(f"{self._http.name} sent the file cut off or half-written.")
        self._last = self._parse(reply, version)
        self._ends_its_lines |= ends_line(reply.body)
        etag = reply.headers.get("etag", "")
        self._etag = etag if etag.isascii() else None
        return self._last.listing

    def _parse(self, reply: Reply, version: str) -> FileVersion:
        read_excerpt = partial(_read_bytes, config=self._config)
        if grown := from_its_end(self._last, io.BytesIO(reply.body), version, read_excerpt):
            return grown
        whole = WholeReading(_read(self._http, reply, self._config), len(reply.body), version)
        cut_off = self._ends_its_lines and not ends_line(reply.body)
        return from_the_whole(self._last, whole, cut_off)


class PeriodFile(SlicedSource):
    def __init__(self, config: SourceConfig, limiter: RateLimiter) -> None:
        self.step = finest_step(config.url or "")
        super().__init__(config, limiter)

    def _fetch(self, query: Query) -> Batch:
        # Services differ on whether the ends are included, and some round their times.
        padding = timedelta(seconds=1) if self.step < timedelta(minutes=1) else timedelta()
        times = {"start": query.start - padding, "end": query.end + padding}

        def fill(name: str, form: str | None) -> str:
            if name in times:
                return quote(times[name].astimezone(UTC).strftime(form or TIME_FORMAT), safe=":/")
            return degrees(getattr(query.box, name))

        address = PLACEHOLDER.sub(lambda found: fill(found[1], found[2]), self._config.url or "")
        reply = self._http.download(address)
        return Batch.of(_read(self._http, reply, self._config).parsed(), framed=reply.framed)


def _read(http: Http, reply: Reply, config: SourceConfig) -> Reading:
    if reply.status == 204:
        return Reading(Catalog.from_events(()), np.empty(0, object), Parsed([]))
    reading = read_body(http, reply, partial(_read_bytes, config=config))
    say_how_read(http.name, reading.rest.read_as, reading.rest.notes)
    return reading


def _read_bytes(body: bytes, config: SourceConfig) -> Reading:
    try:
        reading = read_data(body, config)
    except InputError as error:
        raise InputError(in_keys(error)) from None
    if not config.latitude_first:
        return reading
    catalog = reading.catalog
    swapped = catalog.changed(latitude=catalog.longitude, longitude=catalog.latitude)
    return replace(reading, catalog=swapped)
