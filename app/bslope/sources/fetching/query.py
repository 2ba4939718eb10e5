"""What one request asks for, and what comes back."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple, Self

from bslope.catalog.event import Event
from bslope.catalog.geography import Box, Circle
from bslope.catalog.readers.events import Parsed
from bslope.sources.base import Changes
from bslope.times import EPOCH

WORLD = Box(-90, 90, -180, 180)

Area = Circle | Box | None  # one volcano's, several volcanoes', or everywhere

# A margin for rounded positions, which also shows an event that is relocated just outside.
PADDING_KM = 1.0


class Query(NamedTuple):
    box: Box
    start: datetime
    end: datetime  # exclusive
    since: datetime | None = None  # if given, only what changed after this

    def cut_at_latitude(self, latitude: float) -> list["Query"]:
        boxes = self.box._replace(north=latitude), self.box._replace(south=latitude)
        return [self._replace(box=box) for box in boxes]

    def cut_at_longitude(self, longitude: float) -> list["Query"]:
        boxes = self.box._replace(east=longitude), self.box._replace(west=longitude)
        return [self._replace(box=box) for box in boxes]


@dataclass(frozen=True)
class Batch(Changes):
    """Rows in the order of the reply. They may reach beyond the query."""

    framed: bool = True  # False if a cut between two rows would have gone unseen

    @classmethod
    def of(cls, parsed: Parsed, *, framed: bool) -> Self:
        return cls(parsed.events, parsed.deleted, parsed.faults, parsed.deleted_ids, framed)

    @property
    def rows(self) -> list[Event]:
        return [*self.events, *self.deleted]

    @property
    def size(self) -> int:
        unread = sum(not fault.kept for fault in self.faults)
        return len(self.events) + len(self.deleted) + len(self.deleted_ids) + unread


def box_around(circle: Circle) -> Box:
    return circle._replace(radius_km=circle.radius_km + PADDING_KM).bounding_box()


def within_the_world(box: Box) -> list[Box]:
    """Two where the box crosses longitude 180, since no one way to say so suits all services."""
    if box.west >= 180:
        box = box._replace(west=box.west - 360, east=box.east - 360)
    if box.west < -180:
        return [box._replace(west=-180), box._replace(west=box.west + 360, east=180)]
    if box.east > 180:
        return [box._replace(east=180), box._replace(west=-180, east=box.east - 360)]
    return [box]


def degrees(value: float) -> str:
    return f"{value:.5f}"


def floor_to(step: timedelta, time: datetime) -> datetime:
    return EPOCH + (time - EPOCH) // step * step


def ceil_to(step: timedelta, time: datetime) -> datetime:
    return EPOCH - (EPOCH - time) // step * step
