"""The state of the volcanoes and of the service, for Prometheus.

The figures are read from the database at each scrape.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from typing import get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bslope.alerts.alert import RuleState
from bslope.api.context import Context, context_of
from bslope.api.problems import documented
from bslope.config.rules import SEVERITIES
from bslope.queries.status import Status
from bslope.stats.method import METHOD_VERSION
from bslope.stats.quality import Quality
from bslope.store import outbox
from bslope.store.connections import UNAVAILABLE, snapshot
from bslope.store.volcanoes import VolcanoState
from bslope.times import utc_now

router = APIRouter(tags=["Probes"])

_MEDIA_TYPE = "text/plain; version=0.0.4"
_VERSIONS = {"version": version("bslope"), "method_version": str(METHOD_VERSION)}

# promtool takes a lone "b" in a name for bytes, hence "bvalue".
MEANINGS = {
    "build_info": "Always 1, with `version` and `method_version`.",
    "database_up": "0 while the database does not answer. Volcanoes and receivers are then absent.",
    "configuration_current": "0 while this process has refused an edit of its configuration.",
    "volcano_info": "Always 1, with `name`, `source`, `simulated`, and for a zone `zone_of`.",
    "bvalue_now": "b_now: the b that the rules watch, from the newest events.",
    "bvalue_now_low": "The 95% interval of b_now.",
    "bvalue_now_high": "The 95% interval of b_now.",
    "bvalue_baseline": "The level that b_now is judged against.",
    "bvalue_ratio_low": "The 95% interval of b_now over that level.",
    "bvalue_ratio_high": "The 95% interval of b_now over that level.",
    "outlook_probability": "Chance of an earthquake of `magnitude` or more in so many `days`.",
    "outlook_usual_probability": "The same in any such span of this volcano's record.",
    "bvalue_disagreement": "1 while one of the papers' estimates lies far from b_now.",
    "bvalue": "The papers' b for the newest window.",
    "bvalue_low": "The 95% interval of b.",
    "bvalue_high": "The 95% interval of b.",
    "bvalue_peak": "Peak of the newest stochastic stack, which lags the newest event.",
    "bvalue_positive": "b-positive of the newest window.",
    "completeness_magnitude": "Mc of the newest window.",
    "complete_events": "Events at or above Mc in the newest window.",
    "events": "Events held. Deletions can lower it.",
    "events_last_day": "Events held for the last 24 hours.",
    "largest_magnitude_last_day": "The largest magnitude among them.",
    "quality": "1 for the `quality` of the newest estimate, 0 for the others.",
    "alert": "1 if any rule fires, here or in a zone; absent while b is unwatched; else 0.",
    "severity": "1 for the highest `severity` that fires, here or in a zone; 0 for the others.",
    "flag": "1 if the `rule` fires, 0 if it is quiet; absent if it is unknown or off.",
    "rule_state": "1 for the `state` that the `rule` is in, 0 for the others.",
    "data_age_seconds": "Time since the last poll that succeeded.",
    "last_event_age_seconds": "Time since the newest event.",
    "backlog_age_seconds": "How long changed events have waited for an estimate; 0 if none wait.",
    "job_failing": "1 while a job fails. If that cannot be stored, only its own process shows it.",
    "poll_failures": "Polls that have failed in a row.",
    "backfill_failures": "Backfill requests that have failed in a row.",
    "backfilling": "1 while older events are still to be fetched.",
    "history_pending": "1 while the stored series lag behind the events.",
    "unreadable_rows": "Rows of the source's replies that could not be read, so far.",
    "unconfirmed_deletions": "Events still counted that the source has stopped listing.",
    "lost_events": "Those of them that are held until the loss is accepted.",
    "messages": "Messages by `receiver` and `state`: `pending`, `delivered`, `failed`, `dropped`.",
    "delivery_delay_seconds": "How long a `receiver`'s oldest message has waited; 0 if none waits.",
}

# A name, its labels, and a value; None is unknown, and is left out.
Sample = tuple[str, Mapping[str, str], float | None]


@dataclass(frozen=True)
class _ServiceCollector(Collector):
    context: Context

    def collect(self) -> Iterable[Metric]:
        families: dict[str, Metric] = {}
        for name, labels, value in _samples(self.context):
            if value is not None:
                if name not in families:
                    families[name] = GaugeMetricFamily(f"bslope_{name}", MEANINGS[name])
                families[name].add_sample(f"bslope_{name}", dict(labels), value)
        return families.values()


def _samples(context: Context) -> Iterator[Sample]:
    config, now = context.config(), utc_now()
    yield "build_info", _VERSIONS, 1
    yield "configuration_current", {}, context.config_error() is None
    try:
        with context.status_pool.connect() as connection, snapshot(connection):
            states = context.failures.read_states(connection, config.volcanoes, summaries=False)
            statuses = context.board.read(connection, config.whole_volcanoes)
            tally = outbox.tally(connection)
    except UNAVAILABLE:
        yield "database_up", {}, 0
        return
    yield "database_up", {}, 1

    for status in (each for whole, *_ in statuses for each in (whole, *whole.zones)):
        for metric, labels, value in _of_volcano(status, states[status.id], now):
            yield metric, {"volcano": status.id, **labels}, value

    counted = {(receiver, state): (count, oldest) for receiver, state, count, oldest in tally}
    for receiver in config.webhooks:
        for state in get_args(outbox.DeliveryState):
            count, oldest = counted.get((receiver, state), (0, now))
            yield "messages", {"receiver": receiver, "state": state}, count
            if state == "pending":
                yield "delivery_delay_seconds", {"receiver": receiver}, _age(oldest, now)


def _of_volcano(status: Status, state: VolcanoState, now: datetime) -> Iterator[Sample]:
    simulated = str(status.simulated).lower()
    about = {"name": status.name, "source": status.source, "simulated": simulated}
    yield "volcano_info", about | ({"zone_of": status.zone_of} if status.zone_of else {}), 1
    plain = {
        "bvalue_now": status.b_now,
        "bvalue_now_low": status.b_now_low,
        "bvalue_now_high": status.b_now_high,
        "bvalue_baseline": status.b_baseline,
        "bvalue_ratio_low": status.b_ratio_low,
        "bvalue_ratio_high": status.b_ratio_high,
        "bvalue_disagreement": bool(status.disagreement) if status.b_now and status.b else None,
        "bvalue": status.b,
        "bvalue_low": status.b_low,
        "bvalue_high": status.b_high,
        "bvalue_peak": status.b_peak,
        "bvalue_positive": status.b_positive,
        "completeness_magnitude": status.mc,
        "complete_events": None if status.mc is None else status.n_complete,
        "events": status.events_total if status.computed_at else None,
        "events_last_day": status.events_24h if status.computed_at else None,
        "largest_magnitude_last_day": status.largest_magnitude_24h,
        "alert": status.alert,
        "data_age_seconds": _age(status.last_poll_time, now),
        "last_event_age_seconds": _age(status.last_event_time, now),
        "backlog_age_seconds": _age(state.waiting_since or now, now),
        "job_failing": status.job_error is not None,
        "backfilling": status.backfilling,
        "history_pending": status.history_pending,
    }
    of_the_source = {
        "poll_failures": state.poll_failures,
        "backfill_failures": state.backfill_failures,
        "unreadable_rows": status.unreadable_rows,
        "unconfirmed_deletions": status.unconfirmed_deletions,
        "lost_events": status.lost_events,
    }
    for name, value in (plain if status.zone_of else plain | of_the_source).items():
        yield name, {}, value
    for row in status.outlook:
        asked = {"days": str(row.days), "magnitude": f"{row.magnitude:g}"}
        yield "outlook_probability", asked, row.probability
        yield "outlook_usual_probability", asked, row.usual_probability
    for quality in get_args(Quality):
        yield "quality", {"quality": quality}, quality == status.quality
    for severity in SEVERITIES:
        yield "severity", {"severity": severity}, severity == status.severity
    for rule, current in status.rules.items():
        yield "flag", {"rule": rule}, {"firing": 1, "quiet": 0}.get(current)
        for possible in get_args(RuleState):
            yield "rule_state", {"rule": rule, "state": possible}, possible == current


def _age(time: datetime | None, now: datetime) -> float | None:
    return None if time is None else round(max((now - time).total_seconds(), 0), 3)


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401))
def metrics(request: Request) -> Response:
    """In Prometheus's text format. A value that is not known is absent, never 0."""
    return Response(generate_latest(_ServiceCollector(context_of(request))), media_type=_MEDIA_TYPE)
