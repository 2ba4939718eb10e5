"""Which of an episode's updates are news to those who have followed its alert.

A revision moves what the rules find by minutes or hours, and that must not be told twice. What it
takes back of what was told must be corrected.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields
from datetime import datetime, timedelta

from bslope.alerts.alert import Alert, Episode, Statement, Update
from bslope.alerts.rules.activity import SAME_EVENT, Activity
from bslope.alerts.rules.watch import stated
from bslope.alerts.rules.wording import News, earthquake, magnitude
from bslope.config.rules import Severity, is_graver
from bslope.times import timestamp, to_microseconds

_OF_EVENTS = ("large_event", "event")
# How far a revision can move an update that is still the same news.
_SHIFTS = {"stopped": timedelta(hours=1), "summary": timedelta(hours=1)}
_SHIFT = timedelta(hours=12)
# In magnitude: a change that matters to an alert about that event, and to one about a swarm.
_CHANGE, _SWARM_CHANGE = 0.1, 0.5


def is_same_event(one: Statement, other: Statement) -> bool:
    if not (one.event_time and other.event_time):
        return False
    apart = abs(to_microseconds(one.event_time) - to_microseconds(other.event_time))
    return apart <= SAME_EVENT or (one.event_id is not None and one.event_id == other.event_id)


def untold(
    alert: Alert,
    episode: Episode,
    others: Sequence[Alert],
    events: Activity,
    since: datetime | None,
    now: datetime,
) -> list[Update]:
    """`others` are the known alerts of its rule, and itself. Nothing up to `since` has changed."""
    found = [u for u in episode.updates if u.kind == "event" or u.time > alert.fired_at]
    if episode.kind == "large_event":
        opening = {each.name: getattr(episode, each.name) for each in fields(Statement)}
        opening["severity"] = episode.fired_severity
        found.insert(0, Update(**opening, kind="event", time=episode.fired_at))
    moments = {(update.kind, update.time) for update in found}
    # Told, but no longer found at that very moment.
    moved = [
        update
        for update in alert.updates
        if (since is None or update.time > since) and (update.kind, update.time) not in moments
    ]
    news = [update for update in found if _is_news(update, alert, others, moved)]
    news += corrections(alert, events, since, now, episode.severity)
    news += _filled_stops(alert, moved, episode, now)
    return news or list(_other_grounds(alert, episode, now))


def _is_news(update: Update, alert: Alert, others: Sequence[Alert], moved: list[Update]) -> bool:
    """Takes from `moved` the update that this one stands for."""
    if update.kind == "event":
        told = [each for other in others for each in other.statements]
        # By time alone only where the id is gone: two large events can come seconds apart.
        gone = [each for each in (alert, *moved) if each.event_id != update.event_id]
        same = [each for each in told if each.event_id == update.event_id or each in gone]
        return not any(is_same_event(update, each) for each in same)
    told_alike = [each for each in alert.updates if each.kind == update.kind]
    if any(each.time == update.time for each in told_alike):
        return False
    if update.kind == "escalated" and _outgrows(update, alert):
        return True
    shift = _SHIFTS.get(update.kind, _SHIFT)
    for each in moved:
        if each.kind == update.kind and abs(each.time - update.time) <= shift:
            moved.remove(each)
            return False
    return all(each.time < update.time for each in told_alike)


def _outgrows(update: Update, alert: Alert) -> bool:
    def size(statement: Statement) -> float:
        return statement.evidence.get("magnitude", -math.inf)

    larger = size(update) >= max(map(size, alert.statements)) + _SWARM_CHANGE > -math.inf
    return larger or is_graver(update.severity, alert.severity)


def corrections(
    alert: Alert,
    events: Activity,
    since: datetime | None,
    now: datetime,
    severity: Severity | None = None,
) -> Iterator[Update]:
    """Of the earthquakes that the alert has named. For a swarm, only of the largest."""
    named: list[Statement] = []
    for each in reversed(alert.statements):
        if each.event_time and not any(_names_again(later, each) for later in named):
            named.append(each)
    least = _CHANGE if alert.kind in _OF_EVENTS else _SWARM_CHANGE
    if alert.kind not in _OF_EVENTS:
        named = sorted(named, key=lambda each: each.evidence.get("magnitude", -math.inf))[-1:]
    for told in reversed(named):
        assert told.event_time
        time = to_microseconds(told.event_time)
        if since and told.event_time <= since:
            continue
        old = told.evidence.get("magnitude", math.nan)
        event = events.find(told.event_id, time, old)
        new = event.magnitude if event else math.nan
        if abs(new - old) < least - 1e-6 or (math.isnan(old) and math.isnan(new)):
            continue
        was = "the event" if math.isnan(old) else f"the {magnitude(old)}"
        if event and not math.isnan(new):
            text, evidence = earthquake(event, events.centre)
            title = f"{was} is now {magnitude(new)}"
            news = News(title, f"The catalogue has revised {was} to {text}.", evidence, event)
        else:
            text = f"The catalogue no longer gives {was} of {timestamp(time)} here."
            news = News(f"{was} no longer stands", text, {})
        statement = stated(
            news._replace(evidence=news.evidence | {"magnitude_before": old}), "info"
        )
        statement |= {"severity": severity or alert.severity}
        if news.event is None:
            statement |= {"event_id": told.event_id, "event_time": told.event_time}
        yield Update(**statement, kind="revised", time=now)


def _names_again(later: Statement, earlier: Statement) -> bool:
    corrects = isinstance(later, Update) and later.kind == "revised"
    return is_same_event(later, earlier) and (corrects or later.event_id == earlier.event_id)


def _filled_stops(
    alert: Alert, moved: Sequence[Update], episode: Episode, now: datetime
) -> Iterator[Update]:
    last = max((u.time for u in alert.updates if "filled_hours" in u.evidence), default=None)
    for stop in moved:
        if stop.kind == "stopped" and (last is None or last < stop.time):
            at = timestamp(stop.time)
            text = f"The events had not stopped by {at}: they came late, and have filled the gap."
            news = News(
                "the events had not stopped", text, {"filled_hours": stop.evidence["hours"]}
            )
            yield Update(**stated(news, episode.severity), kind="revised", time=max(now, stop.time))
            return


def _other_grounds(alert: Alert, episode: Episode, now: datetime) -> Iterator[Update]:
    """The rule still fires, but not on the events that it first did, or more gravely."""
    revised = (u.time for u in alert.updates if u.kind == "revised" and not u.event_time)
    later = alert.kind not in _OF_EVENTS and episode.onset_time > max(
        revised, default=alert.fired_at
    )
    if later or is_graver(episode.severity, alert.severity):
        text = f"The catalogue was revised, and the rule now fires on this: {episode.summary}"
        news = News(f"revised: {episode.title}", text, episode.evidence)
        yield Update(
            **stated(news, episode.severity), kind="revised", time=max(now, episode.fired_at)
        )
