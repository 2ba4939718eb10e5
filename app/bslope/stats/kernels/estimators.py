"""The slope above a given Mc, and its variance: the fast equals of `stats.estimators`."""

import numpy as np

from bslope.stats.estimators import FEWEST_ABOVE
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.codes import (
    AKI_UTSU,
    LEAST_SQUARES,
    MAX_ENTROPY,
    OGATA_KATSURA,
)
from bslope.stats.kernels.completeness import Bins, Recipe
from bslope.stats.kernels.lanes import lanes, pick, where
from bslope.stats.kernels.roll_off import ogata_katsura
from bslope.stats.kernels.tails import Table, Tails, log_ratio, shi_bolt_variance


@inlined
def top_bin(count: Table, mc: int, lane: int) -> int:
    top = mc
    while count[top + 1, lane] > 0:
        top += 1
    return top


@routine
def least_squares(count: Table, mcs: Bins, betas: Table, variances: Table) -> None:
    """The regression of ln(cumulative count) on the bin, as a weighted mean of its steps."""
    points, sums, squares = np.zeros(len(mcs)), np.zeros(len(mcs)), np.zeros(len(mcs))
    for k in range(len(count)):
        for lane in lanes(mcs):
            points[lane] += (k >= mcs[lane]) & (count[k, lane] > 0)
    for k in range(1, len(count)):
        for lane in lanes(mcs):
            n, step = points[lane], k - mcs[lane]
            counts, weight = (step > 0) & (step < n), 6 * step * (n - step) / (n * (n * n - 1))
            sums[lane] += where(counts, weight * log_ratio(count[k - 1, lane], count[k, lane]), 0.0)
            squares[lane] += where(counts, weight * weight / count[k - 1, lane], 0.0)
    for lane in lanes(mcs):
        betas[lane] = where(betas[lane] > 0, sums[lane], np.nan)
        variances[lane] = squares[lane] * np.expm1(betas[lane])


@inlined
def max_entropy(mean: float, span: float, count: float) -> tuple[float, float]:
    """Solves 1/beta - span / (exp(beta span) - 1) = mean, both counted from the Mc bin's floor."""
    if mean >= span / 2:  # no fall with magnitude
        return np.nan, np.nan
    # The left side is convex and falling, so Newton's steps from below climb to the root. Both of
    # these lie below it, and the second is the nearer.
    beta = 12 * (span / 2 - mean) / span**2
    beta, spread = 1 / (mean + span / np.expm1(beta * span)), 1.0
    for _ in range(60):
        cut_off = span / np.expm1(beta * span)
        spread = 1 / (beta * beta) - cut_off * (cut_off + span)
        step = (1 / beta - cut_off - mean) / spread
        beta += step
        if abs(step) < 1e-10 * beta:
            break
    return beta, 1 / (count * spread)


@routine
def fill_slopes(tails: Tails, mcs: Bins, recipe: Recipe, betas: Table, variances: Table) -> None:
    """For each lane; NaN where Mc is missing or the events above it cannot give a slope."""
    counts, excesses, all_squares, tinti_mulargia = tails
    for lane in lanes(mcs):
        mc = where(mcs[lane] < 0, 0, mcs[lane])
        count, excess = pick(counts, mc, lane), pick(excesses, mc, lane)
        squares, beta = pick(all_squares, mc, lane), pick(tinti_mulargia, mc, lane)
        beta = 1 / (excess / count + 0.5) if recipe.estimator == AKI_UTSU else beta
        usable = (mcs[lane] >= 0) & (count >= FEWEST_ABOVE) & (squares * count > excess * excess)
        betas[lane] = where(usable, beta, np.nan)
        variances[lane] = shi_bolt_variance(betas[lane], count, excess, squares)
    _refit(tails, mcs, recipe.refit, betas, variances)


@routine
def _refit(tails: Tails, mcs: Bins, estimator: int | None, betas: Table, variances: Table) -> None:
    if estimator is None:
        return
    counts, excesses = tails.count, tails.excess
    if estimator == LEAST_SQUARES:
        least_squares(counts, mcs, betas, variances)
    elif estimator == MAX_ENTROPY:
        for lane in range(len(mcs)):
            if betas[lane] > 0:
                mc = mcs[lane]
                mean = excesses[mc, lane] / counts[mc, lane] + 0.5
                span = top_bin(counts, mc, lane) - mc + 1.0
                betas[lane], variances[lane] = max_entropy(mean, span, counts[mc, lane])
    elif estimator == OGATA_KATSURA:
        ogata_katsura(tails, betas, variances)
    else:
        raise ValueError("No kernel has this estimator's code.")
