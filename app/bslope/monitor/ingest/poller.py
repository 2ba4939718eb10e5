"""One process's link to the sources: who asks alone, who asks together, and what is left to do."""

import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from sqlalchemy import Connection

from bslope.config.loading import Config
from bslope.config.sources import SourceConfig
from bslope.config.volcanoes import Volcano
from bslope.monitor.ingest import polling
from bslope.monitor.ingest.change_feed import last_asked
from bslope.monitor.ingest.sharing.groups import Group, Groups
from bslope.monitor.ingest.sharing.inbox import Inbox
from bslope.monitor.ingest.sharing.patience import UntimedLimiter
from bslope.monitor.ingest.sharing.shared_feed import SharedFeed
from bslope.monitor.ingest.sharing.shared_poll import SharedPoll
from bslope.monitor.ingest.sync import Reconfigured, SourceSync
from bslope.monitor.registration import in_force
from bslope.sources.base import RateLimiter, Source
from bslope.sources.fetching.slicing import SlicedSource
from bslope.sources.registry import client_of, open_source
from bslope.store import volcanoes
from bslope.store.volcanoes import VolcanoState
from bslope.times import utc_now


class Poller:
    def __init__(self, limiter: RateLimiter, stopping: threading.Event) -> None:
        self._limiter, self._stopping = UntimedLimiter(limiter), stopping
        self._sources: dict[SourceConfig, Source] = {}
        self._lock = threading.Lock()
        self._feeds_since: dict[str, datetime] = {}  # by group, for those with a feed to read
        self.groups, self.inbox = Groups(()), Inbox()

    def adopt(self, config: Config) -> None:
        whole = config.whole_volcanoes
        self.groups = Groups(v for v in whole if issubclass(client_of(v.source), SlicedSource))
        self.inbox.keep_only(config.volcanoes)

    @property
    def groups_with_feed_due(self) -> list[Group]:
        groups = self.groups.by_name
        return [groups[name] for name in list(self._feeds_since) if name in groups]

    def poll(self, connection: Connection, volcano: Volcano) -> None:
        """Stores what shared requests brought for the volcano, or else asks alone if it is due."""
        if volcano.id in self.inbox:
            self.inbox.work_through(
                volcano.id, lambda task: self._synced(connection, volcano, task.run)
            )
        else:
            self._synced(connection, volcano, self._poll_if_due)

    def backfill(self, connection: Connection, volcano: Volcano) -> None:
        self._synced(
            connection, volcano, lambda sync, state: polling.backfill(sync, state, self._stopping)
        )

    def poll_together(self, connection: Connection, group: Group) -> None:
        if self.groups.of(group.first.id) is not group:
            return  # it split, or rejoined a wider group, while it waited for a thread
        served = SharedPoll(connection, group, self._shared_source(group), self.inbox).run()
        asked = (last_asked(group.members[name], state) for name, state in served.items())
        if times := [time for time in asked if time]:
            # One poll further back, in case the process died before it stored the last feed.
            since = min(times) - group.interval
            with self._lock:
                self._feeds_since[group.name] = min(since, self._feeds_since.get(group.name, since))

    def read_feed_together(self, connection: Connection, group: Group) -> None:
        """A job of its own, as a feed over decades can be slow, and the next poll must not wait."""
        with self._lock:
            since = self._feeds_since.pop(group.name, None)
        if since:
            SharedFeed(connection, group, self._shared_source(group), self.inbox).run(since)

    def close(self) -> None:
        for source in list(self._sources.values()):
            source.close()

    def _poll_if_due(self, sync: SourceSync, state: VolcanoState) -> None:
        if state.poll_due <= utc_now() and not polling.poll_now(sync, state):
            until_next_try = (polling.LONGEST_BACKOFF_POLLS + 1) * sync.volcano.poll_interval
            self.groups.keep_out(sync.volcano.id, until_next_try)

    def _synced(
        self,
        connection: Connection,
        volcano: Volcano,
        work: Callable[[SourceSync, VolcanoState], object],
    ) -> None:
        with connection.begin():
            state = volcanoes.read_state(connection, volcano.id)
        if volcano.parent or not in_force(volcano, state):
            return
        failed = state.poll_failures > 0
        with suppress(Reconfigured):
            work(SourceSync(connection, volcano, self._source(volcano), state.key, failed), state)

    def _source(self, volcano: Volcano) -> Source:
        with self._lock:
            if volcano.source not in self._sources:
                self._sources[volcano.source] = open_source(volcano.source, self._limiter)
            return self._sources[volcano.source]

    def _shared_source(self, group: Group) -> SlicedSource:
        source = self._source(group.first)
        assert isinstance(source, SlicedSource)
        return source
