"""The Icelandic Meteorological Office's two catalogues: SIL's, and SeisComP's that followed it."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

from bslope.catalog.geography import Box
from bslope.catalog.readers.events import Parsed, events_of_reply
from bslope.config.sources import IMO_SEISCOMP_FROM
from bslope.sources.fdsn import TIME_PADDING
from bslope.sources.fetching.parsing import ColumnMap, delimited_table, geojson_events, read_body
from bslope.sources.fetching.query import Batch, Query, degrees, floor_to
from bslope.sources.fetching.slicing import SlicedSource
from bslope.times import iso, utc_now

_SCHEMA = {"x-vi-api-version": "2026-08-06"}
_DAY = timedelta(days=1)
_NULL_FEATURES = re.compile(rb'"features"\s*:\s*null')  # how SIL says that nothing matches

COLUMNS = ColumnMap(
    {
        "event_id": "id",
        "time": "time",
        "latitude": "latitude",
        "longitude": "longitude",
        "depth": "depth",
        "magnitude": "magnitude",
        "magnitude_type": "magnitude_type",
        "type": "event_type",
        "status": "status",
    }
)


def read_sil_geojson(data: bytes) -> Parsed:
    return geojson_events(_NULL_FEATURES.sub(b'"features": []', data), COLUMNS)


def read_seiscomp_csv(data: bytes) -> Parsed:
    """Its GeoJSON names no magnitude type, though it mixes several."""
    return events_of_reply(delimited_table(data, "IMO's CSV", ",", COLUMNS))


class ImoSource(SlicedSource):
    newest_first = False
    everywhere = Box(62, 68.5, -27, -12.5)

    def _fetch(self, query: Query) -> Batch:
        # Each also holds events of the other's time, under ids and magnitudes of its own.
        old = self._ask("sil", query.box, query.start, min(query.end, IMO_SEISCOMP_FROM))
        new = self._ask("seiscomp", query.box, max(query.start, IMO_SEISCOMP_FROM), query.end)
        events = [event for event in old.events if event.time < IMO_SEISCOMP_FROM]
        events += [event for event in new.events if event.time >= IMO_SEISCOMP_FROM]
        return replace(new, events=events, faults=[*old.faults, *new.faults])

    def _ask(self, system: str, box: Box, start: datetime, end: datetime) -> Batch:
        latest = floor_to(_DAY, utc_now()) + _DAY  # the service takes no later time
        if start >= min(end, latest):
            return Batch()
        south, north, west, east = map(degrees, box)
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        params = {
            "start_time": iso(start - TIME_PADDING),
            "end_time": iso(min(end + TIME_PADDING, latest)),
            "system": system,
            "format": "json" if system == "sil" else "csv",
            "polygon": f"POLYGON(({', '.join(map(' '.join, corners))}))",
            # Or the service's own limits apply.
            "size_min": "-3",
            "size_max": "10",
        }
        reply = self._http.fetch(self._http.url("/quakes/events", params), headers=_SCHEMA)
        if reply.status == 204:
            return Batch()
        if system == "sil":
            return Batch.of(read_body(self._http, reply, read_sil_geojson), framed=True)
        return Batch.of(read_body(self._http, reply, read_seiscomp_csv), framed=reply.framed)
