"""The rules about the feed: `stale`, `data_loss` and `bad_data`.

They judge a volcano's state and not its events. API processes run them too, so that they outlive
the workers.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection

from bslope.alerts.alert import Alert, Episode, RuleReport, Update
from bslope.alerts.reconcile import RECONFIGURED, Run, reconcile
from bslope.alerts.rules.activity import NO_ACTIVITY
from bslope.alerts.rules.watch import finished
from bslope.alerts.updating import untold
from bslope.config.loading import Config
from bslope.config.volcanoes import Volcano
from bslope.monitor.ingest.findings import Finding, bad_data_finding, loss_finding
from bslope.monitor.notify.announcing import record
from bslope.monitor.registration import in_force
from bslope.monitor.staleness import stale_finding
from bslope.stats.method import METHOD_VERSION
from bslope.store import alerts, volcanoes
from bslope.store.volcanoes import VolcanoState
from bslope.times import to_microseconds, utc_now

_BLIND = "no source is left, so the data are out of date"


class _FeedRule(NamedTuple):
    title: str
    find: Callable[[Volcano, VolcanoState, datetime], Finding | None]
    recovery: Callable[[Alert, VolcanoState], str | None]  # None unless the data have ended it


def _current_again(alert: Alert, state: VolcanoState) -> str | None:
    polled_since = state.last_poll_time is not None and state.last_poll_time > alert.onset_time
    current = polled_since and state.waiting_since != alert.onset_time
    return "the data are current again" if current else None


def _settled(alert: Alert, state: VolcanoState) -> str | None:
    if state.loss_accepted_at and state.loss_accepted_at >= alert.onset_time:
        return "the operator accepted the source's change"
    # A change of source leaves nothing covered.
    return "the source has been mended" if state.covered_from else None


_RULES = {
    "stale": _FeedRule("the data are out of date", stale_finding, _current_again),
    "data_loss": _FeedRule(
        "the source has lost events", lambda _, state, now: loss_finding(state), _settled
    ),
    "bad_data": _FeedRule(
        "the source lists bad rows", lambda _, state, now: bad_data_finding(state), _settled
    ),
}


def _episode(volcano: Volcano, state: VolcanoState, name: str, now: datetime) -> Episode | None:
    rule = getattr(volcano.rules, name)
    if not (finding := rule.enabled and _RULES[name].find(volcano, state, now)):
        return None
    severity = rule.severity or rule.least_severity
    wait = timedelta(seconds=finding.evidence.get("limit_seconds", 0))
    said: dict[str, Any] = {
        "summary": finding.summary,
        "evidence": finding.evidence,
        "severity": severity,
    }
    return Episode(
        rule=name,
        kind=name,
        fired_at=finding.since + wait,
        onset_time=finding.since,
        title=finding.title or _RULES[name].title,
        **said,
        fired_severity=severity,
        updates=tuple(
            Update(kind="escalated", time=time, title=_BLIND, **said)
            for time in filter(None, [finding.blind_at])
        ),
    )


def feed_reports(volcano: Volcano, state: VolcanoState, now: datetime) -> dict[str, RuleReport]:
    """Worked out when the status is read, so that they show with every worker dead."""
    reports = {}
    for name in _RULES:
        if episode := _episode(volcano, state, name, now):
            reports[name] = RuleReport(
                state="firing", severity=episode.severity, note=episode.summary
            )
        elif getattr(volcano.rules, name).enabled:
            reports[name] = RuleReport(state="quiet" if state.last_poll_time else "unknown")
        else:
            reports[name] = RuleReport(state="off")
    return reports


def watch_feeds(connection: Connection, config: Config) -> None:
    now = utc_now()
    with connection.begin():
        states = volcanoes.read_states(connection, config.volcanoes, summaries=False)
        firing = alerts.firing_rules(connection, config.volcanoes)
        # Only with several sources can an outage grow, and so need an update.
        several = [name for name, rule in firing if rule == "stale" and states[name].several]
        outages = alerts.find_alerts(connection, several, rules=["stale"], states=["firing"])
    on_record = {(alert.volcano, alert.rule): alert for alert in outages}
    for watched, state in states.items():
        volcano = config.volcanoes[watched]
        for name in _RULES:
            fires = (watched, name) in firing
            episode = _own_episode(volcano, state, name, now, fires)
            alert = on_record.get((watched, name))
            if (episode is not None) != fires or (episode and alert and _has_news(episode, alert)):
                with connection.begin():
                    _judge(connection, config, volcano, name)


def _going_on(episode: Episode, alert: Alert) -> Episode:
    """It is one outage, whichever source has been down longest."""
    return replace(episode, onset_time=alert.onset_time, fired_at=alert.fired_at)


def _has_news(episode: Episode, alert: Alert) -> bool:
    news = untold(alert, _going_on(episode, alert), [alert], NO_ACTIVITY, None, utc_now())
    return any(update.kind == "escalated" for update in news)


def _own_episode(
    volcano: Volcano, state: VolcanoState, name: str, now: datetime, fires: bool
) -> Episode | None:
    """A volcano's alert speaks for its zones. One raises its own only if it alone is stuck."""
    shared = (
        volcano.parent
        and state.of_volcano
        and _episode(volcano.parent, state.of_volcano, name, now)
    )
    return None if shared and not fires else _episode(volcano, state, name, now)


def _judge(connection: Connection, config: Config, volcano: Volcano, name: str) -> None:
    state, now = volcanoes.read_state(connection, volcano.id, lock=True), utc_now()
    stored = alerts.find_alerts(connection, [volcano.id], rules=[name], newest=1)
    firing = next((alert for alert in stored if alert.state == "firing"), None)
    episode, enabled = (
        _own_episode(volcano, state, name, now, bool(firing)),
        getattr(volcano.rules, name).enabled,
    )
    if firing and episode:
        episode = _going_on(episode, firing)
    recovery = firing and enabled and not episode and _RULES[name].recovery(firing, state)
    if firing and recovery:
        episode = finished(
            firing, "resolved", to_microseconds(now), recovery, f"{recovery.capitalize()}."
        )
    # A process with outdated settings may raise the alert, but not overrule one with the new.
    overrules = episode is None or any(
        a.resolved_at and a.onset_time == episode.onset_time for a in stored
    )
    if overrules and not in_force(volcano, state):
        return
    run = Run(
        episodes=[episode] if episode else [],
        rules=[name] * enabled,
        now=now,
        to_alert=partial(
            Alert.of,
            volcano=volcano.id,
            method_version=METHOD_VERSION,
            settings_hash=volcano.settings_hash,
        ),
        newest_event=now,
        changed=None if episode else RECONFIGURED,
    )
    record(connection, config, reconcile(stored, run), now)
