"""The full estimate for each of a list of windows: b, its interval, Mc and quality."""

import numpy as np
from numpy.typing import NDArray

from bslope.stats.a_value import a_value
from bslope.stats.estimators import tinti_mulargia_b
from bslope.stats.fitting import Records, bootstrap, fit
from bslope.stats.jit import briefly, in_chunks
from bslope.stats.kernels.resampling import summarise
from bslope.stats.magnitude_grid import EDGE_ERROR
from bslope.stats.method import Method
from bslope.stats.quality import (
    FEWEST_COMPLETE,
    INSUFFICIENT,
    NORMAL_QUANTILE,
    Reason,
    find_reasons,
)
from bslope.stats.residuals import count_by_law
from bslope.stats.sequence import EventSequence, Indices

# Stored as it stands: see METHOD_VERSION before changing it. What is not known is NaN.
ESTIMATE = np.dtype(
    [("time", "<i8"), ("start_time", "<i8")]
    + [(name, "<i4") for name in ("event", "n_events", "n_complete")]
    + [(name, "<f4") for name in ("b", "b_low", "b_high", "b_sigma", "b_bootstrap_sigma")]
    + [(name, "<f4") for name in ("b_positive", "mc", "mc_sigma", "magnitude_range", "a_value")]
    + [("reasons", "<u4"), ("mc_method", "u1")]
)

Column = NDArray[np.float64]

_TAIL = 0.025
# Each chunk builds its replicates afresh, so it must be long; and holds them all, so not too long.
_REPLICATES_PER_CHUNK = 512_000


def estimate_windows(
    events: EventSequence, starts: Indices, stops: Indices, method: Method
) -> Records:
    """One ESTIMATE for each events[start:stop], none of them empty."""
    rows = np.zeros(len(starts), ESTIMATE)

    def estimate_part(part: slice) -> None:
        # Going through one size at a time keeps each window close to the one before it.
        order = part.start + np.argsort(stops[part] - starts[part], kind="stable")
        rows[order] = _estimate(events, starts[order], stops[order], method)

    in_chunks(estimate_part, len(rows), _REPLICATES_PER_CHUNK // method.bootstraps)
    return rows


def _estimate(events: EventSequence, starts: Indices, stops: Indices, method: Method) -> Records:
    rows = np.zeros(len(starts), ESTIMATE)
    fits = fit(events, starts, stops, method, thorough=True)
    rows["time"], rows["start_time"] = events.times[stops - 1], events.times[starts]
    rows["event"], rows["n_events"], rows["n_complete"] = stops, stops - starts, fits["n_complete"]
    rows["mc"], rows["mc_method"] = fits["mc"], fits["method"]
    rows["magnitude_range"] = np.where(fits["n_complete"], fits["top"] - fits["mc"], np.nan)
    rows["reasons"] = find_reasons(events, starts, stops, method, fits)
    rows["b_positive"] = _b_positive_column(events, starts, stops)

    low, high, spread, mc_sigma = np.full((4, len(rows)), np.nan)
    has_b = (rows["reasons"] & int(INSUFFICIENT)) == 0
    if has_b.any():
        replicates, mc_sigma[has_b] = bootstrap(events, starts[has_b], stops[has_b], method)
        summary = briefly(summarise, replicates.size)(replicates, _TAIL)
        low[has_b], high[has_b], spread[has_b] = summary
    b = fits["b"]
    b_low, b_high = confidence_interval(b, fits["sigma"], low, high)
    on_grid = rows["reasons"] & int(Reason.SPREAD_MAGNITUDES) != 0
    # A cut-off that is off by d changes the mean excess by d, and so b by about b² d ln 10.
    grid_error = NORMAL_QUANTILE * b**2 * np.log(10) * EDGE_ERROR
    b_low = np.where(on_grid, np.maximum(b - np.hypot(b - b_low, grid_error), 0), b_low)
    b_high = np.where(on_grid, b + np.hypot(b_high - b, grid_error), b_high)
    values = {
        "b": b,
        "b_low": b_low,
        "b_high": b_high,
        "b_sigma": fits["sigma"],
        "b_bootstrap_sigma": spread,
        "mc_sigma": mc_sigma,
        "a_value": a_value(count_by_law(events, starts, stops, fits, method), fits["mc"], b),
    }
    for name, column in values.items():
        rows[name] = np.where(has_b, column, np.nan)
    rows["reasons"][rows["b_high"] - rows["b_low"] > b] |= int(Reason.WIDE_INTERVAL)
    return rows


def confidence_interval(
    b: Column, sigma: Column, low: Column, high: Column
) -> tuple[Column, Column]:
    """The bootstrap's 2.5th and 97.5th percentiles, widened to hold b ± 1.96 sigma.

    An uncertain Mc can only add to the counting error, so the interval never falls inside it.
    """
    counting_error = NORMAL_QUANTILE * sigma
    return np.maximum(np.fmin(low, b - counting_error), 0), np.fmax(high, b + counting_error)


def _b_positive_column(events: EventSequence, starts: Indices, stops: Indices) -> Column:
    """`estimators.b_positive` of all of each window's events, by running sums; NaN from too few."""
    first = starts.min()
    rises = events.take(slice(first, stops.max())).rises
    totals = np.cumsum([rises >= 0, np.maximum(rises, 0)], axis=1)
    count, excess = totals[:, stops - 1 - first] - totals[:, starts - first]
    known = (count >= FEWEST_COMPLETE) & (excess > 0)
    mean_excess = np.where(known, excess / np.maximum(count, 1) * events.bin_width, np.nan)
    return tinti_mulargia_b(mean_excess, events.bin_width)
