"""Settling most bootstrap replicates in single precision, which is several times faster.

It gives up on a lane wherever rounding could matter or GFT has a say, and `find_mc` then takes
that lane. So it changes no result.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.completeness import BVS_SPAN
from bslope.stats.estimators import FEWEST_ABOVE
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.codes import AKI_UTSU, TINTI_MULARGIA
from bslope.stats.kernels.completeness import BVS, BVS_ELSE_GFT, NOT_FOUND, WORKFLOW, Bins, Recipe
from bslope.stats.kernels.lanes import LANES
from bslope.stats.kernels.tails import (
    Counts,
    Table,
    aligned_zeros,
    log_ratio,
    shi_bolt_variance,
)

f4, i4, u8 = np.float32, np.int32, np.uint64

UNSETTLED = -2
# A cut-off's runs of lanes in `sums`. In one array the compiler can see that none overlap.
# PEAK is the fullest bin's count and place in one number; FIRST, the lowest that may be stable.
_COUNT, _EXCESS, _SQUARES, _PEAK, _FIRST, _ROW = range(0, 6 * LANES, LANES)

# Each is over five times what single precision can lose.
_SLOPE_ERROR, _SPREAD_ERROR, _TEST_ERROR = f4(4e-6), f4(2e-6), f4(1e-4)
_EXACT_FLOATS, _EXACT_INTEGERS = 2**24, 2**31


class RoughTails(NamedTuple):
    """For each cut-off, what lies at or above it. Kept from one window to the next."""

    sums: Counts
    beta: NDArray[np.float32]


def new_rough_tails(bins: int, bvs_stride: int) -> RoughTails:
    sums = aligned_zeros((bins + 1, _ROW), np.int32)
    beta = aligned_zeros((bins + BVS_SPAN * bvs_stride, LANES), np.float32)
    sums[:, _FIRST:], beta[:] = NOT_FOUND, np.inf
    return RoughTails(sums.ravel(), beta)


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
def _mean_slope(beta: NDArray[np.float32], k: int, stride: int, lane: int) -> np.float32:
    total = beta[k, lane]
    for step in range(1, BVS_SPAN):
        total += beta[u8(k + step * stride), lane]
    return f4(total * f4(1 / BVS_SPAN))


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
def _add_bin(counts: Counts, sums: Counts, beta: NDArray[np.float32], k: int) -> None:
    bins = len(counts)
    for lane in range(LANES):
        at, here = k * _ROW + lane, counts[k, lane]
        count, excess = sums[u8(at + _ROW + _COUNT)], sums[u8(at + _ROW + _EXCESS)]
        all_count, all_excess = i4(count + here), i4(excess + count)
        sums[u8(at + _COUNT)], sums[u8(at + _EXCESS)] = all_count, all_excess
        sums[u8(at + _SQUARES)] = i4(sums[u8(at + _ROW + _SQUARES)] + excess) + all_excess
        peak = i4(i4(here * i4(bins)) + i4(bins - 1 - k))
        sums[u8(at + _PEAK)] = max(sums[u8(at + _ROW + _PEAK)], peak)
        slope = _rough_log_ratio(f4(i4(all_excess + all_count)), f4(all_excess))
        beta[k, lane] = slope if all_excess > 0 else f4(np.inf)


@inlined
def _try_cutoff(sums: Counts, beta: NDArray[np.float32], k: int, stride: int) -> None:
    for lane in range(LANES):
        at, mean = k * _ROW + lane, _mean_slope(beta, k, stride, lane)
        count, higher = sums[u8(at + _COUNT)], sums[u8(at + _ROW + _FIRST)]
        excess, squares = f4(sums[u8(at + _EXCESS)]), f4(sums[u8(at + _SQUARES)])
        may = _stability(beta[k, lane], mean, f4(count), excess, squares)[0]
        sums[u8(at + _FIRST)] = i4(k) if may & (count >= FEWEST_ABOVE) else higher


@inlined
def _at_first(sums: Counts, beta: NDArray[np.float32], stride: int) -> NDArray[np.float32]:
    """Each lane's values at its own cut-off, side by side again."""
    values = np.empty((6, LANES), np.float32)
    for lane in range(LANES):
        k = max(sums[_FIRST + lane], 0)
        at = k * _ROW + lane
        values[0, lane], values[1, lane] = sums[u8(at + _COUNT)], sums[u8(at + _EXCESS)]
        values[2, lane] = i4(sums[u8(at + _SQUARES)]).view(f4)  # too large to convert exactly
        values[3, lane], values[4, lane] = beta[k, lane], _mean_slope(beta, k, stride, lane)
        values[5, lane] = sums[u8(at + _ROW + _COUNT)]
    return values


@routine
def screen(
    counts: Counts, changed: int, recipe: Recipe, tails: RoughTails, mcs: Bins, slopes: Table
) -> None:
    """Fills each lane's Mc, or UNSETTLED, and its slope.

    Only the lowest `changed` bins may differ from those that `tails` last saw. Most events are
    small, so moving a window leaves most cut-offs as they were.
    """
    bins, stride, (sums, betas) = len(counts), recipe.bvs_stride, tails
    for above in range(changed):
        k = max(changed - 1 - above, 0)
        _add_bin(counts, sums, betas, k)
        _try_cutoff(sums, betas, k, stride)
    values = _at_first(sums, betas, stride)
    most_events = min(_EXACT_FLOATS // bins, _EXACT_INTEGERS // bins**2) - 1
    by_workflow, by_bvs_alone = recipe.method == WORKFLOW, recipe.method == BVS
    by_aki, largest_variance = recipe.estimator == AKI_UTSU, recipe.largest_error**2
    for lane in range(LANES):
        mc, events, peak = sums[_FIRST + lane], sums[_COUNT + lane], sums[_PEAK + lane]
        count, excess = np.float64(values[0, lane]), np.float64(values[1, lane])
        squares = np.float64(f4(values[2, lane]).view(i4))
        must = _stability(values[3, lane], values[4, lane], f4(count), f4(excess), f4(squares))[1]
        reached = values[5, lane] < events
        found, beta = mc != NOT_FOUND, log_ratio(excess + count, excess)
        precise = shi_bolt_variance(beta, count, excess, squares) <= largest_variance
        maxc = bins - 1 - (peak - np.floor(peak / bins) * bins)
        # The workflow takes a precise BVS, unless MAXC is beside it and GFT agrees with both.
        needs_gft = by_workflow & (~precise | (abs(mc - maxc) == 1))
        sure = (found & must & reached & ~needs_gft) | (~found & by_bvs_alone)
        mcs[lane] = mc if sure & (events <= most_events) else UNSETTLED
        slope = 1 / (excess / count + 0.5) if by_aki else beta
        slopes[lane] = slope if found else np.nan
