"""Bootstraps of runs of events, on histograms that are moved rather than rebuilt."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel
from bslope.stats.kernels.completeness import FOUND_ROWS, MC, Bins, Recipe, find_mc
from bslope.stats.kernels.estimators import fill_slopes
from bslope.stats.kernels.hashing import poisson_weight
from bslope.stats.kernels.screening import SETTLED, UNSETTLED, WORK_SIZE, can_screen, screen
from bslope.stats.kernels.tails import (
    LANES,
    Counts,
    Table,
    Tails,
    aligned_zeros,
    new_counts,
    new_tails,
)
from bslope.stats.kernels.windows import Windows, is_far, moves


class Scratch(NamedTuple):
    tails: Tails
    unsettled: Counts  # [bin, lane]: the histograms that screening has left
    work: Counts
    rough_betas: NDArray[np.float32]


def new_scratch(bins: int, bvs_stride: int) -> Scratch:
    tails = new_tails(bins, bvs_stride)
    work = aligned_zeros((WORK_SIZE,), np.int32)
    return Scratch(tails, new_counts(1, bins)[0], work, aligned_zeros(tails.beta.shape, np.float32))


@kernel
def _resample(replicates: Counts, windows: Windows, low: int, high: int, sign: int) -> None:
    for event in range(low, high):
        k, seed = windows.bins[event], windows.hashes[event]
        if k >= 0:
            for block in range(len(replicates)):
                for lane in range(LANES):
                    replicates[block, k, lane] += sign * poisson_weight(seed, block * LANES + lane)


@kernel
def _fit_exactly(
    counts: Counts, tails: Tails, recipe: Recipe, owners: Bins, mcs: Bins, slopes: Table
) -> None:
    """Each lane's result goes to the place that `owners` gives."""
    found = np.empty((FOUND_ROWS, LANES), np.int64)
    fitted, variances = np.empty(LANES), np.empty(LANES)
    find_mc(counts, tails, recipe, found)
    fill_slopes(tails, found[MC], recipe.estimator, fitted, variances)
    for lane in range(len(owners)):
        mcs[owners[lane]], slopes[owners[lane]] = found[MC, lane], fitted[lane]


@kernel
def _fit_replicates(
    replicates: Counts, count: int, recipe: Recipe, scratch: Scratch, mcs: Bins, slopes: Table
) -> None:
    tails, unsettled, work, rough_betas = scratch
    if not can_screen(recipe):
        for block in range(len(replicates)):
            owners = np.arange(block * LANES, (block + 1) * LANES)
            _fit_exactly(replicates[block], tails, recipe, owners, mcs, slopes)
        return
    owners, waiting = np.empty(count, np.int64), 0
    for block in range(len(replicates)):
        first = block * LANES
        screen(replicates[block], recipe, work, rough_betas, slopes[first : first + LANES])
        for lane in range(min(LANES, count - first)):
            mcs[first + lane], owners[waiting] = work[SETTLED + lane], first + lane
            waiting += work[SETTLED + lane] == UNSETTLED
    for first in range(0, waiting, LANES):
        some = owners[first : min(first + LANES, waiting)]
        for lane in range(LANES):
            # Spare lanes repeat a histogram, as a stale one could keep the search going.
            home, column = divmod(np.uint64(some[min(lane, len(some) - 1)]), np.uint64(LANES))
            for k in range(len(unsettled)):
                unsettled[k, lane] = replicates[home, k, column]
        _fit_exactly(unsettled, tails, recipe, some, mcs, slopes)


@kernel
def bootstrap_windows(
    windows: Windows,
    recipe: Recipe,
    replicates: Counts,
    scratch: Scratch,
    betas: NDArray[np.float32],
    mc_errors: NDArray[np.float64],
) -> None:
    """Fills betas[window, replicate], NaN for a failure, and the spread of each window's Mc.

    `replicates`, indexed [block of lanes, bin, lane], starts as zeros.
    """
    mcs, slopes = np.empty(len(replicates) * LANES, np.int64), np.empty(len(replicates) * LANES)
    start = stop = 0
    for row in range(len(betas)):
        to_start, to_stop = windows.starts[row], windows.stops[row]
        if is_far(start, stop, to_start, to_stop):
            replicates[:] = 0
            start = stop = to_start
        for low, high, sign in moves(start, stop, to_start, to_stop):
            _resample(replicates, windows, low, high, sign)
        start, stop = to_start, to_stop

        _fit_replicates(replicates, betas.shape[1], recipe, scratch, mcs, slopes)
        successes = total = squares = 0
        for replicate in range(betas.shape[1]):
            betas[row, replicate] = slopes[replicate]
            success = int(slopes[replicate] > 0)
            successes += success
            total += success * mcs[replicate]
            squares += success * mcs[replicate] ** 2
        mc_errors[row] = np.sqrt((squares * successes - total * total) / successes**2)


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
        summary[2, row] = np.sqrt(max(squares - total * total / n, 0) / (n - 1))
    return summary
