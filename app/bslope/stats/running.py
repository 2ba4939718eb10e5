"""Running the kernels that fit histograms: compiled, or in NumPy where that is done sooner."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import briefly, is_brief, uncompiled
from bslope.stats.kernels import codes
from bslope.stats.kernels.completeness import Recipe
from bslope.stats.kernels.hashing import poisson_weight
from bslope.stats.kernels.lanes import LANES
from bslope.stats.kernels.resampling import bootstrap_windows, fit_exactly, mc_spreads, new_scratch
from bslope.stats.kernels.tails import Table, new_counts, new_tails
from bslope.stats.kernels.windows import FIT, Windows, fit_windows

_CACHED_WEIGHTS = 16_000  # so many at a time stay in the processor's cache


def run_fits(windows: Windows, recipe: Recipe, thorough: bool) -> NDArray[Any]:
    """One FIT for each window."""
    bins = _bin_count(windows, recipe)
    fits, (counts,) = np.zeros(len(windows.starts), FIT), new_counts(1, bins)
    tails = new_tails(bins, recipe.bvs_stride)
    run = briefly(fit_windows, _steps(windows, recipe, bins))
    run(windows, recipe, thorough, counts, tails, fits)
    return fits


def run_bootstrap(windows: Windows, recipe: Recipe, betas: NDArray[np.float32]) -> Table:
    """Fills betas[window, replicate], and returns each window's spread of Mc, in bins."""
    bins, mcs = _bin_count(windows, recipe), np.empty(betas.shape, np.int32)
    if is_brief(bootstrap_windows, _steps(windows, recipe, bins, betas.shape[1])):
        _bootstrap_at_once(windows, recipe, bins, mcs, betas)
    else:
        scratch = new_scratch(bins, recipe.bvs_stride)
        bootstrap_windows(windows, recipe, scratch, mcs, betas)
    return briefly(mc_spreads, 2 * mcs.size)(mcs, betas)


def _bootstrap_at_once(
    windows: Windows, recipe: Recipe, bins: int, mcs: NDArray[Any], betas: NDArray[np.float32]
) -> None:
    """NumPy takes all of a window's replicates as its lanes."""
    replicates = np.arange(betas.shape[1])
    tails, slopes = new_tails(bins, recipe.bvs_stride, len(replicates)), np.empty(len(replicates))
    for row, part in enumerate(map(slice, windows.starts, windows.stops)):
        counts = np.zeros((bins, len(replicates)), np.int32)
        for k in range(bins):
            seeds = windows.hashes[part][windows.bins[part] == k, None]
            for some in np.array_split(seeds, len(seeds) * len(replicates) // _CACHED_WEIGHTS + 1):
                counts[k] += poisson_weight(some, replicates).sum(axis=0, dtype=np.uint16)
        uncompiled(fit_exactly)(counts, tails, recipe, mcs[row], slopes)
        betas[row] = slopes


def _steps(windows: Windows, recipe: Recipe, bins: int, replicates: int = 0) -> int:
    """Roughly, for Python to fit these windows; or so many replicates of each."""
    count = len(windows.starts)
    counting = int((windows.stops - windows.starts).sum()) * (1 + replicates // 200)
    blocks = count * (1 + replicates // 2000) if replicates else count // LANES + 1
    # These go through the lanes one by one, even in Python.
    by_lane = bool(recipe.dithered) or recipe.refit == codes.MAX_ENTROPY
    lane_by_lane = count * bins * (20 + by_lane * 5 * replicates)
    return counting + blocks * bins * (150 + 4 * bins) + lane_by_lane


def _bin_count(windows: Windows, recipe: Recipe) -> int:
    return int(windows.bins.max(initial=recipe.fixed_bin)) + 1
