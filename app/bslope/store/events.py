"""Reading the events that count, as they stand or as they were known at some time."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, text

from bslope.catalog.comparing import Comparison, on_one_scale
from bslope.catalog.corrections import Correction, correct
from bslope.catalog.event import Catalog, Event
from bslope.catalog.geography import Box
from bslope.catalog.merging import Report
from bslope.stats.local_completeness import LEVEL_REACH
from bslope.stats.magnitude_grid import GRID_EVENTS
from bslope.stats.sequence import EventSequence, Indices, in_order_of_time, make_sequence
from bslope.store.connections import BINARY
from bslope.times import from_microseconds, to_microseconds

_POSTGRES_EPOCH = 946_684_800_000_000  # 2000-01-01 in microseconds since 1970
_SEPARATOR = "\x1f"
_NUMBERS = ["latitude", "longitude", "depth_km", "magnitude"]
_Columns = tuple[NDArray[np.int64], NDArray[np.float64], list[list[Any]]]

# Those that b rests on; all that are selected, with a magnitude or not; or those of the ring.
Events = Literal["sized", "all", "nearby"]
# Worked out once for a query, and null for nearly every volcano.
_FLOORS = """(SELECT jsonb_object_agg(c.key, c.value) FROM volcanoes v, jsonb_each(v.comparisons) c
    WHERE v.key = :volcano AND c.value ->> 'least_from' IS NOT NULL) -> source"""
_SIZED = f"""selected AND magnitude IS NOT NULL AND coalesce(
    magnitude >= CAST({_FLOORS} ->> 'least_magnitude' AS float8) - 1e-6
    OR time < CAST({_FLOORS} ->> 'least_from' AS timestamptz), true)"""
_MARKED = {"sized": _SIZED, "all": "selected", "nearby": "nearby"}


class Scope(NamedTuple):
    """The keys of a volcano, and perhaps of one of its zones."""

    volcano: int
    zone: int | None = None


class Cut(NamedTuple):
    """Puts a catalogue at a past moment: only the events before `end`, as known at `as_of`."""

    end: datetime | None = None
    as_of: datetime | None = None


UNCUT = Cut()


@dataclass(frozen=True)
class Span:
    """Some of a volcano's events."""

    scope: Scope
    start: datetime | None = None  # inclusive
    end: datetime | None = None  # exclusive
    as_of: datetime | None = None
    newest: int | None = None  # only this many, and any that tie in time with the last of them
    numbers: list[int] | None = None  # only these, counting from 1 in order of time
    events: Events = "sized"
    min_magnitude: float | None = None
    updated_after: datetime | None = None
    attributed: bool = False  # with each event's source and review status

    @property
    def values(self) -> dict[str, Any]:
        return vars(self) | self.scope._asdict()

    @property
    def known(self) -> str:
        if self.as_of:
            return "seen_at <= :as_of AND (superseded_at IS NULL OR superseded_at > :as_of)"
        return "superseded_at IS NULL"

    def sql(self, columns: str) -> str:
        tests = [f"volcano = :volcano AND preferred AND {self.known}", _MARKED[self.events]]
        if self.scope.zone is not None:
            tests.append("selected AND :zone = ANY(zones)")
        tests += ["time >= :start"] * bool(self.start) + ["time < :end"] * bool(self.end)
        tests += ["magnitude >= :min_magnitude - 1e-6"] * (self.min_magnitude is not None)
        tests += ["seen_at > :updated_after"] * bool(self.updated_after)
        rows = f"revisions WHERE {' AND '.join(tests)}"
        if self.numbers is not None:
            numbered = f"SELECT {columns}, row_number() OVER (ORDER BY time) AS n FROM {rows}"
            return f"SELECT * FROM ({numbered}) e WHERE n = ANY(CAST(:numbers AS bigint[]))"
        query = f"SELECT {columns} FROM {rows}"
        if self.newest is None:
            return query
        return f"{query} ORDER BY time DESC FETCH FIRST {int(self.newest)} ROWS WITH TIES"


def count_events(connection: Connection, span: Span) -> int:
    query = text(f"SELECT count(*) FROM ({span.sql('time')}) e")
    return int(connection.execute(query, span.values).scalar_one())


def tally_since(
    connection: Connection, scopes: Collection[Scope], start: datetime, cut: Cut = UNCUT
) -> dict[Scope, tuple[int, float | None]]:
    """For each, the number of events from `start` on and their largest magnitude."""
    span = Span(Scope(0), start, *cut, events="all")
    events = span.sql("magnitude, zones").replace(":volcano", "wanted.key")
    query = f"""
        SELECT key, zone, n, largest
        FROM unnest(CAST(:keys AS int[]), CAST(:zones AS int[])) AS wanted(key, zone), LATERAL (
            SELECT count(*) AS n, max(magnitude) AS largest FROM ({events}) e
            WHERE zone IS NULL OR zone = ANY(zones)) tally"""
    wanted = {"keys": [s.volcano for s in scopes], "zones": [s.zone for s in scopes]}
    rows = connection.execute(text(query), span.values | wanted)
    return {Scope(key, zone): (count, largest) for key, zone, count, largest in rows}


def first_changed_after(connection: Connection, volcano: int, time: datetime) -> datetime | None:
    """The time of the oldest event that has been added, revised or deleted since then."""
    query = """SELECT min(time) FROM revisions
        WHERE volcano = :volcano AND (seen_at > :time OR superseded_at > :time)"""
    first: datetime | None = connection.scalar(text(query), {"volcano": volcano, "time": time})
    return first


def bounds(connection: Connection, span: Span) -> Box | None:
    """The least and greatest latitude and longitude of the located events."""
    query = f"""
        SELECT min(latitude), max(latitude), min(longitude), max(longitude)
        FROM ({span.sql("latitude, longitude")}) e WHERE latitude + longitude < 'Infinity'"""
    row = connection.execute(text(query), span.values).one()
    return None if row[0] is None else Box(*row)


def event_types(connection: Connection, span: Span) -> list[str | None]:
    query = text(f"SELECT DISTINCT event_type FROM ({span.sql('event_type')}) e")
    return list(connection.scalars(query, span.values))


def pauses_around(connection: Connection, scope: Scope, probes: Indices) -> Indices:
    """The times of the events on either side of each probe time that has both, in microseconds."""
    span = Span(scope)
    events = f"FROM ({span.sql('time')}) e"
    query = f"""
        SELECT (SELECT max(time) {events} WHERE time <= probe),
               (SELECT min(time) {events} WHERE time > probe)
        FROM unnest(CAST(:probes AS timestamptz[])) AS probe"""
    values = span.values | {"probes": [from_microseconds(probe) for probe in probes]}
    pairs = [pair for pair in connection.execute(text(query), values) if all(pair)]
    return np.array([[*map(to_microseconds, pair)] for pair in pairs], np.int64).reshape(-1, 2)


def load_sequence(connection: Connection, span: Span, bin_width: float) -> EventSequence:
    """The newest events come out as in the whole catalogue: older ones give grid and levels."""
    wider = replace(span, newest=span.newest and span.newest + GRID_EVENTS + LEVEL_REACH)
    scale = _scale(connection, span.scope.volcano)
    texts = ["magnitude_type", *["source"] * bool(scale.comparisons)]
    times, numbers, (types, *sources) = _load(connection, wider, _NUMBERS, texts)
    latitude, longitude, depth, magnitudes = numbers
    used: tuple[str, ...] = ()
    if any(scale):
        blank, time = np.full(len(times), None), times.view("datetime64[us]")
        values = latitude, longitude, depth, magnitudes, _with_none(types)
        source = _with_none(sources[0]) if sources else None
        corrected = scale.apply(Catalog(blank, time, *values, blank, source=source))
        magnitudes, used = corrected.magnitude, corrected.corrections
        types = corrected.magnitude_type.tolist()
    events = make_sequence(times, magnitudes, types, bin_width, numbers[:3].T)
    events = replace(events, corrections=used)
    return events.take(slice(-span.newest, None)) if span.newest else events


def load_catalog(connection: Connection, span: Span, with_ids: bool = False) -> Catalog:
    """In order of time, and then of id. Under their ids, events are as published: uncorrected."""
    scale = _Scale() if with_ids else _scale(connection, span.scope.volcano)
    texts = ["magnitude_type", "event_type", *["source_id"] * with_ids]
    texts += ["source", "review_status"] * (span.attributed or bool(scale.comparisons))
    times, (latitude, longitude, depth, magnitude), words = _load(connection, span, _NUMBERS, texts)
    named = dict(zip(texts, words, strict=True))
    ids = np.array(named.pop("source_id"), object) if with_ids else np.full(len(times), "", object)
    order = np.argsort(times, kind="stable")
    if with_ids and not np.diff(times[order]).all():
        order = np.lexsort((magnitude, ids, times))
    columns: dict[str, Any] = {name: _with_none(column) for name, column in named.items()}
    catalog = Catalog(ids, times.view("M8[us]"), latitude, longitude, depth, magnitude, **columns)
    return scale.apply(catalog.take(order))


def load_reported(connection: Connection, volcano: int, sources: list[str]) -> Catalog:
    """What these sources say of the selection, whether it counts or is outranked. With no ids."""
    query = """SELECT * FROM revisions WHERE volcano = :volcano
        AND superseded_at IS NULL AND selected AND source = ANY(:sources)"""
    values = {"volcano": volcano, "sources": sources}
    times, numbers, (types,) = _packed(connection, query, values, _NUMBERS, ["magnitude_type"])
    latitude, longitude, depth, magnitude = numbers
    blank, time = np.full(len(times), None), times.view("M8[us]")
    catalog = Catalog(blank, time, latitude, longitude, depth, magnitude, _with_none(types), blank)
    return catalog.take(in_order_of_time(times, *numbers)[0])


def other_reports(connection: Connection, span: Span) -> dict[tuple[str, str], list[Report]]:
    """Those that are outranked, under the source and id of each event that has any."""
    # No index has past reports, so the planner must not look for them again for each event.
    query = f"""
        WITH o AS {"MATERIALIZED" * bool(span.as_of)} (
            SELECT * FROM revisions WHERE volcano = :volcano AND NOT preferred AND {span.known})
        SELECT e.source, e.source_id, o.event_key, o.source, o.review_status, o.source_id, o.time,
            o.latitude, o.longitude, o.depth_km, o.magnitude, o.magnitude_type, o.event_type
        FROM ({span.sql("source, source_id, event_key")}) e
        JOIN o USING (event_key) ORDER BY o.source"""
    found = defaultdict(list)
    for source, name, key, other, status, *event in connection.execute(text(query), span.values):
        found[source, name].append(
            Report(key, other, Event(*event)._replace(review_status=status), False)
        )
    return found


def load_numbers(connection: Connection, span: Span, located: bool) -> Catalog:
    """`load_catalog` for who needs only times, magnitudes and perhaps places, in half the time."""
    if any(_scale(connection, span.scope.volcano)):  # it goes by source, type and place
        return load_catalog(connection, span)
    times, numbers, _ = _load(connection, span, _NUMBERS if located else ["magnitude"], [])
    order = np.argsort(times, kind="stable")
    *place, magnitude = (column[order] for column in numbers)
    no_number, no_text = (np.broadcast_to(np.array(none), len(times)) for none in (np.nan, None))
    latitude, longitude, depth = place or [no_number] * 3
    time = times[order].view("datetime64[us]")
    return Catalog(no_text, time, latitude, longitude, depth, magnitude, no_text, no_text)


class _Scale(NamedTuple):
    """From magnitudes as they are published to those of the statistics."""

    comparisons: Mapping[str, Comparison] = {}
    corrections: Sequence[Correction] = ()

    def apply(self, catalog: Catalog) -> Catalog:
        converted = on_one_scale(catalog, self.comparisons) if self.comparisons else catalog
        return correct(converted, self.corrections)


def _scale(connection: Connection, volcano: int) -> _Scale:
    query = text("SELECT comparisons, corrections FROM volcanoes WHERE key = :key")
    compared, corrections = connection.execute(query, {"key": volcano}).first() or ({}, ())
    comparisons = {name: Comparison.model_validate(each) for name, each in compared.items()}
    return _Scale(comparisons, list(map(Correction.model_validate, corrections)))


def _load(connection: Connection, span: Span, numbers: list[str], texts: list[str]) -> _Columns:
    query = span.sql(", ".join(["time", *numbers, *texts]))
    return _packed(connection, query, span.values, numbers, texts)


def _packed(
    connection: Connection, query: str, values: dict[str, Any], numbers: list[str], texts: list[str]
) -> _Columns:
    """Each column comes as one packed value: a Python object for each cell is ten times slower."""
    packed = ["timestamptz_send(time)", *(f"float8send(coalesce({n}, 'NaN'))" for n in numbers)]
    columns = [f"string_agg({' || '.join(packed)}, '')"]
    columns += [f"string_agg(replace(coalesce({t}, ''), chr(31), ' '), chr(31))" for t in texts]
    whole = text(f"SELECT {', '.join(columns)} FROM ({query}) e")
    data, *joined = connection.execute(whole, values, execution_options=BINARY).one()
    rows = np.frombuffer(data or b"", [("time", ">i8"), ("numbers", ">f8", (len(numbers),))])
    words: list[list[Any]] = [column.split(_SEPARATOR) if len(rows) else [] for column in joined]
    return rows["time"].astype(np.int64) + _POSTGRES_EPOCH, rows["numbers"].T.astype(float), words


def _with_none(names: list[str]) -> NDArray[np.object_]:
    shared = {name: name or None for name in set(names)}
    return np.array(list(map(shared.__getitem__, names)), object)
