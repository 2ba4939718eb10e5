"""The loops behind `stats.outlook`."""

import math

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@kernel
def fading_counts(
    cells: Floats, memories: Floats, days: Floats, bins: Integers, asked: Floats
) -> Floats:
    """Adds events to `cells`, and returns [asked time, memory, bin] of those before each time.

    An event counts exp(-age / memory). A bin's cell holds a count for each memory, and then the
    time of its last event. Only an event changes a cell, so pauses leave no trace in any digit.
    """
    counts, event = np.zeros((len(asked), len(memories), len(cells))), 0
    for row in range(len(asked) + 1):
        while event < len(days) and (row == len(asked) or days[event] < asked[row]):
            cell = cells[bins[event]]
            age = days[event] - cell[-1] if cell[0] else 0.0
            for k in range(len(memories)):
                cell[k] = cell[k] * math.exp(-age / memories[k]) + 1
            cell[-1] = days[event]
            event += 1
        for i in range(len(cells) if row < len(asked) else 0):
            for k in range(len(memories) if cells[i, 0] else 0):
                counts[row, k, i] = cells[i, k] * math.exp(
                    (cells[i, -1] - asked[row]) / memories[k]
                )
    return counts


@kernel
def counts_reaching(counts: Floats, prior: float, stopping: Floats) -> Floats:
    """For each histogram, the count in each bin and above, led smoothly past its largest.

    Of those that reach a bin, a share goes no further. That share is drawn towards the law's,
    `stopping`, by `prior` imagined members, who matter only at the top, where few real ones are.
    """
    reaching = np.zeros(counts.shape)
    for row in range(len(counts)):
        total = sum(counts[row])
        left, smoothed = total, total
        for i in range(counts.shape[1] if total > 0 else 0):
            reaching[row, i] = smoothed
            imagined = prior * (1 - left / total)
            above = max(left - counts[row, i], 0.0)
            smoothed *= (above + imagined * (1 - stopping[row])) / (left + imagined)
            left = above
    return reaching
