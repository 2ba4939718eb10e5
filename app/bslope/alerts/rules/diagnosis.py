"""What a change of b amounts to: its size, and how unusual it is for this volcano.

The interval is a posterior over the size and onset of one step. Its prior favours small steps:
Student's t on ln b, with scale 0.35 and four degrees of freedom. It is widened where needed to hold
the two values that the alert quotes.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from bslope.alerts.rules.event_log import EventLog
from bslope.alerts.rules.wording import Remark
from bslope.stats.sequence import Indices
from bslope.times import timestamp

# The volcano's past is b_now after every so many events.
STRETCH = 500
_FEWEST_STRETCHES = 3
_LOG_RATIOS = np.linspace(-2.5, 2.5, 501)
_ONSETS = 60
_STEP_SIZE = 0.35  # of ln b, among the steps that are large enough to raise an alert
_TAIL = 0.025


class Change(NamedTuple):
    rose: bool
    before: Indices  # the numbers of the baseline's events
    after: Indices  # from the likeliest onset to the event that tipped the rule
    offset: int
    score: float
    threshold: float

    @property
    def onset(self) -> int:
        return int(self.after[0])

    @property
    def stop(self) -> int:
        return int(self.after[-1]) + 1


def diagnose(log: EventLog, change: Change, past: list[float | None]) -> tuple[Remark, Remark]:
    """The finding, and how unusual it is. `past` is b_now after each earlier stretch."""
    before, after = (
        log.local.excesses(change.offset, numbers - log.skipped)
        for numbers in (change.before, change.after)
    )
    old, now = log.local.b(before), log.b_now(change.stop - 1, change.stop)[0]
    low, high = ratio_interval(np.concatenate([before, after]), len(after))
    # b_now trails a change that has only just shown, and the sentence quotes it.
    low, high = min(low, now["b"] / old), max(high, now["b"] / old)
    verb, size = "rose" if change.rose else "fell", size_of_change(change.rose, low, high)
    text = (
        f"b {verb} from {old:.2f} to {now['b']:.2f} over the last {len(after):,} events, "
        f"since {timestamp(log.time(change.onset))} ({size}, at 95%)"
    )
    evidence = {
        "b_before": old,
        "b_after": now["b"],
        "b_after_low": now["low"],
        "b_after_high": now["high"],
        "ratio_low": low,
        "ratio_high": high,
        "events": len(after),
        "rises_before": (before >= 0).sum(),
        "rises_after": (after >= 0).sum(),
        "score": change.score,
        "threshold": change.threshold,
    }
    return (text, evidence), _precedents([b for b in past if b], now["b"] / old)


def size_of_change(rose: bool, low: float, high: float) -> str:
    """From the interval of the new b over the old."""
    least, most = (low - 1, high - 1) if rose else (1 - high, 1 - low)
    size = f"{least:.0%} to {most:.0%}" if least >= 0.005 else f"up to {most:.0%}"
    return f"a {'rise' if rose else 'fall'} of {size}"


def ratio_interval(excesses: Indices, newest: int) -> tuple[float, float]:
    """95% of the posterior for the new b over the old, given a step in about the `newest` events.

    The rule fires when chance has helped the change along, at the onset that flatters it most. A
    posterior is not misled by either: it weighs every onset, and small steps above large ones.
    """
    counts, sums = np.cumsum(excesses[::-1] >= 0), np.cumsum(excesses[::-1].clip(0))
    n, mean = counts[-1], sums[-1] / counts[-1]
    remainder = 1 / math.log1p(1 / mean) - mean
    backs = np.geomspace(newest / 4, min(4 * newest, (len(excesses) + newest) / 2), _ONSETS)
    m, recent = (totals[backs.astype(np.int64), None] for totals in (counts, sums))
    share = (recent + m * remainder) / (n * (mean + remainder))
    log_density = m * _LOG_RATIOS - n * np.log1p(np.expm1(_LOG_RATIOS) * share)
    # Student's t with four degrees of freedom: volcanoes do sometimes halve their b.
    log_density -= 2.5 * np.log1p((_LOG_RATIOS / _STEP_SIZE) ** 2 / 4)
    mass = np.exp(log_density - log_density.max()).sum(axis=0).cumsum()
    low, high = np.exp(np.interp([_TAIL, 1 - _TAIL], mass / mass[-1], _LOG_RATIOS))
    return float(low), float(high)


def _precedents(past: list[float], ratio: float) -> Remark:
    """How often b_now stood this far, either way, from its median over the ten stretches before."""
    moves = [abs(math.log(b / median(past[max(i - 10, 0) : i]))) for i, b in enumerate(past) if i]
    if len(moves) < _FEWEST_STRETCHES:
        return "the record is too short to say how unusual that is here", {}
    as_large = sum(move >= abs(math.log(ratio)) for move in moves)
    stretches = f"this volcano's {len(moves)} earlier stretches of {STRETCH} events"
    evidence = {"past_stretches": float(len(moves)), "past_stretches_as_large": float(as_large)}
    return f"b moved as far in {as_large or 'none'} of {stretches}", evidence
