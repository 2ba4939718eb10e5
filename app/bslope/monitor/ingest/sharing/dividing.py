"""Giving each volcano what its own request would have brought."""

import hashlib
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from bslope.catalog.event import Event
from bslope.config.volcanoes import Volcano
from bslope.monitor.ingest.sharing.groups import boxes_of
from bslope.sources.base import Listing


class Reply:
    """The events of a shared request. One without a position goes to nobody."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._events = events
        self._latitudes = np.array([event.latitude for event in events], dtype=np.float64)
        self._longitudes = np.array([event.longitude for event in events], dtype=np.float64)

    def __len__(self) -> int:
        return len(self._events)

    @property
    def all_located(self) -> bool:
        return not np.isnan(self._latitudes + self._longitudes).any()

    def near(self, volcano: Volcano, start: datetime, end: datetime) -> list[Event]:
        latitudes, longitudes = self._latitudes, self._longitudes
        inside = np.zeros(len(self), dtype=np.bool_)
        for box in boxes_of(volcano):
            across = (box.west <= longitudes) & (longitudes <= box.east)
            inside |= across & (box.south <= latitudes) & (latitudes <= box.north)
        events = (self._events[index] for index in np.flatnonzero(inside).tolist())
        return [event for event in events if start <= event.time < end]

    def listing(self, volcano: Volcano, start: datetime, end: datetime) -> Listing:
        events = self.near(volcano, start, end)
        version = hashlib.sha256("".join(sorted(map(repr, events))).encode()).hexdigest()
        return Listing(start, end, events, version=version)
