"""Bringing the store into line with a source's replies: read it, judge once, write the verdict."""

import gc
import logging
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from sqlalchemy import Connection

from bslope.catalog.event import Event
from bslope.catalog.matching import SAME_ID_SECONDS
from bslope.catalog.merging import Report
from bslope.config.volcanoes import Volcano
from bslope.monitor.ingest.judge.bad_rows import COPY
from bslope.monitor.ingest.judge.case import FEW, MOST, Case, Stored, long_wait, solution
from bslope.monitor.ingest.judge.verdict import judge
from bslope.monitor.ingest.storing import ingest
from bslope.monitor.registration import in_force
from bslope.sources.base import Changes, Listing, Source, SourceError
from bslope.store import feeds, pending, revisions, volcanoes
from bslope.store.pending import Pending
from bslope.store.volcanoes import VolcanoState
from bslope.times import ALL_TIME, latest_plausible, utc_now

log = logging.getLogger(__name__)

_SECOND, _HOUR, _DAY = timedelta(seconds=1), timedelta(hours=1), timedelta(days=1)
_MANY_ROWS = 10_000
EMPTY_SOURCE = "The source answered with no events where it used to list some."


class Reconfigured(Exception):
    """The job was started for a configuration that is no longer in force."""


class EmptySourceError(SourceError):
    """The source answers, but as if it had no events at all."""


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows hold no cycles, and looking for some among very many takes a third of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@dataclass(frozen=True)
class SourceSync:
    """One volcano's link to its source. No transaction stays open during a request."""

    connection: Connection
    volcano: Volcano
    source: Source
    key: int
    after_failure: bool = False  # then even an empty reply where we hold nothing is checked

    @contextmanager
    def locked(self) -> Iterator[VolcanoState]:
        with self.connection.begin():
            state = volcanoes.read_state(self.connection, self.volcano.id, lock=True)
            if not in_force(self.volcano, state):
                raise Reconfigured
            yield state.fed_by(self.volcano.source_name)

    def save_state(self, **values: object) -> None:
        with self.locked() as state:
            feeds.set_state(self.connection, state.feed_key, **values)

    def read(self, start: datetime, end: datetime) -> Iterator[Listing]:
        return self.source.read(self.volcano.asked_circle, start, end) if start < end else iter(())

    def reread(self, start: datetime, end: datetime) -> Iterator[Listing]:
        circle = self.volcano.asked_circle
        return self.source.reread(circle, start, end) if start < end else iter(())

    def absorb(self, listing: Listing) -> None:
        rolls = self.volcano.source.rolling and listing.complete
        if listing.complete and not (listing.events or listing.faults or rolls):
            self._check_empty_reply(listing)
        is_large = len(listing.events) > _MANY_ROWS
        with _uncollected() if is_large else nullcontext(), self.locked() as state:
            before, now = pending.read(self.connection, state.feed_key), utc_now()
            listing = self._rolled(state, listing, before) if rolls else listing
            reports, stored = self._read_stored(state, listing, now)
            verdict = judge(Case(self.volcano, listing, stored, before, now))
            ingest(self.connection, state, state.source, verdict.used, verdict.deleted, reports)
            pending.write(self.connection, state.feed_key, before, verdict.pending)
            self._report(state, before, verdict.pending, now)

    def apply(self, changes: Changes) -> None:
        """Stores part of a feed of updates."""
        gone = changes.named_deletions()
        for event in changes.deleted:
            if not event.id:
                gone |= self._identify_deleted(event)
        if changes.events or gone or changes.faults:
            rows = changes.events, changes.faults
            self.absorb(Listing(*ALL_TIME, *rows, complete=False, deleted=frozenset(gone)))

    def has_lost_its_newest(self) -> bool:
        """Then the source is telling nothing of the present, however well it answers."""
        with self.locked() as state:
            if not state.loss_held:
                return False
            held = {row.name for row in pending.read(self.connection, state.feed_key) if row.held}
            return any(e.id in held for e in self._selected_before(latest_plausible(utc_now()), 1))

    def _read_stored(
        self, state: VolcanoState, listing: Listing, now: datetime
    ) -> tuple[dict[str, Report], Stored]:
        own = self.connection, self.key, state.source
        if listing.complete:
            found = revisions.reports_between(*own, listing.start, listing.end)
        else:
            found = revisions.reports_near(*own, {row.time for row in listing.events})
        reports = {report.event.id: report for report in found}
        news = [r for r in listing.events if r.id not in reports or reports[r.id].event != r]
        stored = Stored(
            {}, accepted_at=state.loss_accepted_at, first_reading=not state.last_poll_time
        )
        if state.next_event_key == 1:
            return reports, stored
        names = {name for row in news for name in (row.id, *row.aliases)} | listing.deleted
        reports |= {r.event.id: r for r in revisions.reports_named(*own, names - reports.keys())}
        events = {name: report.event for name, report in reports.items()}
        earlier = revisions.events_before(*own, listing.start, MOST)
        stored = replace(stored, events=events, earlier=earlier)
        if len(reports) > len(listing.events) - len(news):  # some are not listed as they are stored
            since, times = now - 2 * long_wait(self.volcano), [row.time for row in news]
            replaced = set(map(solution, revisions.replaced_since(*own, since, times)))
            shed = revisions.deleted_before_oldest(*own, FEW)
            stored = replace(stored, replaced=replaced, shed=shed)
        return reports, stored

    def _report(
        self,
        state: VolcanoState,
        before: Sequence[Pending],
        after: Sequence[Pending],
        now: datetime,
    ) -> None:
        """Puts what is pending into the feed's state, and logs what has just been flagged."""
        if not (before or after):
            return
        known = {row.name for row in before if not row.held}
        new = sum(not row.held and row.name not in known and row.cause != COPY for row in after)
        total, facts = state.unreadable_rows + new, feeds.facts_of(after)
        feeds.set_state(self.connection, state.feed_key, unreadable_rows=total, **facts)
        if lost := sum(row.held and row.flagged_at == now for row in after):
            detail = {"volcano": state.id, "events": lost}
            log.warning("the source has lost events; keeping them", extra=detail)

    def _rolled(self, state: VolcanoState, listing: Listing, before: Sequence[Pending]) -> Listing:
        """Without the past that has left a rolling source, but for what is still to be judged."""
        last_read = state.covered_to
        if not listing.events:
            if last_read and listing.start <= last_read < listing.end:
                span = max(listing.start, last_read - _DAY), listing.end
                if (
                    len(revisions.reports_between(self.connection, self.key, state.source, *span))
                    > FEW
                ):
                    raise SourceError(EMPTY_SOURCE)
            return replace(listing, start=listing.end)
        oldest = min(event.time for event in listing.events)
        if last_read and listing.start <= last_read < oldest - _HOUR:
            detail = {"volcano": state.id, "start": str(last_read), "end": str(oldest)}
            log.warning("a rolling source was unread; import any events missed", extra=detail)
        # A row with no id of its own may be a revision of an event just before it.
        starts = [oldest - SAME_ID_SECONDS * _SECOND, *(row.time for row in before if row.due)]
        return replace(listing, start=max(listing.start, min(starts)))

    def _check_empty_reply(self, listing: Listing) -> None:
        """An empty reply where we hold events counts only if the source still knows other events.

        Otherwise a source that answers "nothing" to everything would pass for a quiet volcano.
        """
        with self.connection.begin():
            held = sum(e.time >= listing.start for e in self._selected_before(listing.end, FEW + 1))
            if not held and (listing.presumed or not self.after_failure):
                return
            if listing.presumed:
                raise SourceError("The source no longer has a file from which events are stored.")
            others = self._selected_before(listing.start, 20)
            others += [e for e in self._selected_before(utc_now(), 20) if e.time >= listing.end]
            oldest = revisions.oldest_selected(self.connection, self.key, self.volcano.source_name)
        # At random, or one event that really is gone would fail every poll.
        controls = random.sample(others, min(len(others), 2))
        # A source that has lost all its recent events may still have the old ones.
        controls += [report.event for report in oldest if report.event.time < listing.start]
        if not any(self._listed_at(event.time) for event in controls) and len(others) + held > FEW:
            raise EmptySourceError(EMPTY_SOURCE)

    def _selected_before(self, time: datetime, count: int) -> list[Event]:
        own = self.connection, self.key, self.volcano.source_name
        return [report.event for report in revisions.selected_before(*own, time, count)]

    def _identify_deleted(self, deleted: Event) -> set[str]:
        """USGS often strips a deleted event of its id. A twin may live on at the same instant."""
        own = self.connection, self.key, self.volcano.source_name
        with self.connection.begin():
            near = revisions.reports_between(*own, deleted.time - _SECOND, deleted.time + _SECOND)
        suspects = {report.event.id for report in near if report.event.time == deleted.time}
        return suspects and suspects - self._listed_at(deleted.time)

    def _listed_at(self, time: datetime) -> set[str]:
        listings = self.read(time - _SECOND, time + _SECOND)
        return {name for one in listings for e in one.events for name in (e.id, *e.aliases)}
