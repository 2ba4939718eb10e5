"""Bootstraps of runs of events, on histograms that are moved rather than rebuilt."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel, routine
from bslope.stats.kernels.completeness import FOUND_ROWS, MC, Bins, Recipe, find_mc
from bslope.stats.kernels.estimators import fill_slopes
from bslope.stats.kernels.hashing import poisson_weight
from bslope.stats.kernels.lanes import LANES
from bslope.stats.kernels.screening import (
    UNSETTLED,
    RoughTails,
    can_screen,
    new_rough_tails,
    screen,
)
from bslope.stats.kernels.tails import Counts, Table, Tails, new_counts, new_tails
from bslope.stats.kernels.windows import Windows, is_far, moves


class Scratch(NamedTuple):
    counts: Counts  # [bin, lane]: the replicates of one window
    unsettled: Counts  # the same: what screening has left, of any windows
    tails: Tails
    rough_tails: RoughTails


def new_scratch(bins: int, bvs_stride: int) -> Scratch:
    counts, unsettled = new_counts(2 * LANES, bins)
    tails = new_tails(bins, bvs_stride), new_rough_tails(bins, bvs_stride)
    return Scratch(counts, unsettled, *tails)


@routine
def _move_to(counts: Counts, windows: Windows, row: int, first_replicate: int) -> int:
    """From the window before. Returns how many bins, from the lowest, may have changed."""
    to_start, to_stop = windows.starts[row], windows.stops[row]
    start, stop, changed = windows.starts[row - 1], windows.stops[row - 1], 0
    if row == 0 or is_far(start, stop, to_start, to_stop):
        counts.fill(0)
        start, stop, changed = to_start, to_start, len(counts)
    for low, high, sign in moves(start, stop, to_start, to_stop):
        for event in range(low, high):
            k, seed = windows.bins[event], windows.hashes[event]
            if k >= 0:
                changed = max(changed, k + 1)
                for lane in range(LANES):
                    counts[k, lane] += sign * poisson_weight(seed, first_replicate + lane)
    return changed


@routine
def fit_exactly(counts: Counts, tails: Tails, recipe: Recipe, mcs: Bins, slopes: Table) -> None:
    found = np.empty((FOUND_ROWS, len(mcs)), np.int64)
    find_mc(counts, tails, recipe, found)
    fill_slopes(tails, found[MC], recipe, slopes, np.empty(len(mcs)))
    for lane in range(len(mcs)):
        mcs[lane] = found[MC, lane]


@kernel
def bootstrap_windows(
    windows: Windows, recipe: Recipe, scratch: Scratch, mcs: Counts, betas: NDArray[np.float32]
) -> None:
    """Fills mcs[window, replicate], and `betas` likewise with NaN for a failure."""
    counts, unsettled, tails, rough_tails = scratch
    lane_mcs, slopes = np.empty(LANES, np.int64), np.empty(LANES)
    exact_mcs, exact_slopes = np.empty(LANES, np.int64), np.empty(LANES)
    owners, waiting = np.empty((LANES, 2), np.int64), 0
    # One block of replicates goes through all the windows, so that its tails stay in the cache.
    for first in range(0, betas.shape[1], LANES):
        lanes = min(LANES, betas.shape[1] - first)
        for row in range(len(betas)):
            changed, any_unsettled = _move_to(counts, windows, row, first), False
            if can_screen(recipe):
                screen(counts, changed, recipe, rough_tails, lane_mcs, slopes)
            else:
                fit_exactly(counts, tails, recipe, lane_mcs, slopes)
            for lane in range(lanes):
                replicate = np.uint64(first + lane)
                mcs[row, replicate], betas[row, replicate] = lane_mcs[lane], slopes[lane]
                any_unsettled |= lane_mcs[lane] == UNSETTLED
            is_last = row == len(betas) - 1
            for lane in range(lanes if any_unsettled or is_last else 0):
                if lane_mcs[lane] == UNSETTLED:
                    for k in range(len(counts)):
                        unsettled[k, np.uint64(waiting)] = counts[k, lane]
                    owners[waiting, 0], owners[waiting, 1] = row, first + lane
                    waiting += 1
                if waiting == LANES or (waiting and is_last and lane == lanes - 1):
                    fit_exactly(unsettled, tails, recipe, exact_mcs, exact_slopes)
                    for i in range(waiting):
                        mcs[owners[i, 0], owners[i, 1]] = exact_mcs[i]
                        betas[owners[i, 0], owners[i, 1]] = exact_slopes[i]
                    waiting = 0


@kernel
def mc_spreads(mcs: Counts, betas: NDArray[np.float32]) -> Table:
    """For each window, the standard deviation of Mc in the replicates that gave a slope."""
    spreads = np.empty(len(mcs))
    for row in range(len(mcs)):
        successes = total = squares = 0
        for replicate in range(mcs.shape[1]):
            success, mc = int(betas[row, replicate] > 0), int(mcs[row, replicate])
            successes += success
            total += success * mc
            squares += success * mc * mc
        spreads[row] = math.sqrt(
            (squares * successes - total * total) / (successes * successes or np.nan)
        )
    return spreads


@kernel
def summarise(betas: NDArray[np.float32], tail: float) -> NDArray[np.float64]:
    """Rows of lower quantile, upper quantile and standard deviation, for sorted replicates."""
    summary = np.full((3, len(betas)), np.nan)
    for row in range(len(betas)):
        n = betas.shape[1]
        while n > 0 and np.isnan(betas[row, n - 1]):
            n -= 1
        if n < 2:
            continue
        rank = int(tail * (n - 1))
        summary[0, row], summary[1, row] = betas[row, rank], betas[row, n - 1 - rank]
        total = squares = 0.0
        for i in range(n):
            beta = np.float64(betas[row, i])
            total += beta
            squares += beta * beta
        summary[2, row] = math.sqrt(max(squares - total * total / n, 0) / (n - 1))
    return summary
