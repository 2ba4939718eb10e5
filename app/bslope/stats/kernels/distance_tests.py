"""Mc by Kolmogorov-Smirnov and by Lilliefors: the fast equals of `stats.distance_tests`.

Distances are in events, not in shares of them.
"""

import math
from typing import Any

import numpy as np

from bslope.stats.distance_tests import KS_LIMITS, KS_SLOPES, lilliefors_limit
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.lanes import anywhere, lanes, where
from bslope.stats.kernels.tails import Table, Tails

_NEGLIGIBLE = -20.0  # as an exponent
_lilliefors_limit = inlined(lilliefors_limit)
_SLOPES, _LIMITS = np.array(KS_SLOPES), np.array(KS_LIMITS)
_GRADIENTS = np.append(np.diff(_LIMITS) / np.diff(_SLOPES), 0)


@inlined
def _ks_limit(slope: Any) -> Any:
    limit = _LIMITS[0]
    for i in range(len(_SLOPES)):
        limit = where(slope < _SLOPES[i], limit, _LIMITS[i] + (slope - _SLOPES[i]) * _GRADIENTS[i])
    return limit


@routine
def keep_passing(tails: Tails, mc: int, dithered: bool, passing: Table) -> None:
    """Sets each lane of `passing` to 0 if it fails at this cut-off; by Lilliefors if `dithered`."""
    count, width = tails.count, len(passing)
    limits, decays, expected = np.empty(width), np.empty(width), np.empty(width)
    for lane in lanes(passing):
        total, excess = count[mc, lane], tails.excess[mc, lane]
        decays[lane], expected[lane] = excess / (excess + total), total
        if dithered:
            limits[lane] = _lilliefors_limit(total) * total
        else:
            limits[lane] = _ks_limit(tails.beta[mc, lane]) * np.sqrt(total)
    for edge in range(mc + 1, len(count)):
        undecided = False
        for lane in lanes(passing):
            expected[lane] *= decays[lane]
            observed, limit = count[edge, lane], limits[lane]
            passing[lane] = where(abs(observed - expected[lane]) > limit, 0.0, passing[lane])
            # No distance is larger than both of its counts, and they only fall.
            may_fail = (observed > limit) | (expected[lane] > limit)
            undecided |= anywhere(may_fail & (passing[lane] > 0))
        if not undecided:
            break
    for lane in range(width if dithered else 0):
        if passing[lane]:
            passing[lane] = _most_ditherings_pass(count, mc, lane, decays[lane], limits[lane])


@inlined
def _most_ditherings_pass(count: Table, mc: int, lane: int, decay: float, limit: float) -> bool:
    share, expected, d0, k = 1.0, count[mc, lane], 0.0, mc
    while share >= 0.5 and count[k, lane] > 0:
        room = limit - max(count[k, lane], expected)
        if room > 0 and -2 * room * room < _NEGLIGIBLE * count[k, lane]:
            break
        expected *= decay
        d1, events = count[k + 1, lane] - expected, count[k, lane] - count[k + 1, lane]
        up, down = -2 * (limit - d0) * (limit - d1), -2 * (limit + d0) * (limit + d1)
        missed = 1.0
        if up > _NEGLIGIBLE * events:
            missed -= math.exp(up / events)
        if down > _NEGLIGIBLE * events:
            missed -= math.exp(down / events)
        share, d0, k = share * max(missed, 0.0), d1, k + 1
    return share >= 0.5
