"""The intervals behind duration magnitudes, c + a log10(seconds), that come from whole seconds.

Rounding to a tenth hides where such a value lies, and halfway between two of them can be 0.03 off.
Which tenths are skipped, and which hold two seconds, tell a and c well enough to do better.
Magnitudes here are in cells of a tenth, counted from the first node.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import inlined, routine

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

# Above the last skipped tenth, so many cells still hold few enough seconds to be uneven.
UNEVEN_CELLS = 15
# The laws tried. Published ones have an a of 2 to 3 magnitudes.
_SLOPES, _C_STEP = 15 + 0.3 * np.arange(84), 0.06
_LONGEST_FIRST = 12  # seconds
_LOG = np.log10(np.arange(2000).clip(1) / 2)  # of half seconds
_STRAY_WIDTH = 0.01
_SLACK = 0.1  # for values that are given to a hundredth


@inlined
def _possible_c(nodes: Integers, offsets: Floats, a: float, first: int) -> tuple[float, float]:
    """The range of c in which `first` seconds and those after it round to the nodes."""
    low, high = -np.inf, np.inf
    for i in range(len(nodes)):
        c, offset = nodes[i] - a * _LOG[2 * (first + i)], offsets[i]
        # A mean off the cell's centre shows on which side the unrounded value lies.
        low = max(low, c + (offset - _SLACK if offset > 0 else -0.5))
        high = min(high, c + (offset + _SLACK if offset < 0 else 0.5))
    return low, high


@inlined
def _uneven_edges(a: float, c: float, seconds: int, cell: int, edges: Floats) -> None:
    """The lower edge of `cell`, which begins with so many seconds, and of those above it."""
    for k in range(len(edges)):
        while 2 * seconds + 2 < len(_LOG) and c + a * _LOG[2 * seconds] < cell + k - 0.5:
            seconds += 1
        edges[k] = c + a * _LOG[2 * seconds - 1]


@inlined
def _log_likelihood(counts: Integers, edges: Floats, beta: float) -> float:
    """Of the counts between these edges, under an exponential law."""
    total = math.exp(-beta * edges[0]) - math.exp(-beta * edges[-1])
    found = -sum(counts) * math.log(total)
    for k in range(len(counts)):
        if counts[k]:
            width = max(edges[k + 1] - edges[k], _STRAY_WIDTH)
            found += counts[k] * (math.log(width) - beta * (edges[k] + edges[k + 1]) / 2)
    return float(found)


@routine
def fit_durations(
    counts: Integers, nodes: Integers, offsets: Floats, lows: Floats, highs: Floats
) -> None:
    """Fills each cell's edges, from its centre: their mean over the laws, weighted by likelihood.

    `nodes` are the cells of consecutive seconds, from 0, and `offsets` say how far their mean
    published value is from their centre. Where no law fits, nothing is filled.
    """
    last = nodes[-1]
    uneven = counts[last : last + UNEVEN_CELLS]
    excess = 0
    for k in range(UNEVEN_CELLS):
        excess += k * uneven[k]
    beta = math.log1p(sum(uneven) / max(excess, 1))
    coarse = len(nodes) - 1
    edges = np.empty(coarse + UNEVEN_CELLS + 1)
    weighted, weights, best = np.zeros(len(edges)), 0.0, -np.inf
    for first in range(1, _LONGEST_FIRST + 1):
        for a in _SLOPES:
            low, high = _possible_c(nodes, offsets, a, first)
            for step in range(math.ceil(low / _C_STEP), math.ceil(high / _C_STEP)):
                c = step * _C_STEP
                for i in range(coarse):
                    edges[i] = c + a * _LOG[2 * (first + i) - 1]
                _uneven_edges(a, c, first + coarse, last, edges[coarse:])
                likelihood = _log_likelihood(uneven, edges[coarse:], beta)
                # Weights count from the best likelihood so far, or they would underflow.
                kept = math.exp(min(best - likelihood, 0))
                weight = math.exp(min(likelihood - best, 0))
                for i in range(len(edges)):
                    weighted[i] = kept * weighted[i] + weight * edges[i]
                weights, best = kept * weights + weight, max(best, likelihood)
    for i in range(len(edges) - 1 if weights else 0):
        cell = nodes[i] if i < coarse else last + i - coarse
        lows[cell], highs[cell] = weighted[i] / weights - cell, weighted[i + 1] / weights - cell
