"""Storing what one source says, beside what the others have said.

Polls, pushes and imports all end here. The events are a function of the stored reports, so each
change works out again those that it can have affected.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import count

import numpy as np
from sqlalchemy import Connection

from bslope.catalog import merging
from bslope.catalog.comparing import FEWEST_PAIRS
from bslope.catalog.event import Catalog, Event
from bslope.catalog.matching import SAME_ID_SECONDS
from bslope.catalog.merging import NO_KEY, TRUSTED_IMPORT, Merge, Report, Trust
from bslope.catalog.ring import Ring
from bslope.catalog.selection import Selection
from bslope.errors import InputError
from bslope.store import imports, revisions, volcanoes
from bslope.store.volcanoes import VolcanoState
from bslope.times import ALL_TIME, MICROSECOND, to_microseconds, utc_now

_LONGEST_LINK = timedelta(seconds=SAME_ID_SECONDS)
_PAIRED_AT_ONCE = 1000
# Comparing reads all of a volcano's reports, and once it has learnt there is no hurry.
_COMPARE_AFTER, _COMPARE_AGAIN_AFTER = timedelta(seconds=30), timedelta(minutes=10)


def lock_known(connection: Connection, volcano_id: str) -> VolcanoState:
    """For commands, which may have been given the wrong database."""
    if not volcanoes.read_states(connection, [volcano_id]):
        raise InputError(f"This database has no volcano {volcano_id!r}. Check --data-dir.")
    return volcanoes.read_state(connection, volcano_id, lock=True)


def ingest(
    connection: Connection,
    state: VolcanoState,
    source: str,
    events: Sequence[Event],
    gone: Collection[str] = (),
    at_hand: Mapping[str, Report] | None = None,
) -> Merge:
    """Call once in the transaction that read `state` with its lock.

    `at_hand` holds any of the source's stored reports that the caller has already read, by id.
    """
    own = dict(at_hand or {})
    by_id = {event.id: event for event in events}
    # An id that is listed in its own right is not a name for another event.
    retired = {*gone, *(name for event in events for name in event.aliases)} - by_id.keys()
    if state.next_event_key > 1:
        wanted = {*retired, *by_id} - own.keys()
        own |= {
            r.event.id: r for r in revisions.reports_named(connection, state.key, source, wanted)
        }
    changed = [e for name, e in by_id.items() if name not in own or own[name].event != e]
    removed = {name: own[name] for name in (*retired, *(e.id for e in changed)) if name in own}
    if not (changed or removed):
        return Merge([], [])
    _ask_for_comparison(connection, state, source, len(changed) + len(removed))
    keys, before = {name: report.key for name, report in removed.items()}, list(removed.values())
    new_keys = count(state.next_event_key)

    def key_of(event: Event) -> int:
        """Under an alias the source had this very event, or another that it has merged into it."""
        names = (event.id, *(name for name in event.aliases if name in retired)) if keys else ()
        return next((keys.pop(name) for name in names if name in keys), NO_KEY)

    if _stand_alone(connection, state, source, before, changed):
        after = [Report(key_of(event) or next(new_keys), source, event) for event in changed]
        result = merging.difference(before, after) if before else Merge([], after)
    else:
        added = [Report(key_of(event), source, event) for event in changed]
        result = _merge(connection, state, before, added, new_keys)
    _write(connection, state, result, next(new_keys))
    return result


def retract(connection: Connection, state: VolcanoState, source: str) -> None:
    """Takes back all that a source has said."""
    reports = revisions.reports_between(connection, state.key, source, *ALL_TIME)
    by_id = {report.event.id: report for report in reports}
    ingest(connection, state, source, [], by_id.keys(), by_id)


def pair_again(connection: Connection, volcano_id: str, start: datetime) -> datetime | None:
    """Some stored reports, after the order of the sources or their offsets have changed.

    Takes the volcano's lock. Returns where to go on from, if any are left.
    """
    state = volcanoes.read_state(connection, volcano_id, lock=True)
    if not (reports := revisions.reports_from(connection, state.key, start, _PAIRED_AT_ONCE)):
        return None
    new_keys = count(state.next_event_key)
    _write(connection, state, _merge(connection, state, reports, reports, new_keys), next(new_keys))
    return reports[-1].event.time + MICROSECOND


def order_of_trust(connection: Connection, state: VolcanoState) -> list[str]:
    """Among imports, the latest comes first."""
    records = reversed(imports.list_imports(connection, state.key))
    loaded = [record.source for record in records if record.source and not record.undone_at]
    above = [source for source in loaded if source.startswith(TRUSTED_IMPORT)]
    return list(dict.fromkeys([*above, *state.sources, *loaded]))


def _stand_alone(
    connection: Connection, state: VolcanoState, source: str, old: list[Report], new: list[Event]
) -> bool:
    """Most volcanoes have one source, and an automatic event has no match yet."""
    if state.next_event_key == 1:
        return True
    times = {event.time for event in new} | {report.event.time for report in old}
    return not (
        any(not report.preferred for report in old)
        or revisions.has_others_near(connection, state.key, source, times)
        or revisions.outranked(connection, state.key, {report.key for report in old})
    )


def _merge(
    connection: Connection,
    state: VolcanoState,
    removed: list[Report],
    added: list[Report],
    keys: Iterator[int],
) -> Merge:
    offsets = {name: each.offset for name, each in state.compared.items()}
    trust = Trust(order_of_trust(connection, state), offsets)
    times, margin = {report.event.time for report in (*removed, *added)}, _LONGEST_LINK / 4
    while True:  # a chain of links can lead out of what has been read
        reach = margin + 2 * _LONGEST_LINK
        near = revisions.events_near(connection, state.key, times, reach, removed)
        affected = merging.affected_by(removed, added, near, trust)
        found = {report.event.time for report in affected.reports} - times
        read = np.sort([to_microseconds(time) for time in times])
        at, slack = np.array([*map(to_microseconds, found)]), margin // MICROSECOND
        if (read.searchsorted(at - slack) < read.searchsorted(at + slack, "right")).all():
            break
        times, margin = times | found, 2 * margin
    names = {report.name for report in (*removed, *affected.reports)}
    before = [report for report in near if report.name in names]
    return merging.difference(before, merging.regrouped(affected, trust, keys))


def _ask_for_comparison(
    connection: Connection, state: VolcanoState, source: str, changes: int
) -> None:
    if len(state.sources) > 1 or state.comparisons or source.startswith(TRUSTED_IMPORT):
        learnt = state.comparisons and all(each.pairs for each in state.compared.values())
        wait = _COMPARE_AGAIN_AFTER if learnt else _COMPARE_AFTER
        is_much = changes >= FEWEST_PAIRS * (50 if learnt else 1)
        due = utc_now() + wait * (not is_much)
        if state.compare_due is None or due < state.compare_due:
            volcanoes.set_state(connection, state.key, compare_due=due)


def _write(connection: Connection, state: VolcanoState, result: Merge, next_key: int) -> None:
    if not (reports := result.added + result.superseded):
        return
    volcanoes.set_state(connection, state.key, next_event_key=next_key)
    catalog = Catalog.from_events(report.event for report in reports)
    selected = Selection.model_validate(state.selection).mask(catalog, unsized=True).tolist()
    nearby = [False] * len(reports)
    if state.ring:
        nearby = Ring.model_validate(state.ring).mask(catalog).tolist()
    in_zones = {
        zone: Selection.model_validate(selection).mask(catalog, unsized=True).tolist()
        for zone, selection in volcanoes.zone_selections(connection, state.key).items()
    }
    revisions.write(connection, state.key, result, selected, nearby, in_zones, utc_now())
    preferred = [i for i, report in enumerate(reports) if report.preferred]
    touched = {state.key: [i for i in preferred if selected[i] or nearby[i]]}
    touched |= {z: [i for i in preferred if selected[i] and in_zones[z][i]] for z in in_zones}
    for key, rows in touched.items():
        if times := [reports[i].event.time for i in rows]:
            volcanoes.record_change(connection, key, min(times))
