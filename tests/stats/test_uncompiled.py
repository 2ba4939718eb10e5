"""Brief work is done without Numba, and must give what the compiled kernels give."""

import numpy as np
import pytest

from bslope.stats import jit
from bslope.stats.estimates import estimate_windows
from bslope.stats.estimators import ESTIMATORS
from bslope.stats.kernels.grid import grid_of, may_be_coarse, spread_over_grid
from bslope.stats.method import Method
from bslope.stats.sequence import make_sequence, whole
from bslope.stats.simulate import Stage, simulate

pytestmark = pytest.mark.filterwarnings("error")


def catalogues():
    chance = np.random.default_rng(0)
    for seed, shape in enumerate(("sharp", "gradual", "broad")):
        times, magnitudes = simulate([Stage(900, b=0.8 + seed / 2, mc=-1, shape=shape)], seed=seed)
        yield times, magnitudes
        yield times // 10**11, magnitudes  # with many at one instant
        yield times[:70], magnitudes[:70]
    yield times[:1], magnitudes[:1]
    yield times, np.ones(len(times))
    yield times, np.append(np.ones(len(times) - 1), 9)
    yield times, chance.uniform(0, 3, len(times)).round(2)


@pytest.mark.parametrize(
    "method",
    [Method(mc=mc, bootstraps=100) for mc in ("workflow", "maxc", "gft", "bvs", "ks", "lilliefors")]
    + [Method(estimator=name, mc=-1, bootstraps=130) for name in ESTIMATORS]
    + [Method(estimator="max-entropy", mc=1, bin_width=0.01, bootstraps=100)],
    ids=lambda method: f"{method.estimator}-{method.mc}",
)
def test_an_estimate_is_the_same_either_way(method, monkeypatch):
    def estimates():
        sequences = [make_sequence(*each, bin_width=method.bin_width) for each in catalogues()]
        return np.concatenate([estimate_windows(each, *whole(each), method) for each in sequences])

    monkeypatch.setattr(jit, "_STEPS_OF_LOADING", -1)
    compiled = estimates()
    monkeypatch.setattr(jit, "_STEPS_OF_LOADING", np.inf)
    monkeypatch.setattr(jit, "_is_loaded", lambda kernel: False)
    plain = estimates()
    assert (plain["b"] > 0).any()
    for field in plain.dtype.names:
        np.testing.assert_array_equal(plain[field], compiled[field], field)


def test_the_quick_look_misses_no_coarse_grid():
    chance, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        magnitudes = chance.exponential(0.6, chance.integers(5, 2500))
        step, share = chance.choice([0.1, 0.2, 0.3, 0.5]), chance.uniform(0.3, 1.1)
        start = chance.integers(len(magnitudes))
        coarse = (chance.random(len(magnitudes)) < share) & (np.arange(len(magnitudes)) >= start)
        magnitudes = np.where(coarse, (magnitudes / step).round() * step, magnitudes).round(1)
        placed = magnitudes.copy()
        spread_over_grid(grid := grid_of(magnitudes), 1.0, placed)
        outcomes.add((may_be_coarse(grid.cells), bool((placed != magnitudes).any())))
    assert {(True, True), (False, False)} <= outcomes
    assert (False, True) not in outcomes
