"""Each volcano's row: its configuration in force, its progress, and its unprocessed changes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from functools import cache
from itertools import compress
from typing import Any

from sqlalchemy import (
    Connection,
    Executable,
    bindparam,
    delete,
    func,
    literal,
    null,
    or_,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import JSONB, TEXT, insert

from bslope.catalog.comparing import Comparison
from bslope.config.naming import feed_id, volcano_of
from bslope.store import feeds
from bslope.store.columns import among
from bslope.store.events import Scope
from bslope.store.feeds import FeedState
from bslope.store.tables import changes, volcanoes
from bslope.store.tables import feeds as _feeds
from bslope.times import utc_now

BEGINNING = datetime(1000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class VolcanoState(FeedState):
    """With that of its feeds taken together, which a zone shares with its volcano."""

    id: str
    key: int
    first_seen: datetime
    parent: int | None
    sources: list[str]
    simulated: bool
    selection: dict[str, Any]
    ring: dict[str, Any] | None
    corrections: list[dict[str, Any]]
    settings_hash: str
    series_hash: str
    feed_hash: str
    next_event_key: int
    comparisons: dict[str, dict[str, Any]]
    compare_due: datetime | None
    pairs_outdated: bool
    version: int
    summary_version: int
    series_version: int
    summary: dict[str, Any] | None
    summary_due: datetime | None
    rules_started: bool
    last_run: dict[str, Any] | None
    failures: dict[str, dict[str, str]]
    waiting_since: datetime | None  # of the oldest change that the summary has not taken in
    of_volcano: "VolcanoState | None" = None  # for a zone
    several: tuple["VolcanoState", ...] = ()  # if it has several feeds: itself with each alone

    @property
    def feeds(self) -> tuple["VolcanoState", ...]:
        return self.several or (self,)

    def fed_by(self, source: str) -> "VolcanoState":
        return next(feed for feed in self.feeds if feed.source == source)

    @property
    def feed_id(self) -> str:
        return feed_id(self.id, self.source, self.sources)

    @property
    def compared(self) -> dict[str, Comparison]:
        stored = (self.of_volcano or self).comparisons
        return {name: Comparison.model_validate(each) for name, each in stored.items()}

    @property
    def series_pending(self) -> bool:
        return self.series_version < self.version

    @property
    def rules_wait(self) -> bool:
        return self.history_awaited and not self.rules_started

    @property
    def scope(self) -> Scope:
        return Scope(self.key) if self.parent is None else Scope(self.parent, self.key)


_c = volcanoes.c
_OLDEST_CHANGE = select(func.min(changes.c.made_at)).where(
    changes.c.volcano == _c.key, changes.c.version > _c.summary_version
)
_WITH_FEED = volcanoes.join(_feeds, _feeds.c.volcano == func.coalesce(_c.parent, _c.key))
_COLUMNS = {**feeds.COLUMNS, **_c, "waiting_since": _OLDEST_CHANGE.scalar_subquery()}
_FIELDS = [field.name for field in fields(VolcanoState) if field.name in _COLUMNS]
_STATE = select(*(_COLUMNS[name] for name in _FIELDS)).select_from(_WITH_FEED)
_BARE_STATE = _STATE.with_only_columns(
    *(null() if n == "summary" else _COLUMNS[n] for n in _FIELDS)
)
# Built once: every job runs them several times, and building takes longer than running.
_ONE_STATE = _STATE.where(_c.id == bindparam("id"))
_LOCK = select(_c.key).where(_c.id == bindparam("id")).with_for_update()


def add_if_missing(connection: Connection, **values: Any) -> int | None:
    """The key of the new row."""
    query = insert(volcanoes).values(values).on_conflict_do_nothing()
    return connection.execute(query.returning(_c.key)).scalar()


def read_state(connection: Connection, volcano: str, lock: bool = False) -> VolcanoState:
    """Everything that changes a volcano's events, feed or alerts takes the lock first.

    Whoever needs a zone's lock and its volcano's takes the volcano's first.
    """
    if lock:  # apart, as a statement that waits for a lock sees the feed as it was before
        connection.execute(_LOCK, {"id": volcano})
    state = _together([VolcanoState(*r) for r in connection.execute(_ONE_STATE, {"id": volcano})])
    return _as_zone(state, read_state(connection, volcano_of(volcano))) if state.parent else state


def read_states(
    connection: Connection, ids: Collection[str], summaries: bool = True
) -> dict[str, VolcanoState]:
    """The summaries are most of the cost. Without them, each state's `summary` is None."""
    query = _STATE if summaries else _BARE_STATE
    rows = connection.execute(query.where(among(_c.id, {*ids, *map(volcano_of, ids)})))
    by_id = defaultdict(list)
    for row in rows:
        by_id[row.id].append(VolcanoState(*row))
    found = {name: _together(each) for name, each in by_id.items()}
    return {
        name: _as_zone(found[name], found[volcano_of(name)]) if found[name].parent else found[name]
        for name in ids
        if name in found
    }


def _together(each: list[VolcanoState]) -> VolcanoState:
    if len(each) == 1:
        return each[0]
    # A zone that is no longer watched may remember other sources.
    each.sort(key=lambda feed: [*feed.sources, feed.source].index(feed.source))
    return replace(each[0], **feeds.taken_together(each), several=tuple(each))


def lock_all(connection: Connection, ids: Collection[str]) -> list[str]:
    """In the one order that all who lock several keep to. Returns their ids."""
    return list(
        connection.scalars(
            select(_c.id).where(among(_c.id, ids)).order_by(_c.key).with_for_update()
        )
    )


def lock_free(connection: Connection, ids: Collection[str]) -> list[str]:
    """Locks those that nobody else has locked, and returns their ids."""
    query = select(_c.id).where(among(_c.id, ids))
    # Not FOR UPDATE, which would pass over any volcano that a new row refers to.
    return list(connection.scalars(query.with_for_update(skip_locked=True, key_share=True)))


def _as_zone(zone: VolcanoState, volcano: VolcanoState) -> VolcanoState:
    return replace(zone, of_volcano=volcano, next_event_key=volcano.next_event_key)


def zone_selections(connection: Connection, key: int) -> dict[int, dict[str, Any]]:
    """Of the volcano's zones that have not been retired, by their keys."""
    query = select(_c.key, _c.selection).where(_c.parent == key, _c.series_hash != "")
    return {row.key: row.selection for row in connection.execute(query.order_by(_c.key))}


def retire_other_zones(connection: Connection, key: int, kept: Collection[str]) -> None:
    """New events are no longer marked for them, and no worker takes them up."""
    others = update(volcanoes).where(_c.parent == key, _c.id.not_in(list(kept)))
    retired = connection.scalars(others.values(settings_hash="", series_hash="").returning(_c.key))
    connection.execute(delete(changes).where(changes.c.volcano.in_(list(retired))))


def restart_rules(connection: Connection, key: int, now: datetime) -> None:
    """The volcano's, and its zones'."""
    query = update(volcanoes).where((_c.key == key) | (_c.parent == key))
    connection.execute(query.values(rules_started=False, summary_due=now))


def set_state(connection: Connection, key: int, **values: Any) -> None:
    connection.execute(update(volcanoes).where(_c.key == key), values)


def set_failure(
    connection: Connection, ids: Collection[str], job: str, failure: dict[str, str] | None
) -> None:
    others = _c.failures.op("-", return_type=JSONB)(literal(job, TEXT))
    failures = others.concat({job: failure}) if failure else others
    locked = lock_all(connection, ids)  # a volcano's key is lower than its zones'
    connection.execute(update(volcanoes).where(among(_c.id, locked)).values(failures=failures))


def due_jobs(connection: Connection, now: datetime) -> list[tuple[str, str, str, list[str]]]:
    """(subject, settings_hash, feed_hash, jobs that are due), the longest overdue poll first.

    The subject of a poll or a backfill is a feed.
    """
    of_feed, of_volcano, query = _due_query()
    due: dict[str, tuple[str, str, str, list[str]]] = {}
    for name, source, sources, settings, asked, *flags in connection.execute(query, {"now": now}):
        for job in compress([*of_feed, *of_volcano], flags):
            subject = feed_id(name, source, sources) if job in of_feed else name
            jobs = due.setdefault(subject, (subject, settings, asked, []))[3]
            jobs += [job] * (job not in jobs)
    return list(due.values())


@cache  # the scheduler asks five times a second
def _due_query() -> tuple[list[str], list[str], Executable]:
    feed, now = _feeds.c, bindparam("now", type_=_c.summary_due.type)
    together = (
        select(
            feed.volcano,
            func.max(feed.rules_until).label("rules_until"),
            func.bool_or(feeds.HISTORY_AWAITED).label("awaited"),
        )
        .group_by(feed.volcano)
        .subquery()
    )
    timer_rang = _c.summary_due <= func.least(together.c.rules_until, now)
    rules_wait = ~_c.rules_started & together.c.awaited
    of_feed = {
        "poll": _c.parent.is_(None) & (feed.poll_due <= now),
        "backfill": _c.parent.is_(None) & feeds.LEFT_TO_BACKFILL & (feed.backfill_due <= now),
    }
    of_volcano = {
        "compare": _c.pairs_outdated | (_c.compare_due <= now),
        "summary": (_c.summary_version < _c.version) | timer_rang & ~rules_wait,
        "series": (_c.series_version < _c.summary_version) & _c.rules_started,
    }
    tests = [*of_feed.values(), *of_volcano.values()]
    query = select(_c.id, feed.source, _c.sources, _c.settings_hash, _c.feed_hash, *tests)
    query = query.select_from(_WITH_FEED.join(together, together.c.volcano == feed.volcano))
    return list(of_feed), list(of_volcano), query.where(or_(*tests)).order_by(feed.poll_due, _c.key)


def record_change(connection: Connection, key: int, earliest: datetime = BEGINNING) -> int:
    """Results that rest on events at or after `earliest` no longer hold. Returns the version."""
    bump = update(volcanoes).where(_c.key == key).values(version=_c.version + 1)
    version: int = connection.execute(bump.returning(_c.version)).scalar_one()
    change = {"volcano": key, "version": version, "earliest": earliest, "made_at": utc_now()}
    connection.execute(insert(changes), change)
    return version


def earliest_change(connection: Connection, state: VolcanoState, seen: int) -> datetime | None:
    """The earliest event time touched since version `seen`."""
    since = changes.c.volcano == state.key, changes.c.version > seen
    earliest: datetime | None = connection.scalar(
        select(func.min(changes.c.earliest)).where(*since)
    )
    return earliest


def clear_changes(connection: Connection, key: int) -> None:
    """Those that both the summary and the series have taken in."""
    seen = select(func.least(_c.summary_version, _c.series_version)).where(_c.key == key)
    done = (changes.c.volcano == key) & (changes.c.version <= seen.scalar_subquery())
    connection.execute(delete(changes).where(done))
