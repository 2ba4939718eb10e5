"""Whether magnitudes follow the law, by the largest distance between two cumulative curves.

Both tests take the binned magnitudes at or above a cut-off, and are made at the 10% level.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bslope.stats.estimators import LN_10, Magnitudes, cumulative_counts, tinti_mulargia

LEVEL = 0.1
# `simulated_ks_limit` at each slope, b dM ln 10. With no bins it would be Kolmogorov's 1.224.
KS_SLOPES = (0.0, 0.03, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
KS_LIMITS = (1.224, 1.152, 1.096, 1.05, 1.016, 0.953, 0.89, 0.818, 0.692, 0.559, 0.355, 0.211, 0.08)


def passes_ks(magnitudes: Magnitudes, mc: float, bin_width: float) -> bool:
    """D = max |observed - fitted share below each bin edge|, against samples drawn from that law.

    Clauset, Shalizi & Newman (2009), SIAM Rev. 51, 661-703, as Mizrahi, Nandan & Wiemer (2021),
    Seismol. Res. Lett. 92, 2333-2342, apply it: b is not fitted again to the samples. The limit
    of D sqrt(N) then depends on little but the slope, so the samples were drawn once for all.
    """
    slope, observed, law = _shares_above(magnitudes, mc, bin_width)
    distance = np.abs(observed - law).max()
    return bool(distance * math.sqrt(len(magnitudes)) <= np.interp(slope, KS_SLOPES, KS_LIMITS))


def simulated_ks_limit(slope: float, samples: int = 100_000, events: int = 1000) -> float:
    """The D sqrt(N) that one sample in ten from a geometric law exceeds."""
    rng, left, distances = np.random.default_rng(0), np.full(samples, events), np.zeros(samples)
    edge = 0
    while left.any():
        left, edge = rng.binomial(left, math.exp(-slope)), edge + 1
        distances = np.maximum(distances, np.abs(left / events - math.exp(-slope * edge)))
    return float(np.quantile(distances, 1 - LEVEL) * math.sqrt(events))


def passes_lilliefors(magnitudes: Magnitudes, mc: float, bin_width: float) -> bool:
    """Whether Lilliefors' test for an exponential passes most ditherings of the magnitudes.

    Herrmann & Marzocchi (2021), Seismol. Res. Lett. 92, 909-922. They draw some ditherings, and
    average the p-values. Taking all of them at once needs no random numbers.
    """
    return share_of_ditherings_passed(magnitudes, mc, bin_width) >= 0.5


def share_of_ditherings_passed(magnitudes: Magnitudes, mc: float, bin_width: float) -> float:
    """A dithering spreads each bin's n events over the bin, by the fitted law.

    That leaves the distances d0 and d1 at the bin's edges as they are. Between them the distance
    is a Brownian bridge, which reaches a limit L with chance exp(-2 (L - d0) (L - d1) N^2 / n).
    """
    count, limit = len(magnitudes), lilliefors_limit(len(magnitudes))
    _, observed, law = _shares_above(magnitudes, mc, bin_width)
    distances, shares = observed - law, -np.diff(observed)
    if np.abs(distances).max() >= limit:
        return 0.0
    filled = shares > 0
    d0, d1, variances = distances[:-1][filled], distances[1:][filled], shares[filled] / count
    reached = sum(np.exp(-2 * (side - d0) * (side - d1) / variances) for side in (limit, -limit))
    return float(np.maximum(1 - reached, 0).prod())


def lilliefors_limit(count: Any) -> Any:
    """The D that one exponential sample in ten exceeds, when its own mean is fitted.

    Lilliefors (1969), J. Am. Stat. Assoc. 64, 387-389, in the form of Stephens (1974), 69, 730-737.
    """
    return 0.990 / (np.sqrt(count) + 0.26 + 0.5 / np.sqrt(count)) + 0.2 / count


def _shares_above(
    magnitudes: Magnitudes, mc: float, bin_width: float
) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
    """The fitted slope, and the observed and the fitted share of events above each bin edge."""
    slope = tinti_mulargia(magnitudes, mc, bin_width).b * bin_width * LN_10
    observed = np.append(cumulative_counts(magnitudes, mc, bin_width), 0) / len(magnitudes)
    return slope, observed, np.exp(-slope * np.arange(len(observed)))
