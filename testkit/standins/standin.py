"""An agency that a test can edit and break while a client reads it."""

import random
import threading
from collections import deque

from testkit.standins.faults import FAULTS, NAMED_ONLY, spoil
from testkit.standins.fdsn import Fdsn
from testkit.standins.fdsn_agencies import Emsc, Geonet, Ingv, Scedc, Seiscomp
from testkit.standins.files import Download
from testkit.standins.gossip import Gossip
from testkit.standins.holdings import Holdings
from testkit.standins.ign import Ign
from testkit.standins.imo import Imo
from testkit.standins.server import LoopbackServer, Response
from testkit.standins.usgs import Usgs

DIALECTS = {
    "usgs": Usgs,
    "ingv": Ingv,
    "ign": Ign,
    "gossip": Gossip,
    "emsc": Emsc,
    "seiscomp": Seiscomp,
    "geonet": Geonet,
    "scedc": Scedc,
    "imo": Imo,
    "file": Download,
    "standard": Fdsn,
}


class StandIn(LoopbackServer):
    """Serves inside a `with` block. Every attribute may be changed while it does."""

    def __init__(
        self, dialect, events=(), *, cap=None, fault_rate=0.0, faults=FAULTS, seed=0, port=0
    ):
        super().__init__(self._respond, port)
        self._holdings = Holdings(events)
        self.dialect = DIALECTS[dialect](self._holdings)
        self.kind = self.dialect.kind
        if cap is not None:
            self.cap = cap
        self.silent_cap = None  # rows; GOSSIP's whole files have none
        self.down = False  # hangs up on every request
        self.fault_rate = fault_rate  # the share of requests that meet one of `faults`
        self.faults = faults
        self.fault_for = lambda request: None  # a fault that depends on what is asked
        self.retry_after = 0  # seconds, sent with 429 and 503
        self._random = random.Random(seed)
        self._next_faults = deque()
        self._lock = threading.RLock()

    @property
    def cap(self):
        """The documented limit, which each dialect enforces in its own way."""
        return self.dialect.cap

    @cap.setter
    def cap(self, events):
        self.dialect.cap = events

    def add(self, *events):
        with self._lock:
            for event in events:
                self._holdings.put(event)

    def revise(self, event_id, **fields):
        with self._lock:
            self._holdings.put(self._holdings.by_id[event_id]._replace(**fields))

    def rename(self, old_id, new_id):
        with self._lock:
            event = self._holdings.remove(old_id)
            self._put_known_as(event._replace(id=new_id), old_id)

    def merge(self, keep_id, drop_id):
        with self._lock:
            if self.dialect.keeps_aliases:
                dropped = self._holdings.remove(drop_id)
                self._put_known_as(self._holdings.by_id[keep_id], drop_id, *dropped.aliases)
            else:
                self.delete(drop_id)

    def delete(self, event_id):
        with self._lock:
            self._holdings.mark_deleted(event_id)

    def published(self):
        """The events that stand, oldest first, with the detail that this dialect gives."""
        with self._lock:
            events = self._holdings.live(self._holdings.by_id.values())
            if not self.dialect.holds_unlocated:
                events = [e for e in events if e.latitude is not None and e.longitude is not None]
            return sorted(map(self.dialect.show, events), key=lambda event: (event.time, event.id))

    def serve_file(self, area, year, body):
        """GOSSIP only: these bytes as that year's file, or a 404 for None."""
        with self._lock:
            self.dialect.files[area, year] = body

    def fail_next(self, *faults):
        """One fault for each coming request; None lets one through."""
        if unknown := set(faults) - {*FAULTS, *NAMED_ONLY, None}:
            raise ValueError(f"unknown faults: {unknown}")
        self._next_faults.extend(faults)

    def _put_known_as(self, event, *names):
        aliases = tuple(sorted({*event.aliases, *names} - {event.id}))
        self._holdings.put(event._replace(aliases=aliases))

    def _respond(self, request):
        def shorten(rows):
            return rows[: len(rows) // 2 if request.fault == "silent_cap" else self.silent_cap]

        if self.down:
            return Response(delivery="drop")
        with self._lock:
            if self._next_faults:
                request.fault = self._next_faults.popleft()
            elif fault := self.fault_for(request):
                request.fault = fault
            elif self._random.random() < self.fault_rate:
                request.fault = self._random.choice(self.faults)
            response = self.dialect.answer(request, shorten)
            return spoil(response, request.fault, retry_after=self.retry_after, random=self._random)
