"""Tapered against plain Gutenberg-Richter: the fast equal of `stats.taper`."""

import math

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import routine


@routine
def fit_taper(counts: NDArray[np.int32], bin_width: float) -> tuple[float, float, float]:
    """ΔBIC (above zero prefers plain), the tapered b, and the corner's magnitude above Mc.

    counts[0] is the Mc bin. The share is found by bisection.
    """
    n = sum_logs = sum_moments = 0.0
    moments = np.empty(len(counts))
    for k in range(len(counts)):
        log_moment = 1.5 * math.log(10) * (k + 0.5) * bin_width
        moments[k] = math.exp(log_moment)
        n += counts[k]
        sum_logs += counts[k] * log_moment
        sum_moments += counts[k] * (moments[k] - 1)

    low, high, share = 0.0, 1.0, 0.0
    for _ in range(40):
        rise = 0.0
        for k in range(len(counts)):
            gain = moments[k] * sum_logs / sum_moments - 1
            rise += counts[k] * gain / (1 + share * gain)
        if rise > 0:
            low = share
        elif share == 0:
            break
        else:
            high = share
        share = (low + high) / 2

    advantage = 0.0
    for k in range(len(counts)):
        advantage += counts[k] * math.log1p(share * (moments[k] * sum_logs / sum_moments - 1))
    corner = np.nan
    if share > 0:
        corner = math.log10(sum_moments / (share * n)) / 1.5 - bin_width / 2
    return math.log(n) - 2 * advantage, 1.5 * (1 - share) * n / sum_logs, corner
