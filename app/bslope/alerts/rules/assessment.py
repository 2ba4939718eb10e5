"""One sentence on whether b has changed, or why that cannot be told."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bslope.alerts.alert import Episode, RuleReport
from bslope.alerts.rules.diagnosis import size_of_change
from bslope.alerts.rules.event_log import EventLog
from bslope.stats.quality import FEWEST_COMPLETE
from bslope.times import timestamp

_ENOUGH_EVENTS = 500


class Ratio(NamedTuple):
    """b_now over its baseline, with the 95% interval of the change."""

    value: float
    low: float
    high: float


class Baseline(NamedTuple):
    """What b_now is judged against. After a change, that is the level which b left."""

    b: float
    since: int  # the time of its oldest event
    ratio: Ratio | None
    change: Episode | None = None


def cannot_tell(cause: str) -> str:
    return f"Whether b has changed cannot be told: {cause}."


def assess(log: EventLog, baseline: Baseline | None, reports: Sequence[RuleReport]) -> str:
    """`reports` are those of `b_drop` and `b_rise`."""
    if not log.count:
        return cannot_tell("there are no events")
    now = log.b_now(log.count - 1, log.count)[0]
    if math.isnan(now["b"]):
        if log.count > _ENOUGH_EVENTS:
            return cannot_tell("the newest magnitudes vary too little to give b")
        return cannot_tell(f"fewer than {FEWEST_COMPLETE} events are above completeness")
    states = {report.state for report in reports}
    if states == {"off"}:
        return cannot_tell(f"b is {_quoted(now)}, but b_drop and b_rise are off")
    doubt = next((report for report in reports if report.state == "unknown"), None)
    # Just after a change the rules are learning its level, which casts no doubt on the change.
    if baseline and baseline.change and ("firing" in states or not doubt or doubt.learning):
        return _changed(now, baseline, baseline.change)
    if doubt or not baseline:
        cause = doubt.note if doubt and doubt.note else "There is no baseline yet."
        last = f"b was {_quoted(now)} at the last event, on {timestamp(log.time(log.count - 1))}"
        return cannot_tell(f"{cause[0].lower()}{cause[1:].removesuffix('.')}; {last}")
    against = f"{_quoted(now)}, against {_shown(baseline.b)} since {timestamp(baseline.since)}"
    if now["low"] <= baseline.b <= now["high"]:
        return f"b shows no change: it is {against}."
    side = "low" if now["b"] < baseline.b else "high"
    return f"b is on the {side} side, which may still be chance: it is {against}."


def _changed(now: np.void, baseline: Baseline, change: Episode) -> str:
    old, since = baseline.b, timestamp(change.onset_time)
    way, noun = ("down", "fall") if change.rule == "b_drop" else ("up", "rise")
    if math.log(now["b"] / old) / math.log(change.evidence["b_after"] / old) < 0.5:
        return (
            f"b is {_quoted(now)}, and may be back at {_shown(old)} after the {noun} of {since}, "
            "but that is not yet sure."
        )
    told = f"b is {way} from {_shown(old)} to {_quoted(now)} since {since}, well beyond chance"
    # The rule compares two whole stretches, cut alike, and so can be surer than one reading.
    if baseline.ratio and now["low"] <= old <= now["high"]:
        size = size_of_change(change.rule == "b_rise", baseline.ratio.low, baseline.ratio.high)
        rough = "the newest reading alone is too rough to show it"
        return f"{told}: {rough}, but all the events since then show {size}."
    return f"{told}."


def _quoted(now: np.void) -> str:
    return f"{_shown(now['b'])} (95%: {_shown(now['low'])} to {_shown(now['high'])})"


def _shown(b: float) -> str:
    """By way of the four decimals that are served, or a page could round it the other way."""
    return f"{round(float(b), 4):.2f}"
