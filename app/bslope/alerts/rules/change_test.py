"""A sequential test for a change in b that needs no known baseline.

It is the Shiryaev-Roberts test on a scale-free likelihood ratio. If the last m of n exponential
excesses have r times the slope of the others, and hold a share f of the excesses' sum, the ratio
is r^m / (1 + (r - 1) f)^n whatever the slope was. Doubt about a short baseline is thus paid for
in the ratio itself, and the test can start early. The score is the logarithm of that ratio summed
over every onset, and averaged over a few r. Both sides are always cut at the same offset.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel, routine
from bslope.stats.local_completeness import Floats
from bslope.stats.sequence import Indices

DROP, RISE = 0, 1
FEWEST_BEFORE, FEWEST_AFTER = 50, 20  # excesses

_EARLIEST_ONSET = 3000  # events back
_RATIOS = np.array([[0.7, 0.4], [1.5, 2.6]])
_WEIGHTS = np.array([0.95, 0.05])
# b_now must itself have left the baseline by this much, so that the sentence can quote it.
_SMALLEST_CHANGE = 0.05
# False alarms per 100,000 events, times e to the threshold. Measured by `make validate`.
_ALARM_SCALE = (110_000.0, 130_000.0)
_HIGHER_CUTS, _HIGHER_CUT_SHARE = 6, 0.6


class Evidence(NamedTuple):
    """The events of one level of b, and for each that is to be tested what is known after it."""

    residuals: Indices
    caps: Indices
    starts: Indices  # of the baseline
    offsets: Indices
    slopes_now: Floats  # b_now, as the fall of ln(count) for each bin


def threshold(direction: int, false_alarms_per_100k: float) -> float:
    return math.log(_ALARM_SCALE[direction] / false_alarms_per_100k)


@kernel
def first_change(
    evidence: Evidence, earliest_onset: int, thresholds: Floats
) -> tuple[int, int, int, float]:
    """Tests after each event in turn, until one shows a change.

    Returns that event (-1 if none), the direction, the first event of the new level, and the score.
    """
    residuals, caps, starts, offsets, slopes_now = evidence
    first, lowest = len(residuals) - len(offsets), min(offsets)
    cuts = [_totals(residuals, k, caps) for k in range(lowest, max(offsets) + _HIGHER_CUTS + 1)]
    mirrored = np.empty(len(residuals), np.int64)
    for i, residual in enumerate(residuals):
        mirrored[i] = -1 - residual if residual > -100 else -1
    shortfalls = _totals(mirrored, 0, caps)
    scores, higher_scores = np.empty(2), np.empty(2)
    for i in range(len(offsets)):
        start, stop, cut = starts[i], first + i + 1, offsets[i] - lowest
        longest = min(stop - max(start, earliest_onset), _EARLIEST_ONSET)
        _score(cuts[cut], start, stop, longest, 6, scores)
        way = int(scores[1] - thresholds[1] > scores[0] - thresholds[0])
        if scores[way] < thresholds[way]:
            continue
        onset = _score(cuts[cut], start, stop, longest, _EARLIEST_ONSET, higher_scores)[way]
        sign = 1 if way == RISE else -1
        before = _slope(cuts[cut], start, onset)
        if not sign * math.log(slopes_now[i] / before) >= _SMALLEST_CHANGE:
            continue
        # A roll-off that widens stretches the magnitudes below the level more than those above.
        # A change of b does the opposite, and shows as well among the larger events alone.
        above = _slope(cuts[cut], onset, stop) / before
        below = _slope(shortfalls, onset, stop) / _slope(shortfalls, start, onset)
        if sign * math.log(below / above) > 0:
            higher = cut + 1
            kept = _HIGHER_CUT_SHARE * _count(cuts[cut], onset, stop)
            while higher < cut + _HIGHER_CUTS and _count(cuts[higher], onset, stop) > kept:
                higher += 1
            _score(cuts[higher], start, stop, longest, 6, higher_scores)
            if higher_scores[way] < thresholds[way]:
                continue
        return stop - 1, way, onset, scores[way]
    return -1, 0, 0, 0.0


@routine
def _totals(residuals: Indices, cut: int, caps: Indices) -> NDArray[np.int64]:
    """Running count, sum and sum of squares of the excesses over the cut, from zero."""
    totals = np.zeros((3, len(residuals) + 1), np.int64)
    for i in range(len(residuals)):
        excess = max(min(residuals[i] - cut, caps[i]), 0)
        totals[0, i + 1] = totals[0, i] + (residuals[i] >= cut)
        totals[1, i + 1] = totals[1, i] + excess
        totals[2, i + 1] = totals[2, i] + excess**2
    return totals


@routine
def _count(totals: NDArray[np.int64], start: int, stop: int) -> int:
    return int(totals[0, stop] - totals[0, start])


@routine
def _slope(totals: NDArray[np.int64], start: int, stop: int) -> float:
    count, total = _count(totals, start, stop), totals[1, stop] - totals[1, start]
    return math.log1p(max(count, 0.5) / max(total, 0.5))


@routine
def _score(
    totals: NDArray[np.int64], start: int, stop: int, longest: int, coarseness: int, scores: Floats
) -> tuple[int, int]:
    """Fills the score of each direction, and returns the likeliest onset of each.

    Neighbouring onsets give much the same ratio, so m / coarseness of them, m events back, are
    taken as one.
    """
    scores[0] = scores[1] = 0.0
    likeliest, best = np.zeros(2, np.int64), np.zeros(2)
    n, raw = totals[0, stop] - totals[0, start], totals[1, stop] - totals[1, start]
    if raw > 0:
        # Adding the mean that binning took off makes the excesses exponential on average.
        mean = raw / n
        remainder = 1 / math.log1p(1 / mean) - mean
        back = FEWEST_AFTER
        while back <= longest:
            onset, step = stop - back, max(back // coarseness, 1)
            back += step
            m, recent = totals[0, stop] - totals[0, onset], totals[1, stop] - totals[1, onset]
            if m < FEWEST_AFTER or n - m < FEWEST_BEFORE:
                continue
            share = (recent + m * remainder) / (raw + n * remainder)
            dispersion = _dispersion(n - m, raw - recent, totals[2, onset] - totals[2, start])
            for way in range(2):
                ratio = 0.0
                for k in range(len(_WEIGHTS)):
                    r = _RATIOS[way, k]
                    log_ratio = (m * math.log(r) - n * math.log1p((r - 1) * share)) / dispersion
                    if log_ratio > -5:
                        ratio += _WEIGHTS[k] * math.exp(min(log_ratio, 600.0))
                scores[way] += step * ratio
                if ratio > best[way]:
                    likeliest[way], best[way] = onset, ratio
    scores[0], scores[1] = math.log(scores[0]), math.log(scores[1])
    return likeliest[0], likeliest[1]


@routine
def _dispersion(count: int, total: int, squares: int) -> float:
    """The baseline's variance over that of the law. Two populations, or a comb, raise it."""
    mean = max(total, 0.5) / count
    ratio = (squares / count - mean**2) / (mean * (1 + mean))
    return float(max((count * ratio + 200) / (count + 200), 1.0))
