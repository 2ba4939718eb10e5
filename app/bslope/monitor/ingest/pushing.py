"""Taking in what a source posts. It is answered for only once it is committed.

A post says nothing of what it leaves out, and its sender hears what is wrong with it. So of the
judge it needs only the part that tells a revision from another event under a used id.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Annotated

import numpy as np
from pydantic import Field
from sqlalchemy import Connection

from bslope.catalog.event import Catalog, Event
from bslope.catalog.files import read_data
from bslope.catalog.geography import distance_km
from bslope.catalog.matching import last_revisions
from bslope.catalog.merging import Merge, Report
from bslope.catalog.readers.events import Parsed
from bslope.catalog.readers.formats.containers import unpack
from bslope.catalog.text import quoted
from bslope.config.sources import SourceConfig
from bslope.config.volcanoes import Volcano
from bslope.errors import BslopeError, InputError, NotFound
from bslope.monitor.ingest.judge import identity
from bslope.monitor.ingest.judge.case import shown
from bslope.monitor.ingest.polling import coverage
from bslope.monitor.ingest.storing import ingest
from bslope.sources.file_listing import in_keys
from bslope.store import feeds, revisions, volcanoes
from bslope.store.volcanoes import VolcanoState
from bslope.times import latest_plausible, utc_now

MOST_BYTES = 5_000_000  # also once unpacked
# Beyond what a volcano looks at. Nobody can be asked again if its selection is widened.
_KEPT_KM = 100
_LONE_RECORD = re.compile(rb"\{[^\[{]+\}")  # no file is one flat JSON object, but a post often is


class NotInForce(BslopeError):
    code = "not_in_force"


@dataclass(frozen=True)
class Taken:
    selected: Annotated[int, Field(description="Of the post's events, those in its selection")]
    added: Annotated[int, Field(description="This and the next two count all that it stores")]
    revised: int
    deleted: int


@dataclass(frozen=True)
class Receipt:
    events: Annotated[int, Field(description="In the post")]
    outside: Annotated[int, Field(description="Of those, in no volcano's selection or ring")]
    volcanoes: Annotated[dict[str, Taken], Field(description="Those that have the source")]


def read_post(body: bytes, source: SourceConfig) -> Parsed:
    """All of it or nothing: a sender that is told of success does not look further."""
    if not body.strip():
        return Parsed([])
    if _LONE_RECORD.fullmatch(body.strip()):
        body = b"[" + body + b"]"
    try:
        post = read_data(unpack(body, MOST_BYTES), source).parsed()
    except InputError as error:
        raise InputError(in_keys(error)) from None
    latest = latest_plausible(utc_now())
    bad = [(fault.cause, fault.row) for fault in post.faults if not fault.kept]
    bad += [("a date in the future", shown(e)) for e in post.events if e.time >= latest]
    if bad:
        rows = f"{len(bad):,} rows are" if len(bad) > 1 else "a row is"
        raise InputError(f"{rows} unusable, the first for {bad[0][0]}: {quoted(bad[0][1])}")
    if post.changes:
        raise InputError(in_keys(post.changes[0]))
    return post


def take_posts(
    connection: Connection, fed: Sequence[Volcano], posts: Sequence[Parsed]
) -> list[Receipt]:
    """`fed` are the feeds of one source. The result is that of taking them one by one."""
    runs: list[list[Parsed]] = []
    named: set[str] = set()
    for post in posts:
        if not runs or named & _ids(post):
            runs.append([])
            named.clear()
        runs[-1].append(post)
        named |= _ids(post)
    with connection.begin():
        return [receipt for run in runs for receipt in _take(connection, fed, run)]


def _take(
    connection: Connection, fed: Sequence[Volcano], posts: Sequence[Parsed]
) -> Iterator[Receipt]:
    """Posts that share no id are stored as one."""
    parts = [last_revisions(post.events) for post in posts]
    rows, gone = [row for part in parts for row in part], set().union(*map(_retracted, posts))
    catalog, merges, selected = Catalog.from_events(rows), {}, {}
    counted = np.zeros(len(rows), bool)
    for volcano, state in _locked(connection, fed):
        merges[volcano.id] = _store(connection, state, rows, _is_near(volcano, catalog), gone)
        _note_sign_of_life(connection, volcano, state, mended=bool(rows or gone))
        selected[volcano.id] = volcano.selection.mask(catalog, unsized=True)
        counted |= selected[volcano.id] | volcano.nearby(catalog)
    ends = np.cumsum([len(part) for part in parts])
    for post, own in zip(posts, np.split(np.arange(len(rows)), ends[:-1]), strict=True):
        taken = {
            name: _taken(merge, fed[0].source_name, _ids(post), int(selected[name][own].sum()))
            for name, merge in merges.items()
        }
        yield Receipt(len(own), int((~counted[own]).sum()), taken)


def _retracted(post: Parsed) -> set[str]:
    return {event.id for event in post.deleted if event.id} | post.deleted_ids


def _ids(post: Parsed) -> set[str]:
    return {name for event in post.events for name in (event.id, *event.aliases)} | _retracted(post)


def take_deletion(connection: Connection, fed: Sequence[Volcano], event_id: str) -> Receipt:
    """Where an id has been used again, it means the newest event that had it."""
    taken = {}
    with connection.begin():
        for volcano, state in _locked(connection, fed):
            found = revisions.namesakes(connection, state.key, state.source, event_id)
            gone = [report.event.id for report in found[:1]]
            merge = ingest(connection, state, state.source, [], gone)
            _note_sign_of_life(connection, volcano, state, mended=False)
            taken[volcano.id] = _taken(merge, state.source, {event_id}, 0)
    if not any(each.deleted for each in taken.values()):
        raise NotFound(f"{fed[0].source_name} has no event {quoted(event_id)}, or no longer.")
    return Receipt(0, 0, taken)


def note_refusal(connection: Connection, fed: Sequence[Volcano], cause: str) -> None:
    """A script seldom reads its replies, so the status says it until events come again."""
    error = f"A post was refused: {cause}".replace("\x00", "")
    with connection.begin():
        for _, state in _locked(connection, fed):
            failures = state.poll_failures + 1
            feeds.set_state(connection, state.feed_key, poll_error=error, poll_failures=failures)


def _locked(
    connection: Connection, fed: Sequence[Volcano]
) -> Iterator[tuple[Volcano, VolcanoState]]:
    by_id = {volcano.id: volcano for volcano in fed}
    for name in volcanoes.lock_all(connection, by_id):
        state, source = volcanoes.read_state(connection, name), by_id[name].source_name
        if source not in state.sources:
            raise NotInForce(f"No worker has yet put {source} into force for {name}.")
        yield by_id[name], state.fed_by(source)


def _is_near(volcano: Volcano, events: Catalog) -> list[bool]:
    if (circle := volcano.asked_circle) is None:
        return [True] * len(events)
    distance = distance_km(*circle[:2], events.latitude, events.longitude)
    return list(~(distance > circle.radius_km + _KEPT_KM))


def _store(
    connection: Connection,
    state: VolcanoState,
    rows: Sequence[Event],
    near: Sequence[bool],
    gone: set[str],
) -> Merge:
    own = connection, state.key, state.source
    stored = _by_id(revisions.reports_named(*own, {row.id for row in rows}))
    # One that has been moved far away must still replace what it was.
    rows = list(compress(rows, (n or r.id in stored for r, n in zip(rows, near, strict=True))))
    pairs = _revised(rows, stored)
    if reused := [row for row in rows if row.id in stored and row not in pairs]:
        ids, around = (
            {row.id for row in reused},
            revisions.reports_near(*own, [r.time for r in reused]),
        )
        stored |= _by_id([r for r in around if r.event.id.rpartition("~")[0] in ids])
        pairs = _revised(rows, stored)
    replaced = {event.id for event in pairs.values()}
    names = identity.names_for(rows, pairs, stored.keys() - replaced)
    used = [row._replace(id=names[row]) for row in rows]
    return ingest(connection, state, state.source, used, gone | replaced, stored)


def _revised(rows: Sequence[Event], stored: Mapping[str, Report]) -> dict[Event, Event]:
    known = [row for row in rows if row.id in stored]
    return identity.pair(known, [report.event for report in stored.values()])


def _by_id(reports: Sequence[Report]) -> dict[str, Report]:
    return {report.event.id: report for report in reports}


def _note_sign_of_life(
    connection: Connection, volcano: Volcano, state: VolcanoState, mended: bool
) -> None:
    now = utc_now()
    well = {"poll_failures": 0, "poll_error": None} if mended else {}
    feeds.set_state(
        connection, state.feed_key, last_poll_time=now, **coverage(volcano, now), **well
    )


def _taken(merge: Merge, source: str, ids: set[str], selected: int) -> Taken:
    def is_meant(report: Report) -> bool:
        name = report.event.id
        return report.source == source and (name in ids or name.rpartition("~")[0] in ids)

    before, after = ({r.event.id: r.event for r in filter(is_meant, part)} for part in merge)
    revised = sum(before.get(name, event) != event for name, event in after.items())
    return Taken(selected, len(after.keys() - before), revised, len(before.keys() - after))
