"""Magnitudes on a coarse or uneven grid, placed within the intervals that they stand for.

Durations read to whole seconds give only -0.8, -0.5, -0.3, -0.1, 0.1, 0.2, 0.4 and so on, and a
cut-off between two such values biases b. `make_sequence` therefore keeps the result of `spread`
as `EventSequence.spread`, and takes `EventSequence.bins` from it, so every statistic sees it.

An event's place depends on its own magnitude and the GRID_EVENTS before it, and on no time.
`take` keeps the places. `store.events.load_sequence` reads GRID_EVENTS more than the newest it is
asked for, so nothing else needs to look further back on this account.

A grid is coarse where the last 1,000 events skip tenths twice in a row, each time where ten or more
events were due. The edges come from the laws M = c + a log10(seconds) that fit the last 4,000
events, or else lie halfway between the values. The place follows an exponential law with the slope
of the counts, and is drawn by a hash of the latest magnitudes.
"""

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import is_brief
from bslope.stats.kernels.grid import LAW_LIFE, LAW_MEMORY, grid_of, may_be_coarse, spread_over_grid

GRID_EVENTS = LAW_MEMORY + LAW_LIFE
# The standard error of an interval's edge, in magnitude units.
EDGE_ERROR = 0.01


def spread(magnitudes: NDArray[np.float64], bin_width: float) -> NDArray[np.float64]:
    """For magnitudes in order of time. Those on an even grid of 0.1 or finer are unchanged."""
    placed = magnitudes.copy()
    if len(placed):
        grid = grid_of(magnitudes)
        steps = len(placed) * (grid.cells.max() + 15) / 40
        if not is_brief(spread_over_grid, steps) or may_be_coarse(grid.cells):
            spread_over_grid(grid, 10 * bin_width + 1e-6, placed)
    return placed
