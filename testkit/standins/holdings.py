"""What an agency holds, indexed by one-degree cell and by time."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from datetime import UTC, datetime
from math import floor
from operator import attrgetter

from bslope.times import utc_now

BY_TIME = attrgetter("time")
DAWN = datetime.min.replace(tzinfo=UTC)
DUSK = datetime.max.replace(tzinfo=UTC)


def _cell(event):
    if event.latitude is None or event.longitude is None:
        return None
    return floor(event.latitude), floor(event.longitude)


class Holdings:
    """Deleted events stay here, marked, since some services go on showing them."""

    def __init__(self, events):
        self.by_id = {event.id: event for event in events}
        self.deleted = set()
        self._updated = {}
        self._cells = defaultdict(list)
        for event in self.by_id.values():
            self._cells[_cell(event)].append(event)
        for cell in self._cells.values():
            cell.sort(key=BY_TIME)

    def updated(self, event):
        """The events that the agency began with were last touched as they happened."""
        return self._updated.get(event.id, event.time)

    def put(self, event):
        if event.id in self.by_id:
            self.remove(event.id)
        self.by_id[event.id] = event
        self._updated[event.id] = utc_now()
        insort(self._cells[_cell(event)], event, key=BY_TIME)

    def remove(self, event_id):
        event = self.by_id.pop(event_id)
        self.deleted.discard(event_id)
        cell = self._cells[_cell(event)]
        del cell[cell.index(event, bisect_left(cell, event.time, key=BY_TIME))]
        return event

    def mark_deleted(self, event_id):
        self.put(self.by_id[event_id])
        self.deleted.add(event_id)

    def live(self, events):
        return [event for event in events if event.id not in self.deleted]

    def first_time(self):
        return min((cell[0].time for cell in self._cells.values() if cell), default=None)

    def between(self, start=DAWN, end=DUSK):
        """Located or not, with both ends included, in no order."""
        return self._search(list(self._cells), start, end)

    def within(self, start, end, south, north, west, east, since=None):
        """All edges included, in no order. With `since`, only what was updated from then on."""
        rows, columns = range(floor(south), floor(north) + 1), range(floor(west), floor(east) + 1)
        if len(rows) * len(columns) < len(self._cells):
            cells = [(row, column) for row in rows for column in columns]
        else:
            cells = [cell for cell in self._cells if cell]
        found = self._search(cells, start, end) if since is None else self._changed(cells, since)
        return [
            event
            for event in found
            if start <= event.time <= end
            if south <= event.latitude <= north and west <= event.longitude <= east
        ]

    def _changed(self, cells, since):
        untouched = [e for e in self._search(cells, since, DUSK) if e.id not in self._updated]
        touched = (self.by_id.get(name) for name, time in self._updated.items() if time >= since)
        return untouched + [event for event in touched if event and _cell(event)]

    def _search(self, cells, start, end):
        found = []
        for key in cells:
            cell = self._cells.get(key, ())
            first = bisect_left(cell, start, key=BY_TIME)
            found += cell[first : bisect_right(cell, end, key=BY_TIME)]
        return found
