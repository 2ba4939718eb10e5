"""The compiled loops against the plain formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import random_array

from bslope.stats import completeness, jit
from bslope.stats.estimates import estimate_windows
from bslope.stats.estimators import ESTIMATORS, at_or_above, first_larger, tinti_mulargia
from bslope.stats.fitting import bootstrap, fit
from bslope.stats.kernels import codes
from bslope.stats.kernels.hashing import poisson_weight
from bslope.stats.kernels.local_levels import _level, neighbourhood_levels
from bslope.stats.kernels.shuffles import Shuffles, turned_sums
from bslope.stats.kernels.stacks import cut_windows
from bslope.stats.kernels.taper import fit_taper
from bslope.stats.method import Method, SeriesMethod
from bslope.stats.sequence import make_sequence
from bslope.stats.simulate import Stage, simulate
from bslope.stats.stochastic import modes_of, stack_density, stack_rows, stochastic_windows
from bslope.stats.taper import tapered_law
from testkit import resampling
from tests.stats import reference

STAGES = [
    Stage(1500),
    Stage(1500, b=2, mc=-0.5, shape="broad"),
    Stage(1500, b=0.7, mc=0, shape="gradual", corner=2.5),
]
EVENTS = make_sequence(*simulate(STAGES, seed=5))
BINS = EVENTS.bins - EVENTS.bins.min()
METHODS = {"workflow": completeness.workflow} | completeness.SINGLE_METHODS


def by_formula(magnitudes, method, bin_width=0.1):
    """Mc, b and its error."""
    mc = METHODS[method](magnitudes, bin_width)
    mc = np.nan if mc is None else mc
    return mc, *ESTIMATORS["tinti-mulargia"].estimate(magnitudes, mc, bin_width)[:2]


def random_windows(count):
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 3000, count)
    return starts, starts + rng.integers(1, 1500, count)


@pytest.mark.parametrize(("bin_width", "count"), [(0.1, 400), (0.02, 40), (0.5, 40)])
@pytest.mark.parametrize("method", METHODS)
def test_mc_b_and_error_of_windows_of_any_size_in_any_order(method, bin_width, count):
    events = make_sequence(*simulate(STAGES, seed=5, bin_width=bin_width), bin_width=bin_width)
    starts, stops = random_windows(count)
    windows = [events.binned[start:stop] for start, stop in zip(starts, stops, strict=True)]
    mc, b, sigma = np.transpose([by_formula(window, method, bin_width) for window in windows])

    fits = fit(events, starts, stops, Method(mc=method))
    np.testing.assert_allclose(fits["mc"], mc)
    np.testing.assert_allclose(fits["b"], b, rtol=1e-9)
    np.testing.assert_allclose(fits["sigma"], sigma, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_every_replicate_of_a_sliding_bootstrap(method):
    stops = np.array([1400, 1401, 1410, 1700, 3300, 3301])
    replicates, _ = bootstrap(EVENTS, stops - 300, stops, Method(mc=method, bootstraps=150))
    rows = estimate_windows(EVENTS, stops - 300, stops, Method(mc=method, bootstraps=150))
    expected = resampling.sliding_replicates(BINS, EVENTS.hashes, 300, stops, 150)
    centres = np.arange(EVENTS.bins.min(), EVENTS.bins.max() + 1) * 0.1
    for ours, row, counts in zip(replicates, rows, expected, strict=True):
        mc, b, _ = np.transpose([by_formula(centres.repeat(n), method) for n in counts.astype(int)])
        np.testing.assert_allclose(ours, np.sort(b), rtol=1e-6)
        if not np.isnan(row["b"]):
            assert row["b_bootstrap_sigma"] == pytest.approx(np.nanstd(b, ddof=1), rel=1e-4)
            assert row["mc_sigma"] == pytest.approx(mc[b > 0].std(), rel=1e-4, abs=1e-9)
            high = max(np.nanquantile(b, 0.975, method="higher"), row["b"] + 1.96 * row["b_sigma"])
            assert row["b_high"] == pytest.approx(high, rel=1e-5)


def test_bootstrap_weights_are_poisson_and_independent():
    weights = resampling.poisson_weights(EVENTS.hashes[:1000], 1000)
    assert (weights.mean(), weights.var()) == pytest.approx((1, 1), abs=0.01)
    for neighbours in ((weights[1:], weights[:-1]), (weights[:, 1:], weights[:, :-1])):
        assert abs(np.corrcoef(*(side.ravel() for side in neighbours))[0, 1]) < 0.005


@pytest.mark.parametrize("mc", ["workflow", 0.0, 1.0])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_estimators_kernel_equals_its_formula(name, mc, monkeypatch):
    starts, stops = random_windows(60)
    method = Method(mc=mc, estimator=name)
    compiled = fit(EVENTS, starts, stops, method)
    monkeypatch.setitem(ESTIMATORS, name, replace(ESTIMATORS[name], kernel=None))
    plain = fit(EVENTS, starts, stops, method)
    has_b = plain["b"] > 0
    assert has_b.sum() > 20
    assert plain["n_used"][has_b].tolist() == compiled["n_used"][has_b].tolist()
    # The plain Ogata-Katsura fit is a numerical search, with a numerical curvature.
    tolerance = 1e-3 if name == "ogata-katsura" else 1e-8
    for field in ("b", "sigma"):
        np.testing.assert_allclose(compiled[field], plain[field], rtol=tolerance)


def test_every_replicate_of_b_more_positive_in_windows_that_slide_jump_and_nest():
    starts, stops = np.array([0, 1, 40, 2500, 10, 300]), np.array([400, 401, 900, 3000, 900, 700])
    method = Method(estimator="b-more-positive", bootstraps=100)
    replicates = bootstrap(EVENTS, starts, stops, method)[0]
    for ours, start, stop in zip(replicates, starts, stops, strict=True):
        window = EVENTS.take(slice(start, stop))
        later = first_larger(window.binned, 0.1)
        earlier = np.flatnonzero(later < len(window))
        rises = window.binned[later[earlier]] - window.binned[earlier]
        weights = poisson_weight(window.hashes[later[earlier]], np.arange(100)[:, None])
        b = [tinti_mulargia(rises.repeat(counts), 0.2, 0.1).b for counts in weights]
        np.testing.assert_allclose(ours, np.sort(b), rtol=1e-6)


def test_an_estimator_with_no_kernel_gives_the_same_interval_and_quality(monkeypatch):
    stops, method = np.array([1, 40, 1400, 1700, 3300]), Method(estimator="aki-utsu")
    starts = np.maximum(stops - 700, 0)
    compiled = estimate_windows(EVENTS, starts, stops, method)
    monkeypatch.setitem(ESTIMATORS, "aki-utsu", replace(ESTIMATORS["aki-utsu"], kernel=None))
    plain = estimate_windows(EVENTS, starts, stops, method)
    assert (plain["b_low"][2:] > 0).all()
    for field in compiled.dtype.names:
        np.testing.assert_allclose(compiled[field], plain[field], rtol=1e-5)


def test_a_code_that_no_kernel_has_is_refused(monkeypatch):
    unknown = replace(ESTIMATORS["aki-utsu"], kernel=codes.B_POSITIVE + 100)
    monkeypatch.setitem(ESTIMATORS, "aki-utsu", unknown)
    with pytest.raises(ValueError, match="No kernel"):
        fit(EVENTS, np.array([0]), np.array([1500]), Method(estimator="aki-utsu"))


def test_the_b_positive_beside_every_estimate():
    starts, stops = np.array([0, 700, 2000]), np.array([1500, 1900, 4500])
    for row in estimate_windows(EVENTS, starts, stops, Method(bootstraps=100)):
        magnitudes = EVENTS.binned[row["event"] - row["n_events"] : row["event"]]
        plain = ESTIMATORS["b-positive"].estimate(magnitudes, magnitudes.min(), 0.1)
        assert row["b_positive"] == pytest.approx(plain.b, rel=1e-6)


def test_the_plain_taper_finds_the_top_of_kagans_likelihood():
    magnitudes = at_or_above(EVENTS.binned[3000:], 0, 0.1)
    assert tapered_law(magnitudes, 0, 0.1) == pytest.approx(reference.taper(magnitudes), abs=1e-4)


def test_the_taper():
    for start, stop in zip(*random_windows(50), strict=True):
        magnitudes = at_or_above(EVENTS.binned[start : stop + 1500], 0, 0.1)
        counts = np.bincount(np.rint(magnitudes * 10).astype(int)).astype(np.int32)
        plain = tapered_law(magnitudes, 0, 0.1)
        np.testing.assert_allclose(fit_taper(counts, 0.1), plain, atol=1e-6)


def test_stochastic_cuts():
    for iteration in range(20):
        edges = np.empty((2, 100), np.int64)
        count = cut_windows(EVENTS.hashes, iteration, *edges)
        assert sorted(map(tuple, edges.T[:count])) == reference.cut_windows(
            EVENTS.hashes, iteration
        )


def test_stacks_peaks_and_modes():
    windows = stochastic_windows(EVENTS, SeriesMethod(error_factor=1))
    rows = stack_rows(windows)
    assert {1, 2} <= set(rows["n_modes"])
    for i in range(0, len(rows), 7):
        stack = windows[i : i + 50]
        density, modes = reference.stack(stack["b"].astype(float), stack["width"].astype(float))
        np.testing.assert_allclose(stack_density(stack), density, atol=1e-9)
        assert modes_of(rows[i]) == modes
        low, high = reference.GRID[density.cumsum().searchsorted([0.025, 0.975])]
        expected = reference.GRID[density.argmax()], low, high, stack["event"].mean()
        assert rows[i][["b_peak", "b_low", "b_high", "event"]].tolist() == pytest.approx(expected)


def test_results_do_not_depend_on_the_thread_count(monkeypatch):
    stops, results = np.arange(500, 2000), set()
    for threads in (1, 3):
        monkeypatch.setattr(jit, "thread_count", lambda threads=threads: threads)
        results.add(estimate_windows(EVENTS, stops - 500, stops, Method()).tobytes())
    assert len(results) == 1


def test_turned_sums_are_the_matrix_times_each_turn_of_the_ring():
    chance = np.random.default_rng(0)
    weights = random_array((60, 40), density=0.12, format="csr", dtype=np.float32, rng=chance)
    ring, places = chance.random(40 + 11, np.float32), chance.permutation(40)
    sums = turned_sums(weights.indptr, weights.indices, weights.data, Shuffles(ring, places, 11))
    assert sums == pytest.approx(weights @ ring[places[:, None] + np.arange(11)], rel=1e-6)


@pytest.mark.parametrize("grid_km", [0.001, 4.0])  # on the coarse one, many are equally far
def test_levels_come_from_the_nearest_thirty_of_the_last_150(grid_km):
    chance = np.random.default_rng(0)
    places = (chance.normal(0, 3, (4, 600)) / grid_km).round() * grid_km
    places[:3, 400:420] = places[3, 410:440] = np.nan
    magnitudes = chance.geometric(0.2, 600).astype(float)
    levels = neighbourhood_levels(magnitudes, places, 0, 600)
    assert np.isnan(levels[:15]).all()
    for i in range(15, 600):
        backs = np.arange(1, min(i, 150) + 1)
        squares = ((places[:, [i]] - places[:, i - backs]) / [[4], [4], [4], [8]]) ** 2
        remoteness = np.nan_to_num(squares[:3].sum(axis=0)) + np.nan_to_num(squares[3])
        nearest = magnitudes[i - backs[np.argsort(backs / 30 + remoteness, kind="stable")[:30]]]
        assert levels[i] == _level(np.sort(nearest), nearest[:3].min())
