"""The window loops, against SeismoStats and against NumPy."""

import contextlib
import io
import os
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest import mock

import numpy as np
from llvmlite.binding import get_host_cpu_features

from benchmarks.speed.measuring import Clock, Row, at_least, seconds
from benchmarks.speed.numpy_baseline import b_by_bvs
from bslope.analysis.periods import to_sequence
from bslope.monitor.warm_up import warm_up
from bslope.stats import jit
from bslope.stats.method import SeriesMethod
from bslope.stats.sequence import EventSequence, make_sequence
from bslope.stats.simulate import Stage, simulate
from bslope.stats.sliding import sliding_rows
from bslope.stats.stochastic import cut_all, stack_rows, stochastic_windows
from testkit.catalogues import real_catalogue
from testkit.reference_data import CATALOGUES
from testkit.resampling import sliding_replicates

WINDOW, BOOTSTRAPS = 2000, 1000


def _catalogue() -> tuple[str, EventSequence]:
    warm_up()
    if CATALOGUES.is_dir():
        return "El Hierro", to_sequence(real_catalogue("el-hierro-ign.txt"), SeriesMethod())
    return "Simulated", make_sequence(*simulate([Stage(21_355, b=1.3, shape="broad")]))


def seismostats_seconds(samples: list[np.ndarray], clock: Clock = time.perf_counter) -> float:
    """The mean time that it takes to find Mc by BVS, and b with it."""
    from seismostats.analysis import estimate_mc_b_stability

    def estimate_all() -> None:
        for magnitudes in samples:
            with contextlib.suppress(ValueError):
                estimate_mc_b_stability(magnitudes, 0.1)

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        return seconds(estimate_all, 1, clock) / len(samples)


def sliding() -> Iterator[Row]:
    # Numba and NumPy choose their instructions as they load, so this needs a new process.
    with (
        mock.patch.dict(os.environ, _without_avx512()),
        ProcessPoolExecutor(1, get_context("spawn")) as process,
    ):
        yield from process.submit(_fixed_windows).result()


def _without_avx512() -> dict[str, str]:
    features = get_host_cpu_features()
    features.update({name: False for name in features if name.startswith("avx512")})
    numpys = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    wide = [name for name in numpys if name.startswith(("AVX512", "X86_V4"))]
    return {"NUMBA_CPU_FEATURES": features.flatten(), "NPY_DISABLE_CPU_FEATURES": " ".join(wide)}


def _fixed_windows() -> list[Row]:
    name, events = _catalogue()
    stops, method = np.arange(WINDOW, len(events) + 1), SeriesMethod(mc="bvs")

    def ours(threads: int) -> float:
        with mock.patch.object(jit, "thread_count", lambda: threads):
            return seconds(lambda: sliding_rows(events, stops, WINDOW, method))

    # By turns, so that a busy spell of the machine slows both alike.
    one, two = np.min([(ours(1), ours(2)) for _ in range(7)], axis=0).tolist()
    work = f"{name}, {len(stops):,} sliding windows × {BOOTSTRAPS:,} bootstraps, BVS"
    sample, rng = np.linspace(WINDOW, len(events) - 100, 20).astype(int), np.random.default_rng(0)
    resamples = [
        rng.choice(events.magnitudes[stop - WINDOW : stop], WINDOW) for stop in sample.repeat(10)
    ]
    peer = seismostats_seconds(resamples) * BOOTSTRAPS * len(stops)
    scaled = f"{two:.2f} s; SeismoStats {peer / 3600:.0f} h, scaled up from 200 resamples"
    plain = np.mean([_numpy_seconds(events, first) for first in sample]) * len(stops)
    sampled = f"{plain:.0f} s, scaled up from 2,000 windows"
    return [
        at_least(work, scaled, peer / two, 100_000),
        at_least("The same, against NumPy, both without AVX-512", sampled, plain / two, 30),
        at_least("The same, two cores against one", f"{one:.2f} s on one", one / two, 1.7),
    ]


def _numpy_seconds(events: EventSequence, first_stop: int) -> float:
    """For one window, with all its replicates at once, on histograms that slide as ours do."""
    part = events.take(slice(first_stop - WINDOW, first_stop + 100))
    stops = range(WINDOW, len(part) + 1)
    bins = part.bins - part.bins.min()
    windows = sliding_replicates(bins, part.hashes, WINDOW, stops, BOOTSTRAPS)
    next(windows)  # building the first histograms is no part of a step

    def slide() -> None:
        for counts in windows:
            b = b_by_bvs(counts)
            np.quantile(b[b > 0], [0.025, 0.975])

    return seconds(slide) / 100


def stochastic() -> Iterator[Row]:
    name, events = _catalogue()
    ours = seconds(lambda: stack_rows(stochastic_windows(events, SeriesMethod())), 5)
    windows = [events.magnitudes[start:stop] for start, stop in zip(*cut_all(events), strict=True)]
    peer = seismostats_seconds(windows[::10]) * len(windows)
    measured = (
        f"{ours * 1000:.0f} ms; SeismoStats {peer:.0f} s for BVS alone, scaled up from a tenth"
    )
    yield at_least(
        f"{name}, {len(windows):,} stochastic windows, stacked", measured, peer / ours, 1000
    )
