"""Screening in single precision must give exactly what the search in double precision gives."""

import numpy as np
import pytest

from bslope.stats.jit import kernel
from bslope.stats.kernels import codes, completeness
from bslope.stats.kernels.completeness import FOUND_ROWS, MC, Recipe, find_mc
from bslope.stats.kernels.estimators import fill_slopes
from bslope.stats.kernels.lanes import LANES
from bslope.stats.kernels.resampling import new_scratch
from bslope.stats.kernels.screening import UNSETTLED, screen
from bslope.stats.kernels.tails import new_counts

screen, find_mc, fill_slopes = map(kernel, (screen, find_mc, fill_slopes))


def histograms(chance, events, bins_per_unit):
    """Of any b, with a roll-off of any width, and sometimes a second population."""
    magnitudes = np.arange(5 * bins_per_unit)[:, None] / bins_per_unit
    b, mc, width = (chance.uniform(*span, LANES) for span in ((0.5, 2.5), (0, 2), (0.01, 0.4)))
    shape = 10 ** (-b * magnitudes) / (1 + np.exp((mc - magnitudes) / width))
    shape /= shape.sum(axis=0)
    shape += (chance.random(LANES) < 0.3) * np.roll(shape, bins_per_unit, axis=0) / 5
    counts = new_counts(1, len(magnitudes))[0]
    counts[:] = chance.poisson(events * shape)
    return counts


@pytest.mark.parametrize("estimator", [codes.TINTI_MULARGIA, codes.AKI_UTSU])
@pytest.mark.parametrize(
    "method", [completeness.BVS, completeness.BVS_ELSE_GFT, completeness.WORKFLOW]
)
@pytest.mark.parametrize("stride", [1, 2, 10])
def test_a_settled_lane_has_the_exact_mc_and_slope(method, estimator, stride):
    chance, settled_share = np.random.default_rng(stride), []
    recipe = Recipe(method, 0, stride, 0.06 / stride, estimator, 0.1 / stride)
    _, _, tails, rough_tails = new_scratch(50 * stride, stride)
    found, mcs = np.empty((FOUND_ROWS, LANES), np.int64), np.empty(LANES, np.int64)
    screened, exact, variances = np.empty((3, LANES))
    for events in np.geomspace(1, 5e6, 300):
        counts = histograms(chance, events, 10 * stride)
        screen(counts, len(counts), recipe, rough_tails, mcs, screened)
        changed = chance.integers(len(counts))
        counts[:changed] = chance.poisson(counts[:changed])
        screen(counts, changed, recipe, rough_tails, mcs, screened)
        find_mc(counts, tails, recipe, found)
        fill_slopes(tails, found[MC], recipe, exact, variances)
        settled = mcs != UNSETTLED
        np.testing.assert_array_equal(mcs[settled], found[MC][settled])
        np.testing.assert_array_equal(screened[settled], exact[settled])
        settled_share.append(np.mean(mcs >= 0))
    assert np.mean(settled_share) > 0.2
