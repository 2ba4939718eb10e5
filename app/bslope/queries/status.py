"""A volcano's status: its stored summary, and what only the clock can say."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated, NamedTuple

from pydantic import Field
from sqlalchemy import Connection

from bslope.alerts.alert import RuleReport, RuleState
from bslope.alerts.duty import Silence, holds_for
from bslope.alerts.recent import Centre, Trend
from bslope.alerts.rules.assessment import cannot_tell
from bslope.alerts.rules.no_events import blinded
from bslope.analysis.limits import describe_limits
from bslope.analysis.outlook.present import QuotedChance, current_chances
from bslope.analysis.rows import no_estimate
from bslope.config.rules import Severity, gravest
from bslope.config.volcanoes import Volcano
from bslope.monitor.compute.stored_summary import SUMMARY, StoredSummary, Summary, waiting_reports
from bslope.monitor.failures import job_error
from bslope.monitor.notify.feed_rules import feed_reports
from bslope.monitor.staleness import partial_outage
from bslope.queries.notices import Level, Notice, find_notices, worst_first
from bslope.queries.situation import Picture, Seismicity
from bslope.queries.sources import SourceStatus, conversions, source_statuses
from bslope.results import RecordedChance
from bslope.stats.method import METHOD_VERSION
from bslope.store import silences
from bslope.store.events import UNCUT, Cut, Span, count_events, tally_since
from bslope.store.volcanoes import VolcanoState
from bslope.times import to_microseconds, with_local_times

_DOUBTS = {
    "stale": "the data are out of date",
    "data_loss": "the source has lost events",
    "bad_data": "the source lists bad rows",
    "data_in_doubt": "the source's last reply looks damaged",
    "no_events": "no events are coming",
    "job_failing": "the service is failing",
    "ended": "the volcano is no longer watched",
}


@dataclass(frozen=True, kw_only=True)
class Rewound:
    time: Annotated[datetime, Field(description="The past moment that the status is of")]
    as_of: Annotated[datetime | None, Field(description="Null for today's catalogue")]
    settings_changed: Annotated[bool, Field(description="Since then. Today's are used")]


@dataclass(frozen=True, kw_only=True)
class Nearby:
    """As the status has them for the volcano's own events."""

    radius_km: Annotated[float | None, Field(description="Events farther off are not seen")]
    events_24h: int
    largest_magnitude_24h: float | None
    trend: Trend | None
    centre: Centre | None


@dataclass(frozen=True, kw_only=True)
class _Headline:
    """A base of its own only so that these fields come first."""

    id: str
    name: str
    zone_of: Annotated[str | None, Field(description="For a zone, its volcano's id")]
    simulated: bool
    situation: Annotated[
        str, Field(description="The whole picture in one sentence, the most pressing first")
    ]
    headline: Annotated[str, Field(description="Its most pressing part")]
    trend: Annotated[
        Trend | None,
        Field(
            description="Of the event rate. Null on a record of under 12 hours, and where missing"
            " data could pass for a fall"
        ),
    ]
    rewound: Annotated[Rewound | None, Field(description="Null for the present")] = None
    alert: Annotated[
        int | None,
        Field(
            description="1 if a rule fires, here or in a zone. Otherwise 0, or null if the b "
            "rules are unknown, the data look damaged, a job fails, or the volcano's "
            "`end` has passed"
        ),
    ]
    flags: Annotated[tuple[str, ...], Field(description="Its own rules that are firing")]
    state: Annotated[
        Level,
        Field(
            description="`firing`; `stale` if the data are in doubt; `blind` if a change could go"
            " unseen; else `calm`. Show this rather than work out your own"
        ),
    ]
    severity: Annotated[
        Severity | None, Field(description="The highest that fires, here or in a zone; else null")
    ]


@dataclass(frozen=True, kw_only=True)
class Status(Summary, _Headline):
    """The estimate for the newest window, the flags, and the health of the data behind them."""

    rules: Annotated[dict[str, RuleState], Field(description="Each rule's state")]
    notices: Annotated[tuple[Notice, ...], Field(description="Why it is not calm, worst first")]
    silences: Annotated[
        tuple[Silence, ...], Field(description="Those in force. They change no flag")
    ]
    events_24h: Annotated[int, Field(description="Of the events in the 24 hours up to now")]
    largest_magnitude_24h: Annotated[
        float | None, Field(description="Of the events in the 24 hours up to now")
    ]
    centre: Annotated[Centre | None, Field(description="The median place of the last day's events")]
    nearby: Annotated[
        Nearby | None, Field(description="The events around the selection, while that rule fires")
    ]
    quoted_chance: Annotated[
        QuotedChance | None, Field(description="The chance that the situation quotes, in words")
    ]
    outlook: Annotated[
        tuple[RecordedChance, ...],
        Field(description="The rows of the outlook, without their words"),
    ]
    latitude: float | None
    longitude: float | None
    gvp_number: Annotated[
        int | None, Field(description="Its number in the Global Volcanism Program")
    ]
    limits: Annotated[str, Field(description="Its selection in words")]
    timezone: Annotated[str | None, Field(description="An IANA name, for local time")]
    source: Annotated[str, Field(description="The most trusted source")]
    sources: Annotated[tuple[SourceStatus, ...], Field(description="In order of trust")]
    credit: Annotated[str, Field(description="Whose events they are")]
    magnitude_corrections: Annotated[tuple[str, ...], Field(description="The corrections in force")]
    last_poll_time: Annotated[
        datetime | None, Field(description="Of the last poll or post that succeeded")
    ]
    source_error: Annotated[str | None, Field(description="Why polling or backfill is failing")]
    job_error: Annotated[
        str | None, Field(description="Why bslope's own work is failing, as on a full disk")
    ]
    backfilling: Annotated[bool, Field(description="Older events are still to be fetched")]
    history_pending: Annotated[bool, Field(description="The series lag behind the events")]
    unreadable_rows: Annotated[
        int, Field(description="Bad rows in the source's replies so far, each counted once")
    ]
    unconfirmed_deletions: Annotated[
        int, Field(description="Events that still count, though the source no longer lists them")
    ]
    lost_events: Annotated[
        int, Field(description="Those of them that are held until the loss is accepted")
    ]
    zones: Annotated[
        tuple["Status", ...], Field(description="The status of each of its zones")
    ] = ()


class Pictured(NamedTuple):
    status: Status
    picture: Picture


class LastDay(NamedTuple):
    events: int = 0
    largest: float | None = None
    nearby: int = 0  # counted only while that rule fires


def gather_statuses(
    connection: Connection,
    volcanoes: Collection[Volcano],
    states: Mapping[str, VolcanoState],
    now: datetime,
) -> list[Status]:
    """`states` must hold those of the volcanoes' zones too."""
    last_days = count_last_day(connection, states, now)
    quiet = silences.in_force(connection, states, now)

    def status_of(volcano: Volcano) -> Pictured:
        zones = [status_of(zone) for zone in volcano.zones]
        return build_status(volcano, states[volcano.id], now, last_days[volcano.id], quiet, zones)

    return [status_of(volcano).status for volcano in volcanoes]


def count_last_day(
    connection: Connection, states: Mapping[str, VolcanoState], now: datetime, cut: Cut = UNCUT
) -> dict[str, LastDay]:
    start = now - timedelta(days=1)
    tallies = tally_since(connection, [state.scope for state in states.values()], start, cut)

    def nearby(state: VolcanoState) -> int:
        report = state.summary["rule_details"].get("nearby") if state.summary else None
        if not report or report["state"] != "firing":
            return 0
        return count_events(connection, Span(state.scope, start, *cut, events="nearby"))

    return {name: LastDay(*tallies[state.scope], nearby(state)) for name, state in states.items()}


def _zones_flags(zones: Sequence[Pictured], own_flags: Collection[str]) -> list[Notice]:
    """Whoever polls a volcano must learn of a flag in any part of it."""
    return [
        replace(notice, zone=zone.id)
        for zone, _ in zones
        for notice in zone.notices
        if notice.code in zone.flags and not (notice.level == "stale" and notice.code in own_flags)
    ]


def _severity(notices: tuple[Notice, ...]) -> Severity | None:
    severities = [notice.severity for notice in notices if notice.severity]
    return gravest(*severities) if severities else None


def build_status(
    volcano: Volcano,
    state: VolcanoState,
    now: datetime,
    last_day: LastDay,
    quiet: Collection[Silence] = (),
    zones: Sequence[Pictured] = (),
    recorded: Mapping[str, RuleReport] | None = None,
) -> Pictured:
    """`recorded` are reports about the feed that the state no longer shows."""
    whole = _stored_summary(volcano, state)
    summary = {name: getattr(whole, name) for name in Summary.__dataclass_fields__}
    # The settings may have changed since the summary was stored.
    waiting, stored = (
        waiting_reports(volcano, "Waiting for its first run."),
        summary.pop("rule_details"),
    )
    known = _with_volcanos_gap(waiting | stored, state) | feed_reports(volcano, state, now)
    known |= recorded or {}
    details = {name: known[name] for name, _ in volcano.rules}
    rules: dict[str, RuleState] = {name: report.state for name, report in details.items()}
    flags = tuple(name for name in rules if rules[name] == "firing")
    b_states = {rules["b_drop"], rules["b_rise"]}
    unwatched = "unknown" in b_states or (b_states == {"off"} and summary["b"] is None)
    ended, failure = volcano.has_ended(now), job_error(state, now)
    notices = find_notices(summary, details, state, failure, ended)
    in_part = partial_outage(volcano, state, now)  # b and the outlook then go on
    doubts = _DOUBTS.keys() - ({"stale"} if in_part else set())
    if cause := next((_DOUBTS[n.code] for n in notices if n.code in doubts), None):
        summary["assessment"] = _in_doubt(summary["assessment"], cause, "firing" in b_states)
    if in_zones := _zones_flags(zones, flags):
        notices = tuple(worst_first([*notices, *in_zones]))
    time = to_microseconds(now)
    ring = Seismicity(whole.recent_nearby, time, last_day.nearby)
    doubt = cause or _not_yet_known(state)
    outlook = current_chances(whole.outlook_history, time, volcano.outlook_magnitudes, bool(doubt))
    picture = Picture(
        own=Seismicity(whole.recent, time, last_day.events, whole.background_per_day),
        nearby=ring if "nearby" in flags else None,
        reports=details,
        doubt=doubt or in_part,
        b_now=whole.b_now,
        b_baseline=whole.b_baseline,
        outlook=outlook,
        zones=[(zone.name, seen) for zone, seen in zones],
    )
    unsure = unwatched or ended or failure or state.data_in_doubt
    compared = state.compared
    status = Status(
        **summary,
        situation=with_local_times(picture.situation, volcano.timezone),
        headline=with_local_times(picture.headline, volcano.timezone),
        nearby=_nearby(volcano, picture),
        quoted_chance=picture.chance,
        trend=picture.trend,
        centre=picture.own.centre,
        outlook=outlook,
        zones=tuple(zone for zone, _ in zones),
        rule_details=details,
        id=volcano.id,
        name=volcano.name,
        zone_of=volcano.parent.id if volcano.parent else None,
        silences=tuple(silence for silence in quiet if holds_for(silence, volcano.id)),
        events_24h=last_day.events,
        largest_magnitude_24h=last_day.largest,
        latitude=volcano.place.latitude,
        longitude=volcano.place.longitude,
        gvp_number=volcano.gvp_number,
        limits=describe_limits(volcano.selection),
        timezone=volcano.timezone,
        simulated=volcano.simulated,
        flags=flags,
        state=notices[0].level if notices else "calm",
        severity=_severity(notices),
        notices=notices,
        rules=rules,
        alert=1 if flags or in_zones else None if unsure else 0,
        source=volcano.source_name,
        sources=source_statuses(volcano, state, compared, now),
        credit=volcano.credit,
        magnitude_corrections=(*conversions(compared), *map(str, volcano.corrections)),
        last_poll_time=state.last_poll_time,
        source_error=state.poll_error or state.backfill_error,
        job_error=failure,
        backfilling=state.backfilling,
        history_pending=state.series_pending,
        unreadable_rows=state.unreadable_rows,
        unconfirmed_deletions=state.unconfirmed_deletions,
        lost_events=state.lost_events,
    )
    return Pictured(status, picture)


def _nearby(volcano: Volcano, picture: Picture) -> Nearby | None:
    if not (ring := picture.nearby):
        return None
    return Nearby(
        radius_km=volcano.ring.outer.radius_km if volcano.ring else None,
        events_24h=ring.events_24h,
        largest_magnitude_24h=ring.peak_24h,
        trend=picture.nearby_pace.trend if picture.nearby_pace else None,
        centre=ring.centre,
    )


def _not_yet_known(state: VolcanoState) -> str | None:
    if state.last_poll_time is None:
        return "the source has not answered yet"
    return "older events are still being fetched" if state.rules_wait else None


def _with_volcanos_gap(
    details: dict[str, RuleReport], state: VolcanoState
) -> dict[str, RuleReport]:
    """A zone's gaps are longer than its volcano's, so it would be late to doubt the catalogue."""
    if not (state.of_volcano and state.of_volcano.summary):
        return details
    report = SUMMARY.validate_python(state.of_volcano.summary).rule_details.get("no_events")
    has_stopped = report and report.state == "firing"
    return blinded(details | {"no_events": report}) if report and has_stopped else details


def _stored_summary(volcano: Volcano, state: VolcanoState) -> StoredSummary:
    if state.summary is not None:
        return SUMMARY.validate_python(state.summary)
    return StoredSummary(
        **no_estimate(),
        estimator=volcano.method.estimator,
        assessment=cannot_tell("no events have come yet"),
        rule_details=waiting_reports(volcano, "Waiting for the first events."),
        method_version=METHOD_VERSION,
        settings_hash=volcano.settings_hash,
    )


def _in_doubt(assessment: str, cause: str, changed: bool) -> str:
    """A change is still told. The lack of one is not: that would be an all-clear."""
    return f"{assessment.removesuffix('.')}; but {cause}." if changed else cannot_tell(cause)
