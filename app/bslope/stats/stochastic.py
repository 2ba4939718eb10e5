"""The PDF of b through time, from stacks of randomly sized windows.

Roberts, Bell & Main (2016), Geophys. Res. Lett. 43, doi:10.1002/2016GL068809.

So that a new event does not recut all of history, in each pass a hash makes one event in 2,000 an
anchor, where cutting starts afresh.
"""

import numpy as np
from numpy.typing import NDArray

from bslope.stats.error_factor import error_factor
from bslope.stats.estimators import ESTIMATORS
from bslope.stats.fitting import Records, fit
from bslope.stats.jit import in_chunks
from bslope.stats.kernels.hashing import draw
from bslope.stats.kernels.stacks import (
    ANCHOR_EVERY,
    ANCHOR_STREAMS,
    B_GRID,
    B_STEP,
    ITERATIONS,
    LONGEST,
    MOST_MODES,
    SHORTEST,
    STACK,
    cut_windows,
    describe_stacks,
    sum_gaussians,
)
from bslope.stats.method import SeriesMethod
from bslope.stats.sequence import EventSequence, Indices

# Stored as they stand: see METHOD_VERSION before changing them. `event` counts from 1.
WINDOW = np.dtype([("time", "<i8"), ("event", "<f8"), ("b", "<f4"), ("width", "<f4")])
STACK_ROW = np.dtype(
    [("time", "<i8"), ("event", "<f8")]
    + [(name, "<f4") for name in ("b_peak", "p_peak", "b_low", "b_high")]
    + [("n_modes", "u1"), ("modes", "<i2", (MOST_MODES,))]  # positions in B_GRID
)

# The newest stack is drawn from this many of the newest events, at most.
NEWEST_REACH = 2 * LONGEST
_ANCHOR_SEARCH = 500  # events at a time


def stochastic_windows(events: EventSequence, method: SeriesMethod) -> Records:
    """A WINDOW for every cut that gives a b, in order of their mean event."""
    events = _ties_by_hash(events)
    starts, stops = cut_all(events)
    fits = fit(events, starts, stops, method)
    # Far past the grid a Gaussian would add nothing, and a stack of such would be empty.
    usable = (fits["b"] > 0) & (fits["b"] < B_GRID[-1] + 3 * fits["sigma"])
    starts, stops, fits = starts[usable], stops[usable], fits[usable]

    windows = np.zeros(len(fits), WINDOW)
    windows["time"] = _mean_times(events.times, starts, stops)
    windows["event"] = (starts + 1 + stops) / 2
    windows["b"] = fits["b"]
    factor: float | NDArray[np.float64] = method.error_factor or 1.0
    # R is the cost of having to find Mc, which a fixed Mc and b-positive do not pay.
    finds_mc = isinstance(method.mc, str) and ESTIMATORS[method.estimator].needs_mc
    if finds_mc and not method.error_factor:
        factor = error_factor(fits["b"], fits["n_complete"])
    windows["width"] = np.maximum(factor * fits["sigma"], B_STEP)
    return windows


def stack_rows(windows: Records) -> Records:
    """A STACK_ROW for every run of STACK windows: row i is windows[i : i + STACK]."""
    rows = np.zeros(max(len(windows) - STACK + 1, 0), STACK_ROW)
    firsts = np.arange(len(rows))
    # Windows of different lengths can swap places in time where the rate jumps; a series cannot.
    times = _mean_times(windows["time"], firsts, firsts + STACK)
    rows["time"] = np.minimum.accumulate(times[::-1])[::-1]
    totals = np.concatenate([[0], np.cumsum(windows["event"])])
    rows["event"] = (totals[firsts + STACK] - totals[firsts]) / STACK
    centres, widths = (windows[name].astype(np.float64) for name in ("b", "width"))

    def describe_part(part: slice) -> None:
        stacked = slice(part.start, part.stop + STACK - 1)
        describe_stacks(centres[stacked], widths[stacked], rows[part])

    in_chunks(describe_part, len(rows), 1024)
    return rows


def newest_windows(events: EventSequence, method: SeriesMethod) -> Records:
    """The windows of the newest stack, or fewer than STACK where there are not so many."""
    skipped = max(len(events) - NEWEST_REACH, 0)
    windows = stochastic_windows(events.take(slice(skipped, None)), method)[-STACK:]
    windows["event"] += skipped
    # Further back, the cuts would feel the edge of the events that were looked at.
    return windows[windows["event"] > skipped + LONGEST / 2 + 1] if skipped else windows


def recut_from(events: EventSequence, unchanged: int) -> int | None:
    """The event after which windows may differ, if only the first `unchanged` are as they were.

    Every iteration cuts at its anchors, whatever follows them. These may be only the newest events
    of a catalogue: None if they begin too late to give every window centred after that event.
    """
    hashes = _ties_by_hash(events).hashes
    edge = LONGEST + int(np.searchsorted(events.times, events.times[:1], "right").sum())
    streams = ANCHOR_STREAMS + np.arange(ITERATIONS)
    for start in range(unchanged - _ANCHOR_SEARCH, edge, -_ANCHOR_SEARCH):
        draws = draw(hashes[start : start + _ANCHOR_SEARCH, None], streams)
        streams = streams[(draws % np.uint64(ANCHOR_EVERY)).all(axis=0)]
        if not len(streams):
            return start
    return None


def stack_density(windows: Records) -> NDArray[np.float64]:
    """The PDF of these windows on B_GRID, summing to 1."""
    curve = sum_gaussians(windows["b"].astype(np.float64), windows["width"].astype(np.float64))
    return np.asarray(curve / curve.sum())


def modes_of(row: np.void) -> list[float]:
    return list(B_GRID[row["modes"][: row["n_modes"]]].tolist())


def cut_all(events: EventSequence) -> tuple[Indices, Indices]:
    """The starts and stops of every iteration's windows, in order of their middles."""

    def cut_part(iterations: slice) -> Indices:
        cuts = []
        for iteration in range(iterations.start, iterations.stop):
            edges = np.empty((2, len(events) // SHORTEST), np.int64)
            cuts.append(edges[:, : cut_windows(events.hashes, iteration, *edges)].copy())
        return np.concatenate(cuts, axis=1)

    worth_threads = len(events) > 10_000
    parts = in_chunks(cut_part, ITERATIONS, 10 if worth_threads else ITERATIONS)
    starts, stops = np.concatenate(parts, axis=1)
    order = np.lexsort((stops, starts + stops))
    return starts[order], stops[order]


def _ties_by_hash(events: EventSequence) -> EventSequence:
    """Events of one instant in the order of the hashes that seed the cuts."""
    firsts = np.flatnonzero(np.diff(events.times) == 0)
    ties, rows = np.union1d(firsts, firsts + 1), np.arange(len(events))
    rows[ties] = ties[np.lexsort((events.hashes[ties], events.times[ties]))]
    return events.take(rows) if len(ties) else events


def _mean_times(times: Indices, starts: Indices, stops: Indices) -> Indices:
    """Exact to the millisecond: sums of microseconds would overflow, and floats would drift."""
    totals = np.concatenate([[0], np.cumsum(times // 1000)])
    return np.asarray((totals[stops] - totals[starts]) // (stops - starts) * 1000)
