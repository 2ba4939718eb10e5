"""Writing events, one revision at a time, and finding the reports that a write must consider."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import chain, pairwise
from typing import Any

from sqlalchemy import Connection, text

from bslope.catalog.event import Catalog, Event
from bslope.catalog.matching import SAME_ID_SECONDS
from bslope.catalog.merging import Merge, Report
from bslope.catalog.selection import Mask, Selection
from bslope.store.connections import copy_rows
from bslope.store.events import Scope
from bslope.store.tables import revisions

_EVENT = "source_id, time, latitude, longitude, depth_km, magnitude, magnitude_type, event_type"
_WHOLE = f"{_EVENT}, aliases, review_status"
_LIVE = "volcano = :volcano AND superseded_at IS NULL"
_REPORTS = f"SELECT event_key, source, preferred, {_WHOLE} FROM revisions WHERE {_LIVE}"
_OLDEST = f"{_REPORTS} AND source = :source AND selected ORDER BY time LIMIT 1"
_REACH = timedelta(seconds=SAME_ID_SECONDS)
# Past this many ranges, one scan of their whole span beats a look-up for each.
_MOST_LOOKUPS = 500
_ROWS_AT_ONCE = 500  # one by one is slow, and all at once keeps the collector busy


def _reports(connection: Connection, query: str, **values: Any) -> list[Report]:
    rows = connection.execute(text(query), values).partitions(_ROWS_AT_ONCE)
    return [
        Report(key, source, Event._make((*event, tuple(aliases or ()), status)), preferred)
        for key, source, preferred, *event, aliases, status in chain.from_iterable(rows)
    ]


def reports_named(
    connection: Connection, volcano: int, source: str, ids: Collection[str]
) -> list[Report]:
    if not ids:
        return []
    # A join on the list keeps to the index even before the table has statistics.
    query = f"""
        SELECT r.* FROM unnest(CAST(:ids AS text[])) AS wanted(id),
        LATERAL ({_REPORTS} AND source = :source AND source_id = wanted.id LIMIT 1) r"""
    return _reports(connection, query, volcano=volcano, source=source, ids=list(ids))


def reports_between(
    connection: Connection, volcano: int, source: str, start: datetime, end: datetime
) -> list[Report]:
    query = f"{_REPORTS} AND source = :source AND time >= :start AND time < :end"
    return _reports(connection, query, volcano=volcano, source=source, start=start, end=end)


def holders(
    connection: Connection,
    volcanoes: Collection[int],
    source: str,
    ids: Collection[str],
    times: Collection[datetime],
) -> set[int]:
    """The volcanoes that hold a report with one of these ids, or at one of these times."""
    if not (ids or times):
        return set()
    held = """SELECT FROM revisions
        WHERE volcano = wanted.key AND superseded_at IS NULL AND source = :source"""
    query = f"""
        SELECT key FROM unnest(CAST(:volcanoes AS int[])) AS wanted(key)
        WHERE EXISTS ({held} AND source_id = ANY(CAST(:ids AS text[])) OFFSET 0)
        OR EXISTS ({held} AND time = ANY(CAST(:times AS timestamptz[])) OFFSET 0)"""
    values = {"volcanoes": list(volcanoes), "ids": list(ids), "times": list(times)}
    return set(connection.scalars(text(query), {"source": source, **values}))


def _by_time(clauses: str) -> str:
    """`_REPORTS`, by the index on time even before the table has statistics."""
    inner = f"(SELECT * FROM revisions WHERE volcano = :volcano AND {clauses} OFFSET 0) revisions"
    return _REPORTS.replace("revisions", inner)


def reports_from(connection: Connection, volcano: int, start: datetime, count: int) -> list[Report]:
    """Of all sources, in order of time."""
    query = _by_time("time >= :start ORDER BY time")
    query += f" ORDER BY time FETCH FIRST {count} ROWS WITH TIES"
    return _reports(connection, query, volcano=volcano, start=start)


def _around(test: str, times: Collection[datetime], reach: timedelta) -> tuple[str, dict[str, Any]]:
    """A query for the reports near these times that pass a test, and its values."""
    ordered = sorted(times)
    gaps = [(a, b) for a, b in pairwise(ordered) if b - a > 2 * reach]
    gaps = gaps if len(gaps) < _MOST_LOOKUPS else []
    starts = [time - reach for time in (*ordered[:1], *(after for _, after in gaps))]
    ends = [time + reach for time in (*(before for before, _ in gaps), *ordered[-1:])]
    query = f"""
        SELECT r.* FROM unnest(CAST(:starts AS timestamptz[]), CAST(:ends AS timestamptz[]))
        AS wanted(first, last),
        LATERAL ({_by_time("time BETWEEN first AND last")} AND {test}) r"""
    return query, {"starts": starts, "ends": ends}


def reports_near(
    connection: Connection, volcano: int, source: str, times: Collection[datetime]
) -> list[Report]:
    query, values = _around("source = :source", times, _REACH)
    return _reports(connection, query, volcano=volcano, source=source, **values)


def has_others_near(
    connection: Connection, volcano: int, source: str, times: Collection[datetime]
) -> bool:
    query, values = _around("source <> :source", times, _REACH)
    return bool(_reports(connection, f"{query} LIMIT 1", volcano=volcano, source=source, **values))


def outranked(connection: Connection, volcano: int, keys: Collection[int]) -> list[Report]:
    query = f"""SELECT r.* FROM unnest(CAST(:keys AS bigint[])) AS wanted(key),
        LATERAL ({_REPORTS} AND NOT preferred AND event_key = wanted.key OFFSET 0) r"""
    return _reports(connection, query, volcano=volcano, keys=list(keys)) if keys else []


def events_near(
    connection: Connection,
    volcano: int,
    times: Collection[datetime],
    reach: timedelta,
    also: Collection[Report],
) -> list[Report]:
    """All the reports of the events near these times, and of the events of those given."""
    query, values = _around("preferred", times, reach)
    near = _reports(connection, query, volcano=volcano, **values)
    if far := {report.key for report in also} - {report.key for report in near}:
        # A scan, but only an earlier release left the reports of one event so far apart.
        query = f"{_REPORTS} AND preferred AND event_key = ANY(:keys)"
        near += _reports(connection, query, volcano=volcano, keys=list(far))
    return near + outranked(connection, volcano, {report.key for report in near} | far)


def counted_as(
    connection: Connection, volcano: int, event_id: str, time: datetime
) -> tuple[str, datetime] | None:
    """The id and time under which the earthquake that once had these now counts."""
    near = "volcano = :volcano AND time BETWEEN :start AND :end"
    query = f"""
        SELECT source_id, time FROM revisions WHERE {near} AND preferred AND superseded_at IS NULL
        AND event_key = (SELECT event_key FROM revisions WHERE {near} AND source_id = :id
            ORDER BY superseded_at DESC LIMIT 1)"""
    values = {"volcano": volcano, "id": event_id, "start": time - _REACH, "end": time + _REACH}
    row = connection.execute(text(query), values).first()
    return None if row is None else (row.source_id, row.time)


def first_counted(connection: Connection, volcano: int, families: list[str]) -> datetime | None:
    """The time of the oldest event that counts as one of these families of sources gives it."""
    query = f"""SELECT min(time) FROM revisions WHERE {_LIVE} AND preferred AND selected
        AND regexp_replace(source, ':.*', ':') = ANY(:families)"""
    first: datetime | None = connection.scalar(
        text(query), {"volcano": volcano, "families": families}
    )
    return first


def namesakes(connection: Connection, volcano: int, source: str, event_id: str) -> list[Report]:
    """The source's events that were given this id, the newest first. It scans them all."""
    query = f"""{_REPORTS} AND source = :source
        AND (source_id = :id OR starts_with(source_id, :id || '~')) ORDER BY time DESC"""
    return _reports(connection, query, volcano=volcano, source=source, id=event_id)


def selected_before(
    connection: Connection, volcano: int, source: str, before: datetime, count: int, skip: int = 0
) -> list[Report]:
    """The source's newest selected events before a time, newest first."""
    query = f"""{_REPORTS} AND source = :source AND selected AND time < :before
        ORDER BY time DESC OFFSET :skip LIMIT :count"""
    values = {"source": source, "before": before, "count": count, "skip": skip}
    return _reports(connection, query, volcano=volcano, **values)


def oldest_selected(connection: Connection, volcano: int, source: str) -> list[Report]:
    """At most one."""
    return _reports(connection, _OLDEST, volcano=volcano, source=source)


def events_before(
    connection: Connection, volcano: int, source: str, before: datetime, count: int
) -> list[Event]:
    """The source's newest before a time, selected or not."""
    query = f"{_REPORTS} AND source = :source AND time < :before ORDER BY time DESC LIMIT :count"
    found = _reports(connection, query, volcano=volcano, source=source, before=before, count=count)
    return [report.event for report in found]


def replaced_since(
    connection: Connection, volcano: int, source: str, since: datetime, times: Collection[datetime]
) -> list[Event]:
    """The source's revisions around these event times that have lately been superseded."""
    if not times:
        return []
    # A report is also stored anew, as it was, when another source joins it.
    query = f"""SELECT {_EVENT} FROM (
            SELECT *, lead(ROW({_EVENT})) OVER (
                PARTITION BY source_id ORDER BY seen_at, superseded_at) AS next
            FROM revisions WHERE volcano = :volcano AND source = :source
            AND time BETWEEN :start AND :end AND coalesce(superseded_at > :since, true)) r
        WHERE superseded_at > :since AND next IS DISTINCT FROM CAST(ROW({_EVENT}) AS record)"""
    span = {"start": min(times) - _REACH, "end": max(times) + _REACH}
    values = {"volcano": volcano, "source": source, "since": since, **span}
    return [Event(*row) for row in connection.execute(text(query), values)]


def deleted_before_oldest(
    connection: Connection, volcano: int, source: str, most: int
) -> dict[str, int]:
    """Under the id of the source's oldest selected event: how many older ones it has deleted."""
    query = f"""SELECT source_id, (SELECT count(*) FROM (
            SELECT DISTINCT event_key FROM revisions old
            WHERE volcano = :volcano AND source = :source AND selected AND time < oldest.time
            AND NOT EXISTS ({_REPORTS} AND source = :source AND source_id = old.source_id)
            LIMIT :most) deleted)
        FROM ({_OLDEST}) oldest"""
    rows = connection.execute(text(query), {"volcano": volcano, "source": source, "most": most})
    return {row[0]: row[1] for row in rows}


def write(
    connection: Connection,
    volcano: int,
    merge: Merge,
    selected: Sequence[bool],
    nearby: Sequence[bool],
    in_zones: Mapping[int, Sequence[bool]],
    now: datetime,
) -> None:
    """The marks, which for a zone are under its key, begin with those of the added reports."""
    if merge.superseded:
        sources, ids = zip(*(report.name for report in merge.superseded), strict=True)
        query = f"""
            UPDATE revisions SET superseded_at = :now WHERE ctid = ANY(ARRAY(
              SELECT (SELECT ctid FROM revisions WHERE {_LIVE} AND source_id = id AND source = name)
              FROM unnest(CAST(:sources AS text[]), CAST(:ids AS text[])) AS wanted(name, id)))"""
        names = {"sources": list(sources), "ids": list(ids)}
        connection.execute(text(query), {"volcano": volcano, "now": now, **names})

    def rows() -> Iterator[tuple[object, ...]]:
        for i, (key, source, event, preferred) in enumerate(merge.added):
            aliases = list(event.aliases) if event.aliases else None
            zones = [zone for zone, inside in in_zones.items() if inside[i]] if in_zones else None
            head = volcano, key, source, now, preferred, selected[i], nearby[i]
            yield *head, *event[:8], aliases, event.review_status, zones or None

    columns = f"volcano, event_key, source, seen_at, preferred, selected, nearby, {_WHOLE}, zones"
    if merge.added:
        copy_rows(connection, revisions, columns.split(", "), rows())


def reselect(connection: Connection, scope: Scope, selection: Selection) -> None:
    """Marks every revision, past ones too, by a volcano's or a zone's new selection."""
    mark, flipping = "selected", "selected = NOT selected"
    if scope.zone is not None:
        zone = "CAST(:zone AS int)"
        mark = f"coalesce({zone} = ANY(zones), false)"
        flipping = f"""zones = CASE WHEN {mark} THEN array_remove(zones, {zone})
            ELSE array_append(zones, {zone}) END"""
    _mark(connection, scope, mark, flipping, partial(selection.mask, unsized=True))


def mark_nearby(connection: Connection, scope: Scope, nearby: Callable[[Catalog], Mask]) -> None:
    _mark(connection, scope, "nearby", "nearby = NOT nearby", nearby)


def _mark(
    connection: Connection, scope: Scope, mark: str, flipping: str, mask: Callable[[Catalog], Mask]
) -> None:
    query = text(
        f"SELECT CAST(ctid AS text), {mark}, {_EVENT} FROM revisions WHERE volcano = :volcano"
    )
    flip = text(f"UPDATE revisions SET {flipping} WHERE ctid = ANY(CAST(:rows AS tid[]))")
    flipped: list[str] = []
    result = connection.execute(query.execution_options(yield_per=50_000), scope._asdict())
    for rows in result.partitions():
        wanted = mask(Catalog.from_events(Event(*row[2:]) for row in rows))
        flipped += [row[0] for row, now in zip(rows, wanted, strict=True) if row[1] != now]
    connection.execute(flip, {"rows": flipped, "zone": scope.zone})
