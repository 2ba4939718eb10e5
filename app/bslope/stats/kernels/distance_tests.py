"""Mc by Kolmogorov-Smirnov and by Lilliefors: the fast equals of `stats.distance_tests`."""

import math

from bslope.stats.distance_tests import KS_LIMITS, KS_SLOPES, lilliefors_limit
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.tails import Tails

_NEGLIGIBLE = -30.0  # as an exponent
_lilliefors_limit = inlined(lilliefors_limit)


@inlined
def _ks_limit(slope: float) -> float:
    for i in range(1, len(KS_SLOPES)):
        if slope < KS_SLOPES[i]:
            along = (slope - KS_SLOPES[i - 1]) / (KS_SLOPES[i] - KS_SLOPES[i - 1])
            return KS_LIMITS[i - 1] + along * (KS_LIMITS[i] - KS_LIMITS[i - 1])
    return KS_LIMITS[-1]


@routine
def passes(tails: Tails, mc: int, lane: int, dithered: bool) -> bool:
    """By Lilliefors' test if `dithered`. Distances are in events, not in shares of them."""
    count, total = tails.count, tails.count[mc, lane]
    decay = tails.excess[mc, lane] / (tails.excess[mc, lane] + total)
    limit = _ks_limit(tails.beta[mc, lane]) * math.sqrt(total)
    if dithered:
        limit = _lilliefors_limit(total) * total
    edge, expected = mc, total
    while count[edge, lane] > 0:
        edge, expected = edge + 1, expected * decay
        if abs(count[edge, lane] - expected) > limit:
            return False
    if not dithered:
        return True
    share, expected, d0 = 1.0, total, 0.0
    for k in range(mc, edge):
        expected *= decay
        d1, events = count[k + 1, lane] - expected, count[k, lane] - count[k + 1, lane]
        if events > 0:
            up = -2 * (limit - d0) * (limit - d1) / events
            down = -2 * (limit + d0) * (limit + d1) / events
            if max(up, down) > _NEGLIGIBLE:
                share *= max(1 - math.exp(up) - math.exp(down), 0)
            if share < 0.5:
                return False
        d0 = d1
    return True
