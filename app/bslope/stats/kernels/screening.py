"""Settling most bootstrap replicates in single precision, which is several times faster.

It gives up on a lane wherever rounding could matter or GFT has a say, and `find_mc` then takes
that lane. So it changes no result.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bslope.stats.completeness import BVS_SPAN
from bslope.stats.estimators import FEWEST_ABOVE
from bslope.stats.jit import inlined, kernel
from bslope.stats.kernels.codes import AKI_UTSU, TINTI_MULARGIA
from bslope.stats.kernels.completeness import BVS, BVS_ELSE_GFT, NOT_FOUND, WORKFLOW, Recipe
from bslope.stats.kernels.tails import LANES, Counts, Table, log_ratio, shi_bolt_variance

f4, i4 = np.float32, np.int32

# Where each row of lanes starts in `work`. In one array the compiler can see that none overlap.
SETTLED, _MAXC, _FULLEST, _ALL = range(0, 4 * LANES, LANES)
_COUNT, _EXCESS, _SQUARES, _COUNT_AHEAD, _EXCESS_AHEAD = range(4 * LANES, 9 * LANES, LANES)
_MC_COUNT, _MC_EXCESS, _MC_SQUARES, WORK_SIZE = range(9 * LANES, 13 * LANES, LANES)
UNSETTLED = -2

# Each is over five times what single precision can lose.
_SLOPE_ERROR, _SPREAD_ERROR, _TEST_ERROR = f4(4e-6), f4(2e-6), f4(1e-4)
_EXACT_FLOATS, _EXACT_INTEGERS = 2**24, 2**31


@inlined
def can_screen(recipe: Recipe) -> bool:
    by_bvs = recipe.method in (BVS, BVS_ELSE_GFT, WORKFLOW)
    return by_bvs and recipe.estimator in (TINTI_MULARGIA, AKI_UTSU)


@inlined
def _rough_log_ratio(above: np.float32, below: np.float32) -> np.float32:
    """`log_ratio` in single precision."""
    twos = i4(i4(f4(above).view(i4) - f4(below).view(i4) + (1 << 22)) >> 23)
    scaled = i4(f4(below).view(i4) + (twos << 23)).view(f4)
    z = (above - scaled) / (above + scaled)
    w = z * z
    series = (f4(2) + w * f4(2 / 3)) + w * w * (f4(2 / 5) + w * (f4(2 / 7) + w * f4(2 / 9)))
    return f4(f4(twos) * f4(math.log(2)) + z * series)


@inlined
def _sum_from_the_top(counts: Counts, work: Counts) -> None:
    for lane in range(WORK_SIZE):
        work[lane] = 0
    for above in range(len(counts)):
        k = len(counts) - 1 - above
        for lane in range(LANES):
            here, count, excess = counts[k, lane], work[_COUNT + lane], work[_EXCESS + lane]
            work[_SQUARES + lane] += 2 * excess + count
            work[_EXCESS + lane], work[_COUNT + lane] = excess + count, count + here
            maxc, fullest = work[_MAXC + lane], work[_FULLEST + lane]
            work[_MAXC + lane] = i4(k) if here >= fullest else maxc
            work[_FULLEST + lane] = max(fullest, here)
    most_events = i4(min(_EXACT_FLOATS // len(counts), _EXACT_INTEGERS // len(counts) ** 2) - 1)
    for lane in range(LANES):
        work[_ALL + lane] = work[_COUNT_AHEAD + lane] = work[_COUNT + lane]
        work[_EXCESS_AHEAD + lane] = work[_EXCESS + lane]
        work[SETTLED + lane] = NOT_FOUND if work[_ALL + lane] <= most_events else UNSETTLED


@inlined
def _slope_ahead(counts: Counts, work: Counts, betas: NDArray[np.float32], k: int) -> None:
    for lane in range(LANES):
        count, excess = work[_COUNT_AHEAD + lane], work[_EXCESS_AHEAD + lane]
        slope = _rough_log_ratio(f4(i4(excess + count)), f4(excess))
        betas[k, lane] = slope if excess > 0 else f4(np.inf)
    if k < len(counts):
        for lane in range(LANES):
            count = i4(work[_COUNT_AHEAD + lane] - counts[k, lane])
            work[_COUNT_AHEAD + lane] = count
            work[_EXCESS_AHEAD + lane] -= count


@inlined
def _stability(
    beta: np.float32, mean: np.float32, count: np.float32, excess: np.float32, squares: np.float32
) -> tuple[bool, bool]:
    """Whether the test of `b_value_stability` may pass, and whether it must."""
    drift, slack = abs(mean - beta), _SLOPE_ERROR * beta
    weight, power = count * count * (count - f4(1)), (beta * beta) * (beta * beta)
    moment = squares * count
    spread, doubt = moment - excess * excess, _SPREAD_ERROR * moment
    least = drift - slack if drift > slack else f4(0)
    may = least * least * weight <= power * (spread + doubt) * (f4(1) + _TEST_ERROR)
    most = drift + slack
    must = most * most * weight < power * (spread - doubt) * (f4(1) - _TEST_ERROR)
    return bool(may), bool(must)


@inlined
def _try_cutoff(
    counts: Counts, work: Counts, betas: NDArray[np.float32], k: int, stride: int
) -> bool:
    """Returns whether any lane is still searching."""
    searching = i4(0)
    for lane in range(LANES):
        here, settled = counts[k, lane], work[SETTLED + lane]
        count, excess = work[_COUNT + lane], work[_EXCESS + lane]
        squares = work[_SQUARES + lane]
        total = f4(0)
        for step in range(BVS_SPAN):
            total += betas[k + step * stride, lane]
        mean = total * f4(1 / BVS_SPAN)
        may, must = _stability(betas[k, lane], mean, f4(count), f4(excess), f4(squares))
        is_open = (settled == NOT_FOUND) & (count >= FEWEST_ABOVE)
        stops = is_open & may & ((here > 0) | (count < work[_ALL + lane]))
        verdict = i4(k) if must else i4(UNSETTLED)
        work[SETTLED + lane] = verdict if stops else settled
        searching |= i4(is_open & ~stops)
        kept = work[_MC_COUNT + lane], work[_MC_EXCESS + lane], work[_MC_SQUARES + lane]
        work[_MC_COUNT + lane] = count if stops else kept[0]
        work[_MC_EXCESS + lane] = excess if stops else kept[1]
        work[_MC_SQUARES + lane] = squares if stops else kept[2]
        count = i4(count - here)
        excess = i4(excess - count)
        work[_COUNT + lane], work[_EXCESS + lane] = count, excess
        work[_SQUARES + lane] = squares - 2 * excess - count
    return bool(searching)


@kernel
def screen(
    counts: Counts, recipe: Recipe, work: Counts, betas: NDArray[np.float32], slopes: Table
) -> None:
    """Leaves each lane's Mc, or UNSETTLED, at work[SETTLED + lane], and its slope in `slopes`.

    `betas` is scratch space, with as many rows as `Tails` has.
    """
    _sum_from_the_top(counts, work)
    ahead = (BVS_SPAN - 1) * recipe.bvs_stride
    for k in range(len(counts) + ahead):
        _slope_ahead(counts, work, betas, k)
        if k >= ahead and not _try_cutoff(
            counts, work, betas, max(k - ahead, 0), recipe.bvs_stride
        ):
            break
    by_workflow, by_bvs_alone = recipe.method == WORKFLOW, recipe.method == BVS
    for lane in range(LANES):
        mc, count = work[SETTLED + lane], float(work[_MC_COUNT + lane])
        excess, squares = float(work[_MC_EXCESS + lane]), float(work[_MC_SQUARES + lane])
        beta = log_ratio(excess + count, excess)
        precise = shi_bolt_variance(beta, count, excess, squares) <= recipe.largest_error**2
        # The workflow takes a precise BVS, unless MAXC is beside it and GFT agrees with both.
        needs_gft = by_workflow & (~precise | (abs(mc - work[_MAXC + lane]) == 1))
        needs_gft |= (mc == NOT_FOUND) & ~by_bvs_alone
        work[SETTLED + lane] = UNSETTLED if needs_gft else mc
        slope = 1 / (excess / count + 0.5) if recipe.estimator == AKI_UTSU else beta
        slopes[lane] = slope if mc >= 0 else np.nan
