"""GOSSIP, the catalogue of the Osservatorio Vesuviano: one whole file for each area and year.

A file is downloaded unless its ETag is unchanged, and twice if events have gone from it. A missing
file is an error, unless it is of a year before the catalogue began, or of the current year during
January.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

from bslope.catalog.event import Event
from bslope.catalog.geography import Circle, distance_km
from bslope.catalog.readers.events import Fault, Parsed, events_of_reply
from bslope.config.sources import SourceConfig
from bslope.sources.base import Listing, RateLimiter, Source, SourceError
from bslope.sources.fetching.http import Http, Refused, Reply
from bslope.sources.fetching.parsing import ColumnMap, delimited_table, read_body
from bslope.sources.fetching.remote_file import RemoteFile
from bslope.times import MICROSECOND, iso, utc_now

AREAS = {"flegrei": (40.827, 14.139), "vesuvio": (40.821, 14.426), "ischia": (40.73, 13.897)}
AREA_RADIUS_KM = 20
EARLIEST_YEAR = 1970  # no file is sought before this
NEW_YEAR_GRACE = timedelta(days=31)  # how long a year may go without a file


# The files have had three headers.
COLUMNS = ColumnMap(
    {
        "EventID": "id",
        "Time": "time",
        "Latitude": "latitude",
        "Longitude": "longitude",
        "Depth/km": "depth",
        "Depth": "depth",
        "MagType": "magnitude_type",
        "Magnitude": "magnitude",
        "MD": "magnitude",
        "Type": "event_type",
        "Level": "status",
    },
    scales={"MD": "MD"},
)


def read_gossip_csv(data: bytes) -> Parsed:
    return events_of_reply(delimited_table(data, "GOSSIP's CSV", ",", COLUMNS))


class GossipSource(Source):
    overlap = timedelta(days=180)  # rows are revised, added and removed for half a year

    def __init__(self, config: SourceConfig, limiter: RateLimiter) -> None:
        super().__init__(config, limiter)
        self._http = Http(config, limiter)
        self._files: dict[tuple[str, int], RemoteFile[Listing]] = {}  # those that exist

    def read(self, circle: Circle | None, start: datetime, end: datetime) -> Iterator[Listing]:
        if start >= end:
            return
        area, now = _area(circle), utc_now()
        first, last = start.astimezone(UTC).year, (end - MICROSECOND).astimezone(UTC).year
        if last > now.year:
            yield _no_files(max(first, now.year + 1), last)
        for year in range(min(last, now.year), first - 1, -1):
            if listing := self._year(area, year):
                yield listing if _holds(circle, area) else _located(listing)
            elif self._is_yet_to_come(area, year, now):
                yield _no_files(year, year)
            elif self._is_before_the_first(area, year, first, now):
                yield _no_files(first, year)
                return
            else:
                raise self._missing(area, year)

    # A 404 means "no events" only where other years' files show that the site is working, and
    # that this year lies outside what it covers.
    def _is_yet_to_come(self, area: str, year: int, now: datetime) -> bool:
        return now - _new_year(year) < NEW_YEAR_GRACE and self._serves_any(area, [year - 1])

    def _is_before_the_first(self, area: str, year: int, first: int, now: datetime) -> bool:
        later = range(max(year + 1, EARLIEST_YEAR), now.year + 1)
        earlier = range(year - 1, max(min(first, year - 2), EARLIEST_YEAR) - 1, -1)
        seen_first = sorted(later, key=lambda other: (area, other) not in self._files)
        return self._serves_any(area, seen_first) and not self._serves_any(area, earlier)

    def _serves_any(self, area: str, years: Iterable[int]) -> bool:
        return any(self._year(area, year) for year in years)

    def _missing(self, area: str, year: int) -> SourceError:
        return SourceError(f"{self._http.name} has no {area} file for {year} (404 Not Found).")

    def _year(self, area: str, year: int) -> Listing | None:
        """None for a 404 on a file that has never been seen."""
        url = self._http.url(f"/gossip/{area}/{year}/events.csv")
        file = self._files.get((area, year)) or RemoteFile(self._http, url, f"the {year} file")
        try:
            listing = file.refresh(partial(self._listing, file, year))
        except Refused as refusal:
            if refusal.status != 404:
                raise
            if file.content:
                raise self._missing(area, year) from None
            return None
        self._files[area, year] = file
        return listing

    def _listing(self, file: RemoteFile[Listing], year: int, reply: Reply, version: str) -> Listing:
        parsed = read_body(self._http, reply, read_gossip_csv)
        events = [_with_scale(e) for e in parsed.events if e.time.year == year]
        if file.content and _ids(file.content.events) - _ids(events):
            file.confirm(reply)
        strays = [
            Fault("a date in another year", f"{event.id}, {iso(event.time)}", event.id)
            for event in parsed.events
            if event.time.year != year
        ]
        start, end = _new_year(year), _new_year(year + 1)
        return Listing(start, end, events, [*parsed.faults, *strays], version, everywhere=True)


def _area(circle: Circle | None) -> str:
    if circle is None:
        return "flegrei"
    distance, area = min(
        (float(distance_km(circle.latitude, circle.longitude, *centre)), area)
        for area, centre in AREAS.items()
    )
    if distance > circle.radius_km + AREA_RADIUS_KM:
        raise SourceError(
            f"GOSSIP covers only Campi Flegrei, Vesuvius and Ischia, {distance:.0f} km from this "
            "volcano. Check its latitude and longitude, or choose another source."
        )
    return area


def _holds(circle: Circle | None, area: str) -> bool:
    """An area's unlocated events belong only to a volcano that takes in its centre."""
    return circle is None or float(distance_km(*circle[:2], *AREAS[area])) <= circle.radius_km


def _located(listing: Listing) -> Listing:
    return replace(listing, events=[e for e in listing.events if e.latitude is not None])


def _with_scale(event: Event) -> Event:
    """The three headers name the one scale D, MD or not at all, which would look like a change."""
    if (event.magnitude_type or "D").upper() not in ("D", "MD"):
        return event
    return event._replace(magnitude_type=None if event.magnitude is None else "Md")


def _ids(events: Iterable[Event]) -> set[str]:
    return {event.id for event in events}


def _new_year(year: int) -> datetime:
    return datetime(year, 1, 1, tzinfo=UTC)


def _no_files(first: int, last: int) -> Listing:
    return Listing(_new_year(first), _new_year(last + 1), (), presumed=True)
