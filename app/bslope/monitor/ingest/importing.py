"""Loading a catalogue file into a volcano, and taking it out again."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from itertools import compress

import numpy as np
from sqlalchemy import Connection

from bslope.catalog.copies import LONGEST_SHIFT_SECONDS
from bslope.catalog.event import Catalog, Event
from bslope.catalog.merging import IMPORT, TRUSTED_IMPORT, Merge
from bslope.catalog.selection import Selection, without_future
from bslope.config.volcanoes import Volcano
from bslope.errors import InputError
from bslope.monitor.ingest.import_warnings import find_doubt, find_warnings
from bslope.monitor.ingest.judge.case import solution
from bslope.monitor.ingest.storing import ingest, lock_known, retract
from bslope.monitor.registration import add_volcano
from bslope.store import imports, volcanoes
from bslope.store.events import Span, count_events, load_catalog
from bslope.store.imports import Import
from bslope.store.volcanoes import VolcanoState
from bslope.times import utc_now

_EVENTS_FOR_EXTENT = 5000


@dataclass(frozen=True)
class Imported:
    record: Import
    selected: Catalog  # the file's events that count, with the reasons for the others
    added: int  # how many more events the volcano has
    total: int
    doubt: str | None  # why it is refused unless it is forced
    warnings: list[str]


@dataclass(frozen=True)
class Undone:
    record: Import
    removed: int  # how many fewer events the volcano has
    total: int


def import_catalog(
    connection: Connection,
    volcano: Volcano,
    catalog: Catalog,
    files: str,
    dry_run: bool = False,
    force: bool = False,
    trusted: bool = False,
) -> Imported:
    """All or nothing. Events outside the selection are stored too, in case it is widened.

    A `trusted` import outranks the volcano's sources.
    """
    file = without_future(catalog)
    with connection.begin() as transaction:
        add_volcano(connection, volcano)
        state = volcanoes.read_state(connection, volcano.id, lock=True)
        selection = Selection.model_validate(state.selection)
        before, known = _count(connection, state), _known(connection, state, file)
        record, added = _store(connection, state, selection, file, files, trusted)
        total = _count(connection, state)
        doubt = find_doubt(added, known)
        if dry_run:
            transaction.rollback()
        elif doubt and not force:
            raise InputError(
                f"Nothing was imported: {doubt} Mend the file (--utc-offset gives its time zone), "
                "or if these really are other earthquakes, give --force."
            )
    selected = selection.apply(file, unsized=True)
    warnings = list(find_warnings(file, added, known, selection.circle))
    return Imported(record, selected, total - before, total, doubt, warnings)


def list_imports(connection: Connection, volcano_id: str) -> list[Import]:
    with connection.begin():
        state = volcanoes.read_states(connection, [volcano_id]).get(volcano_id)
        return imports.list_imports(connection, state.key) if state else []


def undo_import(connection: Connection, volcano_id: str, number: int | None = None) -> Undone:
    """By default the newest that stands. What it had outranked counts again."""
    with connection.begin():
        state = lock_known(connection, volcano_id)
        record = _chosen(imports.list_imports(connection, state.key), number, volcano_id)
        before = _count(connection, state)
        if record.source:
            retract(connection, state, record.source)
            # The rules run from the beginning, so that every alert raised since is judged again.
            volcanoes.record_change(connection, state.key)
            for zone in volcanoes.zone_selections(connection, state.key):
                imports.add(connection, zone, record)
                version = volcanoes.record_change(connection, zone)
                imports.mark_undone(connection, zone, record.number, utc_now(), version)
        version = volcanoes.read_state(connection, volcano_id).version
        imports.mark_undone(connection, state.key, record.number, utc_now(), version)
        total = _count(connection, state)
    return Undone(record, before - total, total)


def _count(connection: Connection, state: VolcanoState) -> int:
    return count_events(connection, Span(state.scope, events="all"))


def _chosen(records: list[Import], number: int | None, volcano_id: str) -> Import:
    for record in reversed(records):
        if record.number == number and record.undone_at:
            raise InputError(f"Import {number} has been undone already.")
        if number in (None, record.number) and not record.undone_at:
            return record
    what = "no import to undo" if number is None else f"no import {number}"
    raise InputError(f"{volcano_id} has {what}. `bslope imports {volcano_id}` lists them.")


def _known(connection: Connection, state: VolcanoState, file: Catalog) -> Catalog:
    """The volcano's events of the file's period, or failing those its newest."""
    if len(file):
        reach = timedelta(seconds=LONGEST_SHIFT_SECONDS)
        first, last = file.take(np.array([file.time.argmin(), file.time.argmax()]))
        span = Span(state.scope, first.time - reach, last.time + reach, events="all")
        if len(known := load_catalog(connection, span, with_ids=True)):
            return known
    return load_catalog(connection, Span(state.scope, newest=_EVENTS_FOR_EXTENT))


def _store(
    connection: Connection,
    state: VolcanoState,
    selection: Selection,
    file: Catalog,
    files: str,
    trusted: bool,
) -> tuple[Import, Catalog]:
    """Returns the import's record, and its selected events that match no stored one."""
    events, earlier = _with_distinct_ids(file), imports.list_imports(connection, state.key)
    number, now = len(earlier) + 1, utc_now()
    content = f"@{hashlib.sha256(repr(events).encode()).hexdigest()[:12]}"
    standing = [record.source for record in earlier if record.source and not record.undone_at]
    kind = TRUSTED_IMPORT if trusted else IMPORT
    repeats = standing and standing[-1].startswith(kind) and standing[-1].endswith(content)
    # Each import is a source of its own: two may use one name, and the same row numbers.
    source = None if repeats else f"{kind}{number}{content}"
    # On record first, as that is what ranks it.
    imports.add(connection, state.key, Import(number, files, source, now, 0, 0, 0))
    merge = ingest(connection, state, source, events) if source else Merge([], [])

    counted = {event.id for event in compress(events, selection.mask(file, unsized=True))}
    own = [r for r in merge.added if r.source == source and r.event.id in counted]
    added = [report.event for report in own if report.key >= state.next_event_key]
    displaced = {report.key: report.event for report in merge.superseded if report.preferred}
    changed = sum(r.preferred and _differ(r.event, displaced.get(r.key, r.event)) for r in own)
    record = Import(number, files, source, now, len(added), len(counted) - len(added), changed)
    imports.set_counts(connection, state.key, record)
    return record, Catalog.from_events(added)


def _differ(one: Event, other: Event) -> bool:
    return solution(one) != solution(other)


def _with_distinct_ids(catalog: Catalog) -> list[Event]:
    seen: Counter[str] = Counter()
    events = []
    for event in catalog:
        seen[event.id] += 1
        repeat = seen[event.id]
        events.append(event if repeat == 1 else event._replace(id=f"{event.id}~{repeat}"))
    return events
