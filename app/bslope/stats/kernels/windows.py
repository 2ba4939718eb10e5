"""Fits of runs of events, on histograms that are moved rather than rebuilt."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import inlined, kernel, routine
from bslope.stats.kernels.completeness import (
    BVS,
    CHOSEN,
    FOUND_ROWS,
    GFT,
    MAXC,
    MC,
    Bins,
    Recipe,
    find_mc,
)
from bslope.stats.kernels.estimators import fill_slopes, top_bin
from bslope.stats.kernels.lanes import LANES
from bslope.stats.kernels.tails import Counts, Tails
from bslope.stats.kernels.taper import fit_taper

# An empty bin is no accident when a higher one holds this many events.
_GAP_EVIDENCE = 15


class Windows(NamedTuple):
    """Window i is bins[starts[i]:stops[i]]. Events with a negative bin are passed over."""

    bins: Bins
    hashes: NDArray[np.uint64]
    starts: Bins
    stops: Bins


FIT = np.dtype(
    [(name, np.int64) for name in ("maxc", "gft", "bvs", "mc", "method", "n_complete", "top")]
    + [(name, np.float64) for name in ("beta", "variance", "delta_bic")]
    + [(name, np.int64) for name in ("runner_up", "has_gaps", "below_peak")]
)


@inlined
def moves(start: int, stop: int, to_start: int, to_stop: int) -> tuple[tuple[int, int, int], ...]:
    """The runs of events to add (+1) or take away (-1) to turn one window into another."""
    return (
        (min(start, to_start), max(start, to_start), 1 if to_start < start else -1),
        (min(stop, to_stop), max(stop, to_stop), 1 if to_stop > stop else -1),
    )


@inlined
def is_far(start: int, stop: int, to_start: int, to_stop: int) -> bool:
    return abs(to_start - start) + abs(to_stop - stop) > to_stop - to_start


@routine
def _examine(histogram: Counts, fit: Any, bin_width: float) -> None:
    """Notes what casts doubt on a fit: empty bins, a low Mc, a taper, a lone giant."""
    peak = 0
    for k in range(len(histogram)):
        peak = k if histogram[k] > histogram[peak] else peak
    crowded = False
    for k in range(len(histogram) - 1, peak, -1):
        fit["has_gaps"] |= crowded and histogram[k] == 0
        crowded |= histogram[k] >= _GAP_EVIDENCE
    if not fit["beta"] > 0:
        return
    shortfall = histogram[peak] - histogram[fit["mc"]]
    fit["below_peak"] = fit["mc"] < peak and shortfall > 2 * np.sqrt(
        histogram[peak] + histogram[fit["mc"]]
    )
    fit["delta_bic"] = fit_taper(histogram[fit["mc"] : fit["top"] + 1], bin_width)[0]
    fit["runner_up"] = fit["top"]
    if histogram[fit["top"]] == 1:
        fit["runner_up"] -= 1
        while histogram[fit["runner_up"]] == 0:
            fit["runner_up"] -= 1


@kernel
def fit_windows(
    windows: Windows, recipe: Recipe, thorough: bool, counts: Counts, tails: Tails, fits: Any
) -> None:
    """Fills one FIT for each window. `counts` and `tails` are scratch space."""
    histogram = np.zeros(len(counts), np.int32)
    found = np.empty((FOUND_ROWS, LANES), np.int64)
    slopes, variances = np.empty(LANES), np.empty(LANES)
    start = stop = 0
    for first in range(0, len(fits), LANES):
        lanes = min(LANES, len(fits) - first)
        for lane in range(lanes):
            to_start, to_stop = windows.starts[first + lane], windows.stops[first + lane]
            if is_far(start, stop, to_start, to_stop):
                histogram.fill(0)
                start = stop = to_start
            for low, high, sign in moves(start, stop, to_start, to_stop):
                for event in range(low, high):
                    if windows.bins[event] >= 0:
                        histogram[windows.bins[event]] += sign
            start, stop = to_start, to_stop
            for k in range(len(counts)):
                counts[k, lane] = histogram[k]

        find_mc(counts, tails, recipe, found)
        fill_slopes(tails, found[MC], recipe, slopes, variances)
        for lane in range(lanes):
            fit = fits[first + lane]
            fit["maxc"], fit["gft"], fit["bvs"] = (
                found[MAXC, lane],
                found[GFT, lane],
                found[BVS, lane],
            )
            fit["method"], fit["mc"] = found[CHOSEN, lane], found[MC, lane]
            fit["beta"], fit["variance"] = slopes[lane], variances[lane]
            fit["delta_bic"] = np.nan
            if fit["mc"] >= 0:
                fit["n_complete"] = tails.count[fit["mc"], lane]
                fit["top"] = top_bin(tails.count, fit["mc"], lane)
            if thorough:
                _examine(counts[:, lane], fit, recipe.bin_width)
