"""The loop behind `stats.magnitude_grid`. A cell holds the magnitudes that round to one tenth."""

import math
from typing import NamedTuple

import numpy as np

from bslope.stats.jit import inlined, kernel, routine
from bslope.stats.kernels.durations import UNEVEN_CELLS, Floats, Integers, fit_durations
from bslope.stats.kernels.hashing import draw

WIDEST_STEP = 5  # cells from one value of a grid to the next
# The cells between two values may hold strays, up to a fifth of the rarer value's count.
_STRAYS = 5
# A hole is no accident where the rarer of the values beside it would have put so many in it.
_CLEAR_HOLE = 10
# Where few events lie above an interval, the slope within it leans on so many with b = 1.
_PRIOR_EVENTS = 5
# The grid is read from so many earlier events. A law of durations needs more, as it is told from
# its likes by the rarer magnitudes.
_MEMORY, LAW_MEMORY = 1000, 4000
# It is too dear to fit at each event, so a hash of the magnitudes picks one in _LAW_EVERY, and
# that fit serves until the next, or for LAW_LIFE events.
LAW_LIFE, _LAW_EVERY = 250, 64
_FEWEST_NODES = 4
_LARGEST = 20  # keeps the histogram small, whatever a file holds


class Grid(NamedTuple):
    """Each event's magnitude, and its cell."""

    thousandths: Integers
    tenths: Integers
    cells: Integers  # with empty ones below the lowest
    off_centre: Integers  # in thousandths


def grid_of(magnitudes: Floats) -> Grid:
    thousandths = np.rint(magnitudes.clip(-_LARGEST, _LARGEST) * 1000).astype(np.int64)
    tenths = (thousandths + 50) // 100
    cells = tenths - tenths.min() + WIDEST_STEP
    return Grid(thousandths, tenths, cells, thousandths - 100 * tenths)


@inlined
def _step(counts: Integers, cell: int, way: int) -> int:
    """Cells to the next value above (way 1) or below (-1); 0 where there is none in reach."""
    step = between = 0
    for distance in range(1, WIDEST_STEP + 1):
        there = counts[cell + way * distance]
        if there > 0 and between * _STRAYS <= min(counts[cell], there):
            step = distance
        between += there
        if between * _STRAYS > counts[cell]:
            break
    return step


@routine
def _coarse_stretch(counts: Integers) -> tuple[int, int, int]:
    """The values below the first clear hole and above the last, and where the grid turns fine.

    All are 0 unless it has two clear holes in a row. If it stays coarse, the last is past the end.
    """
    first, last, coarse, end = 0, 0, False, len(counts) - UNEVEN_CELLS
    for cell in range(WIDEST_STEP, end):
        if counts[cell] * (WIDEST_STEP - 1) >= _CLEAR_HOLE:
            step = _step(counts, cell, 1)
            if min(counts[cell], counts[cell + step]) * (step - 1) >= _CLEAR_HOLE:
                coarse |= last == cell
                first, last = first or cell, cell + step
    if not coarse:
        return 0, 0, 0
    for cell in range(last, end):
        if counts[cell] > 0 and _step(counts, cell, 1) == 1 and _step(counts, cell + 1, 1) == 1:
            return first, last, cell
    return first, last, len(counts)


def may_be_coarse(cells: Integers) -> bool:
    """False only if `_coarse_stretch` would find nothing at any event: a quick look, in NumPy."""
    changes = np.zeros((cells.max() + WIDEST_STEP + 1, len(cells) + _MEMORY + 1), np.int16)
    changes[cells, np.arange(len(cells))] = 1
    changes[cells, np.arange(len(cells)) + _MEMORY + 1] -= 1
    counts = changes[:, : len(cells)].cumsum(axis=1, dtype=np.int16)
    hole_above, hole_below = np.zeros((2, *counts.shape), bool)
    for step in range(2, WIDEST_STEP + 1):
        rarer = np.minimum(counts[:-step], counts[step:])
        between = sum(counts[i : i - step] for i in range(1, step))
        clear = (between * _STRAYS <= rarer) & (rarer * (step - 1) >= _CLEAR_HOLE)
        hole_above[:-step] |= clear
        hole_below[step:] |= clear
    return bool((hole_above & hole_below).any())


@routine
def _fit_law(counts: Integers, offsets: Integers, lows: Floats, highs: Floats) -> None:
    """Fills each cell's edges, in cells from its centre, if whole seconds explain the grid."""
    first, last, fine = _coarse_stretch(counts)
    nodes, means = np.zeros(len(counts), np.int64), np.zeros(len(counts))
    count, cell, step = 0, first, 1
    while 0 < cell <= last and step:
        nodes[count], means[count] = cell - first, offsets[cell] / counts[cell] / 100
        step = _step(counts, cell, 1)
        count, cell = count + 1, cell + step
    if count >= _FEWEST_NODES and fine < len(counts):
        fit_durations(counts[first:], nodes[:count], means, lows[first:], highs[first:])


@inlined
def _halfway_edges(
    counts: Integers, offsets: Integers, cell: int, down: int, up: int
) -> tuple[float, float]:
    """In cells from this one's centre. With a neighbour on one side only, the other mirrors it."""
    value = offsets[cell] / counts[cell] / 100
    below = value + down - offsets[cell - down] / counts[cell - down] / 100
    above = offsets[cell + up] / counts[cell + up] / 100 + up - value
    return value - (below if down else above) / 2, value + (above if up else below) / 2


@routine
def _place(counts: Integers, cell: int, low: float, high: float, chance: float) -> float:
    """The quantile of the interval under the slope that the counts show across it."""
    above = sum(counts[cell + 1 :])
    prior = _PRIOR_EVENTS * 10 ** ((high - low) / 10)
    fall = math.log((above + counts[cell] + prior) / (above + _PRIOR_EVENTS))
    return low - (high - low) * math.log1p(chance * math.expm1(-fall)) / fall


@inlined
def _slide(
    counts: Integers, offsets: Integers, cells: Integers, values: Integers, event: int, memory: int
) -> None:
    """Keeps each cell's count, and its sum of `values`, to this event and `memory` before it."""
    counts[cells[event]] += 1
    offsets[cells[event]] += values[event]
    if event > memory:
        counts[cells[event - memory - 1]] -= 1
        offsets[cells[event - memory - 1]] -= values[event - memory - 1]


@kernel
def spread_over_grid(grid: Grid, finest: float, out: Floats) -> None:
    """Overwrites `out` for each event on a law of durations, or on a step of over `finest` cells.

    Sums are integers, so that they do not depend on where the run began.
    """
    thousandths, tenths, cells, off_centre = grid
    size = max(cells) + UNEVEN_CELLS + 1
    counts, offsets = np.zeros(size, np.int64), np.zeros(size, np.int64)
    law_counts, law_offsets = np.zeros(size, np.int64), np.zeros(size, np.int64)
    lows, highs = np.empty(size), np.empty(size)
    seed, law_until = np.uint64(0), -1
    for event in range(len(cells)):
        cell = cells[event]
        _slide(counts, offsets, cells, off_centre, event, _MEMORY)
        _slide(law_counts, law_offsets, cells, off_centre, event, LAW_MEMORY)
        # The shift forgets all but the last 64 magnitudes.
        seed = (seed << np.uint64(1)) + draw(np.uint64(thousandths[event]), 0)
        if draw(seed, 1) % np.uint64(_LAW_EVERY) == 0:
            lows.fill(np.nan)
            if _coarse_stretch(counts)[0]:
                _fit_law(law_counts, law_offsets, lows, highs)
            law_until = event + LAW_LIFE
        low, high = lows[cell], highs[cell]
        if not (event <= law_until and high > low):
            down, up = _step(counts, cell, -1), _step(counts, cell, 1)
            if max(down, up) < 2 or cell > _coarse_stretch(counts)[2]:
                continue
            low, high = _halfway_edges(counts, offsets, cell, down, up)
            if high - low <= finest:
                continue
        chance = float(draw(seed, 0) >> np.uint64(11)) / 2.0**53
        out[event] = (tenths[event] + _place(counts, cell, low, high, chance)) / 10
