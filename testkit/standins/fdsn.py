"""An FDSN event service that keeps to the standard. The agencies' dialects depart from it."""

import math
import re
from datetime import UTC, datetime
from typing import ClassVar

from testkit.standins import xml_documents
from testkit.standins.dialect import Dialect, Refusal, cell, full_time, rounded
from testkit.standins.holdings import BY_TIME, DAWN, DUSK
from testkit.standins.server import Response

ROOT = "/fdsnws/event/1/"
COLUMNS = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName"
)
SHORT_NAMES = {
    "start": "starttime",
    "end": "endtime",
    "minlat": "minlatitude",
    "maxlat": "maxlatitude",
    "minlon": "minlongitude",
    "maxlon": "maxlongitude",
    "lat": "latitude",
    "lon": "longitude",
    "minmag": "minmagnitude",
    "maxmag": "maxmagnitude",
}
REQUIRED = frozenset(SHORT_NAMES.values()) | {
    *("minradius", "maxradius", "mindepth", "maxdepth", "eventid", "orderby", "format", "nodata")
}


class Fdsn(Dialect):
    parameters = REQUIRED
    formats = ("xml", "text")
    header = COLUMNS
    time_form = r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,6})?)?"
    default_order = "time"
    first_offset = 1
    exclusive_bounds = False
    last_line_end = "\n"
    reply_headers: ClassVar = {}

    def show(self, event):
        shown = rounded(event, position=4, depth=2, magnitude=2, microseconds=1)
        return shown._replace(event_type=None)

    def answer(self, request, shorten):
        try:
            if request.path == ROOT + "query":
                return self._query(request.params, shorten)
            if request.path == ROOT + "version":
                return Response(body=b"1.2.0")
            if request.path == ROOT + "application.wadl":
                wadl = xml_documents.wadl(
                    f"http://{request.headers['Host']}{ROOT}", self.parameters
                )
                return Response(200, wadl, "application/xml")
            raise Refusal(404, "No such resource")
        except Refusal as refusal:
            return self.refuse(refusal.status, str(refusal))

    def refuse(self, status, reason):
        return Response(status, f"Error {status}\n\n{reason}\n\nService version:\n1.2.0".encode())

    def _query(self, given, shorten):
        params = {SHORT_NAMES.get(name, name): value for name, value in given.items()}
        params.setdefault("format", "xml")
        self.check(params)
        try:
            events = self._page(self._order(self._match(params), params), params)
        except ValueError as error:
            raise Refusal(400, f"Bad value: {error}") from None
        if self.cap is not None and len(events) > self.cap:
            events = self.over_cap(events, params)
        response = self.render(shorten(events), params)
        response.headers.update(self.reply_headers)
        return response

    def check(self, params):
        for name, value in params.items():
            if name not in self.parameters or not value:
                raise Refusal(400, f"Unknown or empty parameter: {name}")
        if params["format"] not in self.formats:
            raise Refusal(400, "unknown format requested")

    def over_cap(self, events, params):
        raise Refusal(413, "The result is too large")

    def parse_time(self, text):
        if not re.fullmatch(self.time_form, text):
            raise ValueError(text)
        return datetime.fromisoformat(text).replace(tzinfo=UTC)

    def default_start(self):
        return DAWN

    def longitudes(self, west, east):
        """The stretches from west to east that a box covers."""
        if not -180 <= west <= east <= 180:
            raise ValueError("longitude")
        return [(west, east)]

    def visible(self, events, params):
        return self.holdings.live(events)

    def _match(self, params):
        start = (
            self.parse_time(params["starttime"]) if "starttime" in params else self.default_start()
        )
        end = self.parse_time(params["endtime"]) if "endtime" in params else DUSK
        south, north = float(params.get("minlatitude", -90)), float(params.get("maxlatitude", 90))
        if not -90 <= south <= north <= 90 or start > end:
            raise ValueError("latitude or time")
        sides = float(params.get("minlongitude", -180)), float(params.get("maxlongitude", 180))
        since = self.parse_time(params["updatedafter"]) if "updatedafter" in params else None
        events = []
        for west, east in self.longitudes(*sides):
            events += self.holdings.within(start, end, south, north, west, east, since)
        if wanted := params.get("eventid"):
            events = [event for event in events if wanted in (event.id, *event.aliases)]
        return self.visible(self._bounded(events, params), params)

    def _bounded(self, events, params):
        def degrees_away(event):
            phi, to_phi = math.radians(float(params["latitude"])), math.radians(event.latitude)
            delta_longitude = math.radians(event.longitude - float(params["longitude"]))
            cosine = math.sin(phi) * math.sin(to_phi)
            cosine += math.cos(phi) * math.cos(to_phi) * math.cos(delta_longitude)
            return math.degrees(math.acos(max(-1, min(1, cosine))))

        measures = {"magnitude": lambda e: e.magnitude, "depth": lambda e: e.depth_km}
        if "latitude" in params and "longitude" in params:
            measures |= {"radius": degrees_away, "radiuskm": lambda e: degrees_away(e) * 111.12}
        for name, measure in measures.items():
            if f"min{name}" in params or f"max{name}" in params:
                low = float(params.get(f"min{name}", "-inf"))
                high = float(params.get(f"max{name}", "inf"))
                events = [event for event in events if self._inside(measure(event), low, high)]
        return events

    def _inside(self, value, low, high):
        if value is None or (self.exclusive_bounds and value in (low, high)):
            return False
        return low <= value <= high

    def _order(self, events, params):
        order = params.get("orderby", self.default_order)
        if order is None:
            return sorted(events, key=lambda event: event.id[::-1])
        keys = {"time": BY_TIME, "magnitude": lambda event: event.magnitude or 0}
        if order.removesuffix("-asc") not in keys:
            raise ValueError("orderby")
        return sorted(events, key=keys[order.removesuffix("-asc")], reverse="-asc" not in order)

    def _page(self, events, params):
        skipped = int(params.get("offset", self.first_offset)) - self.first_offset
        if skipped < 0:
            raise ValueError("offset")
        return events[skipped:][: int(params.get("limit", len(events)))]

    def render(self, events, params):
        if not events:
            return Response(int(params.get("nodata", 204)))
        if params["format"] == "text":
            return self.text(events)
        return Response(200, xml_documents.quakeml(map(self.show, events)), "application/xml")

    def text(self, events):
        lines = [self.header, *(self.row(self.show(event)) for event in events)]
        return Response(body=("\n".join(lines) + self.last_line_end).encode())

    def time_text(self, time):
        return full_time(time)

    def row(self, event):
        cells = [event.id, self.time_text(event.time), event.latitude, event.longitude]
        cells += [event.depth_km, "SURVEY#1", None, None, None, event.magnitude_type]
        cells += [event.magnitude, "--", "Località Sud & Est (CT)"]
        if self.header.endswith("EventType"):
            cells.append(event.event_type)
        return "|".join(map(cell, cells))
