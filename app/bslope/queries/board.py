"""Statuses, each kept for as long as building it again would give the same.

A status rests on the configuration, on stored rows and on the clock. The first two are checked at
every reading. For the clock, it is built once more as it will be at the end of the minute: what
the clock alone changes does not change back so soon, so one that is the same then holds until then.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from bslope.analysis.serialising import to_json
from bslope.config.naming import volcano_of
from bslope.config.volcanoes import Volcano
from bslope.monitor.failures import Failures
from bslope.queries.status import Status, gather_statuses
from bslope.store.stamps import Stamp, Stamps
from bslope.times import utc_now

# A poll that brings nothing is no news, and polls that stop raise `stale`.
_POLL_TIME = re.compile(rb'"last_poll_time":"\d[^"]*"')


class Rendered(NamedTuple):
    status: Status
    json: bytes
    news: bytes  # a hash of all but the time of the last poll

    @classmethod
    def of(cls, status: Status) -> "Rendered":
        json = to_json(status).rstrip()
        news = hashlib.sha1(_POLL_TIME.sub(b"", json), usedforsecurity=False).digest()
        return cls(status, json, news)


class _Kept(NamedTuple):
    rendered: Rendered
    volcano: Volcano
    key: int
    stamp: Stamp | None  # None if it rests on a failure that only this process knows
    since: datetime
    until: datetime


class Board:
    """Threads share it without a lock, as each entry says by itself when it holds."""

    def __init__(self, failures: Failures) -> None:
        self._failures, self._stamps = failures, Stamps()
        self._kept: dict[str, _Kept] = {}

    def read(self, connection: Connection, volcanoes: Sequence[Volcano]) -> list[Rendered]:
        # Stamps come before states, so that a write between them outdates what is built.
        stamps, now = self._stamps.read(connection), utc_now()
        failing = set(map(volcano_of, self._failures.affected))

        def build(some: list[Volcano], time: datetime) -> Iterator[tuple[str, _Kept]]:
            ids = [each.id for volcano in some for each in volcano.with_zones]
            states = self._failures.read_states(connection, ids)
            statuses = gather_statuses(connection, some, states, time)
            for volcano, status in zip(some, statuses, strict=True):
                key = states[volcano.id].scope.volcano
                stamp = None if volcano_of(volcano.id) in failing else stamps.get(key)
                yield volcano.id, _Kept(Rendered.of(status), volcano, key, stamp, time, time)

        found = {
            volcano.id: kept
            for volcano in volcanoes
            if (kept := self._kept.get(volcano.id))
            and kept.volcano is volcano
            and kept.stamp == stamps.get(kept.key, [])
            and kept.since <= now
            and not (failing and volcano_of(volcano.id) in failing)
        }
        if lapsed := [kept.volcano for kept in found.values() if kept.until < now]:
            for name, later in build(lapsed, now.replace(second=59, microsecond=999_999)):
                if (kept := found.pop(name)).rendered.json == later.rendered.json:
                    found[name] = self._kept[name] = kept._replace(until=later.until)
        if len(found) < len(volcanoes):
            for name, kept in build([each for each in volcanoes if each.id not in found], now):
                found[name] = self._kept[name] = kept
        return [found[volcano.id].rendered for volcano in volcanoes]
