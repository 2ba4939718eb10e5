"""Mc, b and bootstrap replicates for any list of windows: the way into the kernels.

A replicate gives each event a Poisson(1) weight, hashed from its time and magnitude, so the
bootstrap is repeatable and can slide with its window. Events at one instant are shuffled by a hash
too.

The two tests for Mc draw no random numbers either. `ks` reads a simulated table of limits, and for
`lilliefors` half of all ditherings must pass, by a formula.
"""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from bslope.abandoning import stop_if_abandoned
from bslope.stats.completeness import LARGEST_GOOD_ERROR, bvs_stride
from bslope.stats.estimators import ESTIMATORS, first_larger
from bslope.stats.jit import in_chunks
from bslope.stats.kernels import codes, completeness
from bslope.stats.kernels.completeness import Recipe
from bslope.stats.kernels.hashing import poisson_weight
from bslope.stats.kernels.pairs import Pairs, bootstrap_pairs, fit_pairs
from bslope.stats.kernels.windows import Windows
from bslope.stats.method import McMethod, Method
from bslope.stats.residuals import as_cut, level_bins, median_levels
from bslope.stats.running import run_bootstrap, run_fits
from bslope.stats.sequence import EventSequence, Indices, to_bins

Records = NDArray[Any]

MC_METHODS: tuple[McMethod, ...] = get_args(McMethod)  # by the kernels' codes

_METHOD_CODES = {
    "maxc": completeness.MAXC,
    "gft": completeness.GFT,
    "bvs": completeness.BVS,
    "ks": completeness.KS,
    "lilliefors": completeness.LILLIEFORS,
    "workflow": completeness.WORKFLOW,
    # The workflow would often take a lower cut, which reads low on a wide roll-off.
    "local": completeness.BVS_ELSE_GFT,
}
_BIN_FIELDS = ("maxc", "gft", "bvs", "mc", "top", "runner_up")
_WINDOWS_PER_CHUNK = 2048
# Bounds the memory of a bootstrap that has no kernel.
_RESAMPLED_AT_ONCE = 1 << 19

# A kernel's FIT with magnitudes for bins and b for beta. What was not found is NaN.
WINDOW_FIT = np.dtype(
    [(name, np.float64) for name in (*_BIN_FIELDS, "b", "sigma", "delta_bic")]
    + [("method", np.int64), ("n_complete", np.int64), ("has_gaps", bool), ("below_peak", bool)]
    + [("n_used", np.int64)]  # what b rests on: complete events, or rises for b-positive
    + [("cut", np.float64)]  # Mc, or with local completeness its offset above each event's level
    + [("b_above_mc", np.float64), ("sigma_above_mc", np.float64)]  # even if b takes all events
)


def fit(
    events: EventSequence, starts: Indices, stops: Indices, method: Method, thorough: bool = False
) -> Records:
    """One WINDOW_FIT for each events[start:stop]. Neighbouring windows are cheapest.

    Only a thorough fit has `delta_bic`, `runner_up`, `has_gaps` and `below_peak`.
    """
    fits = np.zeros(len(starts), WINDOW_FIT)
    kernel, per_b = ESTIMATORS[method.estimator].kernel, events.beta_per_b
    if method.mc == "local":
        level_bins(events.take(slice(0)))  # once, before the threads all ask for them

    def fit_part(part: slice) -> None:
        windows, recipe, lowest = _magnitudes(events, starts[part], stops[part], method)
        raw = run_fits(windows, recipe, thorough)
        out = fits[part]
        for name in _BIN_FIELDS:
            known = (raw[name] >= 0) & (name in ("maxc", "gft", "bvs") or raw["mc"] >= 0)
            out[name] = np.where(
                known, np.round((raw[name] + lowest) * events.bin_width, 6), np.nan
            )
        for name in ("method", "n_complete", "delta_bic", "has_gaps", "below_peak"):
            out[name] = raw[name]
        out["cut"] = out["mc"]
        if method.mc == "local":
            _restore_levels(events, starts[part], stops[part], out, thorough)
        beta, variance, used = raw["beta"], raw["variance"], raw["n_complete"]
        out["b_above_mc"], out["sigma_above_mc"] = np.divide([beta, variance**0.5], per_b)
        if kernel is None:
            _fit_by_formula(events, starts[part], stops[part], method, out)
            return
        if kernel == codes.B_MORE_POSITIVE:
            beta, variance, used = fit_pairs(_pairs(events, starts[part], stops[part], method))
        elif kernel in _WITHOUT_MC:
            raw = run_fits(*_WITHOUT_MC[kernel](events, starts[part], stops[part], method), False)
            beta, variance, used = raw["beta"], raw["variance"], raw["n_complete"]
        out["b"], out["sigma"], out["n_used"] = beta / per_b, np.sqrt(variance) / per_b, used

    in_chunks(fit_part, len(starts), _WINDOWS_PER_CHUNK)
    return fits


def bootstrap(
    events: EventSequence, starts: Indices, stops: Indices, method: Method
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """Each window's replicates of b, sorted with failures (NaN) last, and its error in Mc.

    Mc is found anew in every replicate. An estimator that needs none has no error in it.
    """
    estimator = ESTIMATORS[method.estimator]
    if estimator.kernel is None:
        return _bootstrap_by_formula(events, starts, stops, method)
    values = np.empty((len(starts), method.bootstraps), np.float32)
    mc_errors = np.zeros(len(starts))
    if estimator.kernel == codes.B_MORE_POSITIVE:
        bootstrap_pairs(_pairs(events, starts, stops, method), values)
    else:
        prepare = _WITHOUT_MC.get(estimator.kernel, _magnitudes)
        windows, recipe, *_ = prepare(events, starts, stops, method)
        mc_errors = run_bootstrap(windows, recipe, values)
    values.sort(axis=1)
    values /= events.beta_per_b
    return values, mc_errors * (events.bin_width if estimator.needs_mc else np.nan)


def _restore_levels(
    events: EventSequence, starts: Indices, stops: Indices, fits: Records, thorough: bool
) -> None:
    """Turns fits of residuals into magnitudes, as if each event had its window's median level."""
    levels = median_levels(events, starts, stops)
    for name in _BIN_FIELDS:
        fits[name] = np.round(fits[name] + levels, 6)
    fits["method"] = MC_METHODS.index("local")
    fits["delta_bic"] = np.nan  # a taper's corner is a magnitude, not a residual
    if thorough:
        plain = _magnitudes(events, starts, stops, Method(mc="maxc"))
        fits["has_gaps"] = run_fits(*plain[:2], thorough)["has_gaps"]


def _fit_by_formula(
    events: EventSequence, starts: Indices, stops: Indices, method: Method, fits: Records
) -> None:
    """Fills in b for an estimator with no kernel, in fits that already have their Mc."""
    estimator = ESTIMATORS[method.estimator]
    takes_all = estimator.needs_roll_off or (isinstance(method.mc, str) and not estimator.needs_mc)
    for start, stop, row in zip(starts, stops, fits, strict=True):
        window = events.take(slice(start, stop))
        magnitudes = (window if takes_all else as_cut(window, method)).binned
        mc = magnitudes.min(initial=np.inf) if takes_all else row["cut"]
        found = estimator.estimate(magnitudes, float(mc), events.bin_width)
        row["b"], row["sigma"], row["n_used"] = found


def _bootstrap_by_formula(
    events: EventSequence, starts: Indices, stops: Indices, method: Method
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    values = np.empty((len(starts), method.bootstraps), np.float32)
    mc_errors = np.full(len(starts), np.nan)
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        fits = _fit_replicates(events.take(slice(start, stop)), method)
        succeeded = fits["b"] > 0
        values[row] = np.sort(np.where(succeeded, fits["b"], np.nan))
        if succeeded.any() and ESTIMATORS[method.estimator].needs_mc:
            mc_errors[row] = fits["cut"][succeeded].std()
    return values, mc_errors


def _fit_replicates(window: EventSequence, method: Method) -> Records:
    """Lays the replicates end to end, each event as often as its weight, and fits them."""
    at_once, fits = max(_RESAMPLED_AT_ONCE // max(len(window), 1), 1), []
    for first in range(0, method.bootstraps, at_once):
        stop_if_abandoned()
        replicates = np.arange(first, min(first + at_once, method.bootstraps))
        weights = poisson_weight(window.hashes, replicates[:, None]).astype(np.int64)
        drawn = np.tile(np.arange(len(window)), len(weights)).repeat(weights.ravel())
        sizes = weights.sum(axis=1)
        fits.append(fit(window.take(drawn), sizes.cumsum() - sizes, sizes.cumsum(), method))
    return np.concatenate(fits)


def _recipe(events: EventSequence, code: int, fixed_bin: int, method: Method) -> Recipe:
    largest_error = LARGEST_GOOD_ERROR * events.beta_per_b
    estimator = ESTIMATORS[method.estimator].kernel
    if estimator is None or not ESTIMATORS[method.estimator].needs_mc:
        estimator = codes.TINTI_MULARGIA
    stride, width = bvs_stride(events.bin_width), float(events.bin_width)
    dithered = {completeness.KS: False, completeness.LILLIEFORS: True}.get(code)
    refit = None if estimator in (codes.TINTI_MULARGIA, codes.AKI_UTSU) else estimator
    return Recipe(code, fixed_bin, stride, largest_error, estimator, width, dithered, refit)


def _magnitudes(
    events: EventSequence, starts: Indices, stops: Indices, method: Method
) -> tuple[Windows, Recipe, int]:
    """The stretch of events that these windows touch, with bins counted from its lowest."""
    first = starts.min()
    part = as_cut(events.take(slice(first, stops.max())), method)
    lowest = int(part.bins.min()) if len(part) and method.mc != "local" else 0
    if isinstance(method.mc, str):
        recipe = _recipe(events, _METHOD_CODES[method.mc], 0, method)
    else:
        fixed = int(to_bins(method.mc, events.bin_width))
        lowest = min(lowest, fixed)
        recipe = _recipe(events, completeness.FIXED, fixed - lowest, method)
    return Windows(part.bins - lowest, part.hashes, starts - first, stops - first), recipe, lowest


def _rises(
    events: EventSequence, starts: Indices, stops: Indices, method: Method
) -> tuple[Windows, Recipe]:
    """b-positive fits the rises between a window's events as if they were complete magnitudes."""
    part, starts, stops = _stretch(events, starts, stops, method.mc)
    # The rise to a window's first event comes from outside it.
    windows = Windows(part.rises, part.hashes, np.minimum(starts + 1, stops), stops)
    return windows, _recipe(events, completeness.FIXED, 0, method)


def _pairs(events: EventSequence, starts: Indices, stops: Indices, method: Method) -> Pairs:
    part, starts, stops = _stretch(events, starts, stops, method.mc)
    partners = first_larger(part.binned, part.bin_width)
    excesses = np.append(part.bins, 0)[partners] - part.bins - part.smallest_rise
    return Pairs(partners, excesses, part.hashes, starts, stops)


def _uncut(
    events: EventSequence, starts: Indices, stops: Indices, method: Method
) -> tuple[Windows, Recipe]:
    windows, recipe, _ = _magnitudes(events, starts, stops, Method(mc="maxc"))
    return windows, recipe._replace(method=completeness.FIXED, refit=codes.OGATA_KATSURA)


def _stretch(
    events: EventSequence, starts: Indices, stops: Indices, mc: str | float
) -> tuple[EventSequence, Indices, Indices]:
    """The events that these windows touch, less any below a numeric Mc, and the windows in them."""
    first = starts.min()
    part, starts, stops = events.take(slice(first, stops.max())), starts - first, stops - first
    if isinstance(mc, str):
        return part, starts, stops
    kept = np.flatnonzero(part.bins >= to_bins(mc, events.bin_width))
    return part.take(kept), kept.searchsorted(starts), kept.searchsorted(stops)


# The estimators that fit another histogram than that of the complete magnitudes.
_WITHOUT_MC = {codes.B_POSITIVE: _rises, codes.OGATA_KATSURA: _uncut}
