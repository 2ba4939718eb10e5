"""The loop behind `stats.b_now`.

Of the excesses that reach a bin, a share goes no further. Between two steps of b that share has a
beta posterior, so the evidence for each stretch between two possible steps is a beta function.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import inlined, kernel, routine

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

LONGEST_MEMORY = 5000  # events

# The prior: ln b takes a step of about this size, once in so many events.
_STEP_SIZE, _EVENTS_PER_STEP = 0.25, 3000
# Some steps are leaps. Older ones need no prior of their own, as the events have outweighed it.
_LEAP_SIZE, _LEAP_SHARE, _OLDEST_LEAP = 0.7, 0.05, 300
# The edges at which a step may lie, in events back from the newest.
_BACKS = np.append(np.geomspace(LONGEST_MEMORY, 16, 24).round().astype(np.int64), 0)
# What is kept of each level that b may be at: where it began, its two beta parameters, the log of
# the evidence for all that came before it, and its chance.
_START, _STOPPED, _PASSED, _EVIDENCE, _CHANCE = range(5)


@kernel
def filter_steps(counts: Integers, sums: Integers, stops: Integers) -> Floats:
    """For each stop: the mean and variance of ln beta, and the median count of events since a step.

    `counts` and `sums` are running totals of the excesses, from zero.
    """
    found, levels = np.empty((len(stops), 3)), np.empty((2 * len(_BACKS), 5))
    for row in range(len(stops)):
        mean = square = older = 0.0
        for j in range(_weigh_levels(counts, sums, stops[row], levels)):
            chance, stopped = levels[j, _CHANCE], levels[j, _STOPPED]
            slope = math.log(math.log1p(stopped / levels[j, _PASSED])) - 0.5 / stopped  # less bias
            mean += chance * slope
            square += chance * (slope**2 + 1 / stopped)
            if older < 0.5:
                found[row, 2] = stops[row] - levels[j, _START]
            older += chance
        found[row, 0], found[row, 1] = mean, square - mean**2
    return found


@routine
def _weigh_levels(counts: Integers, sums: Integers, stop: int, levels: Floats) -> int:
    """Goes from edge to edge, with new levels at each. Returns how many there are in the end."""
    edge, n = max(stop - _BACKS[0], 0), 1
    _begin(levels, 0, edge, 1.0, 1 / 3, 0.0)
    for k in range(1, len(_BACKS)):
        if stop <= _BACKS[k]:
            continue
        before, edge, best = edge, stop - _BACKS[k], -np.inf
        for j in range(n):
            levels[j, _STOPPED] += counts[edge] - counts[before]
            levels[j, _PASSED] += sums[edge] - sums[before]
            unbroken = (levels[j, _START] - edge) / _EVENTS_PER_STEP
            fit = _log_beta(levels[j, _STOPPED], levels[j, _PASSED])
            levels[j, _CHANCE] = levels[j, _EVIDENCE] + unbroken + fit
            best = max(best, levels[j, _CHANCE])
        total = share = 0.0
        for j in range(n):
            chance, stopped = math.exp(levels[j, _CHANCE] - best), levels[j, _STOPPED]
            levels[j, _CHANCE], total = chance, total + chance
            share += chance * stopped / (stopped + levels[j, _PASSED])
        if edge == stop:
            for j in range(n):
                levels[j, _CHANCE] /= total
            break
        # A step at this edge sets out from where b then stood.
        evidence = best + math.log(total * (stop - _BACKS[k + 1] - before) / 2 / _EVENTS_PER_STEP)
        leaps = _LEAP_SHARE if _BACKS[k] <= _OLDEST_LEAP else 0.0
        _begin(levels, n, edge, _STEP_SIZE, share / total, evidence + math.log1p(-leaps))
        n += 1
        if leaps:
            _begin(levels, n, edge, _LEAP_SIZE, share / total, evidence + math.log(leaps))
            n += 1
    return n


@inlined
def _begin(levels: Floats, j: int, edge: int, spread: float, share: float, evidence: float) -> None:
    """A level whose prior lies about this share, and spreads so far in ln b."""
    stopped = 1 / spread**2
    passed = max(stopped * (1 / share - 1), 0.5)
    levels[j, _START], levels[j, _STOPPED], levels[j, _PASSED] = edge, stopped, passed
    levels[j, _EVIDENCE] = evidence - _log_beta(stopped, passed)


@inlined
def _log_beta(a: float, b: float) -> float:
    """By Stirling's series and less a constant, in a third of the time of three `lgamma`."""
    both = a + b
    powers = (a - 0.5) * math.log(a) + (b - 0.5) * math.log(b) - (both - 0.5) * math.log(both)
    return powers + (1 / a + 1 / b - 1 / both) / 12
