"""Raising and ending `stale` and `data_loss`, which are about the feed and not the events.

API processes run this too, so that it outlives the workers.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from bslope.alerts.alert import Alert, Episode, RuleReport
from bslope.alerts.reconcile import RECONFIGURED, TURNED_OFF, Updates, end
from bslope.config.loading import Config
from bslope.config.rules import RuleName
from bslope.config.volcanoes import Volcano
from bslope.monitor.data_loss import loss_episode
from bslope.monitor.notify.announcing import record
from bslope.monitor.registration import in_force
from bslope.monitor.staleness import stale_episode
from bslope.stats.method import METHOD_VERSION
from bslope.store import alerts, volcanoes
from bslope.store.volcanoes import VolcanoState
from bslope.times import utc_now


class _FeedRule(NamedTuple):
    episode: Callable[[Volcano, VolcanoState, datetime], Episode | None]
    recovery: Callable[[Alert, VolcanoState], str | None]  # None unless the data have ended it


def _current_again(alert: Alert, state: VolcanoState) -> str | None:
    polled_since = state.last_poll_time is not None and state.last_poll_time > alert.onset_time
    current = polled_since and state.waiting_since != alert.onset_time
    return "The data are current again." if current else None


def _loss_settled(alert: Alert, state: VolcanoState) -> str | None:
    if state.lost_events:
        return None
    if state.loss_accepted_at and state.loss_accepted_at >= alert.onset_time:
        return "The operator accepted the loss, and the events were deleted."
    # A change of source leaves nothing covered.
    return "The source has been mended." if state.covered_from else None


_RULES: dict[RuleName, _FeedRule] = {
    "stale": _FeedRule(stale_episode, _current_again),
    "data_loss": _FeedRule(loss_episode, _loss_settled),
}


def feed_reports(
    volcano: Volcano, state: VolcanoState, now: datetime
) -> dict[RuleName, RuleReport]:
    """Worked out when the status is read, so that they show with every worker dead."""
    reports = {}
    for rule, (find, _) in _RULES.items():
        if episode := find(volcano, state, now):
            reports[rule] = RuleReport(state="firing", note=episode.summary)
        elif getattr(volcano.rules, rule).enabled:
            reports[rule] = RuleReport(state="quiet" if state.last_poll_time else "unknown")
        else:
            reports[rule] = RuleReport(state="off")
    return reports


def watch_feeds(connection: Connection, config: Config) -> None:
    now = utc_now()
    with connection.begin():
        states = volcanoes.read_states(connection, config.volcanoes, summaries=False)
        firing = {(a.volcano, a.rule) for a in _firing(connection, config.volcanoes, _RULES)}
    for name, state in states.items():
        volcano = config.volcanoes[name]
        for rule in _RULES:
            fires = (name, rule) in firing
            if (_own_episode(volcano, state, rule, now, fires) is not None) != fires:
                with connection.begin():
                    _update(connection, config, volcano, rule)


def _own_episode(
    volcano: Volcano, state: VolcanoState, rule: RuleName, now: datetime, fires: bool
) -> Episode | None:
    """A volcano's alert speaks for its zones. One raises its own only if it alone is stuck."""
    find = _RULES[rule].episode
    shared = volcano.parent and state.of_volcano and find(volcano.parent, state.of_volcano, now)
    return None if shared and not fires else find(volcano, state, now)


def _update(connection: Connection, config: Config, volcano: Volcano, rule: RuleName) -> None:
    state, now = volcanoes.read_state(connection, volcano.id, lock=True), utc_now()
    firing, updates = _firing(connection, [volcano.id], [rule]), Updates()
    episode = _own_episode(volcano, state, rule, now, bool(firing))
    # A process with outdated settings may raise the alert, but not overrule one with the new.
    current = in_force(volcano, state)
    if episode and not firing:
        alert = Alert.of(episode, volcano.id, METHOD_VERSION, volcano.settings_hash)
        if alerts.get_alert(connection, alert.id) is None:
            updates.announce(replace(alert, raised_at=now))
        elif current:
            again = replace(episode, fired_at=now)
            alert = Alert.of(again, volcano.id, METHOD_VERSION, volcano.settings_hash)
            updates.announce(replace(alert, raised_at=now))
    elif firing and not episode:
        enabled = getattr(volcano.rules, rule).enabled
        if enabled and (recovery := _RULES[rule].recovery(firing[0], state)):
            updates.announce(end(firing[0], now, recovery))
        elif current:
            updates.announce(end(firing[0], now, RECONFIGURED if enabled else TURNED_OFF))
    record(connection, config, updates, now)


def _firing(connection: Connection, names: Iterable[str], rules: Iterable[str]) -> list[Alert]:
    return alerts.find_alerts(connection, list(names), rules=list(rules), states=["firing"])
