"""Mc by each method and by the workflow: the fast equals of `stats.completeness`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.completeness import BVS_SPAN, FAIR_MISFIT, GOOD_MISFIT
from bslope.stats.estimators import FEWEST_ABOVE
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.distance_tests import keep_passing
from bslope.stats.kernels.lanes import anywhere, lanes, pick, where
from bslope.stats.kernels.tails import Counts, Tails, fill_tails, shi_bolt_variance

# In the order of `McMethod`, where BVS_ELSE_GFT stands for local completeness.
MAXC, GFT, BVS, FIXED, BVS_ELSE_GFT, KS, LILLIEFORS, WORKFLOW = range(8)
CHOSEN, MC, FOUND_ROWS = range(7, 10)  # further rows of `found`
NOT_FOUND = -1

Bins = NDArray[np.int64]


class Recipe(NamedTuple):
    method: int
    fixed_bin: int
    bvs_stride: int  # bins from one of the cut-offs that BVS averages to the next
    largest_error: float  # of beta, for the workflow
    estimator: int  # from `codes`
    bin_width: float
    # Numba leaves out the code that a None skips, so the usual methods compile sooner.
    dithered: bool | None = None  # for KS and LILLIEFORS
    refit: int | None = None  # the estimator again, if it needs more than `tails` holds


@inlined
def _is_candidate(counts: Counts, tails: Tails, k: int, lane: Any) -> Any:
    """Enough events at or above k, not all in one bin, and k not below the smallest of them."""
    count = tails.count[k, lane]
    reached = (counts[k, lane] > 0) | (count < tails.count[0, lane])
    spread = tails.squares[k, lane] * count > tails.excess[k, lane] * tails.excess[k, lane]
    return (count >= FEWEST_ABOVE) & spread & reached


@routine
def maximum_curvature(counts: Counts, found: Bins) -> None:
    """The fullest bin; the lowest, if several tie."""
    fullest = np.zeros(len(found), np.int32)
    for k in range(len(counts)):
        for lane in lanes(found):
            fuller = counts[k, lane] > fullest[lane]
            found[lane] = where(fuller, k, found[lane])
            fullest[lane] = where(fuller, counts[k, lane], fullest[lane])


@routine
def b_value_stability(counts: Counts, tails: Tails, cutoffs: int, stride: int, found: Bins) -> None:
    """The lowest cut-off whose b is within its error of the mean b over it and the next four."""
    count, excess, squares, beta = tails
    for k in range(cutoffs):
        searching = False
        for lane in lanes(found):
            total = 0.0
            for step in range(BVS_SPAN):
                total += beta[k + step * stride, lane]
            drift = total * (1 / BVS_SPAN) - beta[k, lane]
            variance = shi_bolt_variance(
                beta[k, lane], count[k, lane], excess[k, lane], squares[k, lane]
            )
            stable = (drift * drift <= variance) & _is_candidate(counts, tails, k, lane)
            found[lane] = where(stable & (found[lane] == NOT_FOUND), k, found[lane])
            searching |= anywhere(found[lane] == NOT_FOUND)
        if not searching:
            return


@routine
def goodness_of_fit(counts: Counts, tails: Tails, cutoffs: int, found: Bins) -> None:
    """The lowest cut-off whose cumulative counts misfit by at most 5%, else by at most 10%."""
    count, excess, width = tails.count, tails.excess, len(found)
    misfit, expected, decay = np.empty(width), np.empty(width), np.empty(width)
    tolerated, second_best = np.empty(width), np.empty(width, np.int64)
    for lane in lanes(found):
        second_best[lane] = NOT_FOUND
    for k in range(cutoffs):
        for lane in lanes(found):
            # excess + count is the sum of the cumulative counts.
            share = where(second_best[lane] == NOT_FOUND, FAIR_MISFIT, GOOD_MISFIT)
            open_lane = (found[lane] == NOT_FOUND) & _is_candidate(counts, tails, k, lane)
            tolerated[lane] = where(open_lane, share * (excess[k, lane] + count[k, lane]), -1.0)
            misfit[lane] = 0
            expected[lane] = count[k, lane]
            decay[lane] = excess[k, lane] / (excess[k, lane] + count[k, lane])
        for j in range(k + 1, len(counts)):
            undecided = False
            for lane in lanes(found):
                expected[lane] *= decay[lane]
                observed = count[j, lane]
                misfit[lane] += where(observed > 0, abs(observed - expected[lane]), 0.0)
                undecided |= anywhere((observed > 0) & (misfit[lane] <= tolerated[lane]))
            if not undecided:
                break
        searching = False
        for lane in lanes(found):
            fair = misfit[lane] <= tolerated[lane]
            good = fair & (misfit[lane] <= GOOD_MISFIT * (excess[k, lane] + count[k, lane]))
            found[lane] = where(good, k, found[lane])
            second_best[lane] = where(fair, k, second_best[lane])
            searching |= anywhere(found[lane] == NOT_FOUND)
        if not searching:
            return
    for lane in lanes(found):
        found[lane] = where(found[lane] == NOT_FOUND, second_best[lane], found[lane])


@routine
def lowest_passing(
    counts: Counts, tails: Tails, cutoffs: int, dithered: bool | None, found: Bins
) -> None:
    """The lowest cut-off that passes Kolmogorov-Smirnov, or Lilliefors if `dithered`."""
    if dithered is None:
        return
    passing = np.empty(len(found))
    for lane in lanes(found):
        found[lane] = NOT_FOUND
    for k in range(cutoffs):
        for lane in lanes(found):
            passing[lane] = (found[lane] == NOT_FOUND) & _is_candidate(counts, tails, k, lane)
        keep_passing(tails, k, dithered, passing)
        searching = False
        for lane in lanes(found):
            found[lane] = where(passing[lane] > 0, k, found[lane])
            searching |= anywhere(found[lane] == NOT_FOUND)
        if not searching:
            return


@inlined
def _is_precise(tails: Tails, k: Any, lane: Any, largest_error: float) -> Any:
    count, excess = pick(tails.count, k, lane), pick(tails.excess, k, lane)
    squares, beta = pick(tails.squares, k, lane), pick(tails.beta, k, lane)
    precise = shi_bolt_variance(beta, count, excess, squares) <= largest_error * largest_error
    return precise & (k != NOT_FOUND) & (count >= FEWEST_ABOVE)


@routine
def _workflow(tails: Tails, found: Bins, largest_error: float) -> None:
    for lane in lanes(found):
        maxc, gft, bvs = found[MAXC, lane], found[GFT, lane], found[BVS, lane]
        agree = (abs(maxc - gft) <= 1) & (abs(maxc - bvs) <= 1) & (abs(gft - bvs) <= 1)
        agree &= (gft != NOT_FOUND) & (bvs != NOT_FOUND)
        by_maxc = agree & _is_precise(tails, maxc, lane, largest_error)
        by_gft = _is_precise(tails, gft, lane, largest_error) | (bvs == NOT_FOUND)
        by_bvs = _is_precise(tails, bvs, lane, largest_error) | ~by_gft
        found[CHOSEN, lane] = where(by_maxc, MAXC, where(by_bvs, BVS, GFT))


@routine
def find_mc(counts: Counts, tails: Tails, recipe: Recipe, found: Bins) -> None:
    """Fills `tails`, and for each lane the rows of `found`.

    They are each method's Mc (if it was needed), the CHOSEN method, and that method's MC.
    """
    method = recipe.method
    needs_gft = method in (GFT, WORKFLOW)
    cutoffs = fill_tails(counts, tails, recipe.bvs_stride)
    for lane in lanes(found):
        found[MAXC, lane] = found[GFT, lane] = found[BVS, lane] = NOT_FOUND
        found[FIXED, lane] = recipe.fixed_bin
        found[CHOSEN, lane] = method
    if method in (MAXC, WORKFLOW):
        maximum_curvature(counts, found[MAXC])
    if method in (BVS, WORKFLOW, BVS_ELSE_GFT):
        b_value_stability(counts, tails, cutoffs, recipe.bvs_stride, found[BVS])
    if method == BVS_ELSE_GFT:
        for lane in lanes(found):
            found[CHOSEN, lane] = where(found[BVS, lane] == NOT_FOUND, GFT, BVS)
            needs_gft |= anywhere(found[BVS, lane] == NOT_FOUND)
    if needs_gft:
        goodness_of_fit(counts, tails, cutoffs, found[GFT])
    lowest_passing(counts, tails, cutoffs, recipe.dithered, found[method])
    if method == WORKFLOW:
        _workflow(tails, found, recipe.largest_error)
    for lane in lanes(found):
        found[MC, lane] = pick(found, found[CHOSEN, lane], lane)
