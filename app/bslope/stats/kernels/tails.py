"""The maximum-likelihood fit above every cut-off, for many histograms side by side."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.completeness import BVS_SPAN
from bslope.stats.estimators import FEWEST_ABOVE
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.lanes import LANES, anywhere, lanes, where

Counts = NDArray[np.int32]
Table = NDArray[np.float64]


class Tails(NamedTuple):
    """For each cut-off, what lies at or above it."""

    count: Table  # type: ignore[assignment]
    excess: Table  # sum of (bin - cut-off)
    squares: Table  # sum of (bin - cut-off)^2
    beta: Table  # Tinti-Mulargia; infinite where nothing lies above the cut-off


def aligned_zeros(shape: tuple[int, ...], dtype: type[Any]) -> NDArray[Any]:
    """Starts on a cache line. Otherwise every vector straddles two, at twice the cost."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return np.ndarray(shape, dtype, memory, start)


def new_counts(histograms: int, bins: int) -> Counts:
    """Zeros with room for this many histograms, indexed [block of lanes, bin, lane]."""
    return aligned_zeros((-(-histograms // LANES), bins, LANES), np.int32)


def new_tails(bins: int, bvs_stride: int, width: int = LANES) -> Tails:
    return Tails(*aligned_zeros((4, bins + BVS_SPAN * bvs_stride, width), np.float64))


@inlined
def log_ratio(above: Any, below: Any) -> Any:
    """ln(above / below) for above >= below > 0. The C library's log would stop vectorisation."""
    # Take out a power of two, leaving a ratio within 0.68 to 1.48, by subtracting float bits.
    difference = np.float64(above).view(np.int64) - np.float64(below).view(np.int64)
    twos = (difference + (1 << 51)) >> 52
    scaled = np.int64(np.float64(below).view(np.int64) + (twos << 52)).view(np.float64)
    z = (above - scaled) / (above + scaled)
    w = z * z
    w2 = w * w
    w4 = w2 * w2
    # 2 atanh(z), good to 1e-12.
    low = (1 + w * (1 / 3)) + w2 * (1 / 5 + w * (1 / 7))
    high = (1 / 9 + w * (1 / 11)) + w2 * (1 / 13 + w * (1 / 15))
    return twos * math.log(2) + 2 * z * (low + w4 * high)


@inlined
def shi_bolt_variance(beta: float, count: float, excess: float, squares: float) -> float:
    """beta^4 times the variance of the mean bin."""
    power = (beta * beta) * (beta * beta)
    return power * (squares * count - excess * excess) / (count * count * (count - 1))


@routine
def fill_tails(counts: Counts, tails: Tails, bvs_stride: int) -> int:
    """Returns how many cut-offs leave FEWEST_ABOVE events in some lane."""
    count, excess, squares, beta = tails
    # Totals first, then each bin taken off in turn. One pass down from the top would be shorter,
    # but the compiler cannot rule out overlap in it, and leaves it five times slower.
    width = counts.shape[1]
    n, total, total_squares = np.zeros(width), np.zeros(width), np.zeros(width)
    for k in range(len(counts)):
        for lane in lanes(counts):
            n[lane] += counts[k, lane]
            total[lane] += counts[k, lane] * float(k)
            total_squares[lane] += counts[k, lane] * float(k * k)
    cutoffs = 0
    for k in range(len(counts)):
        usable = False
        for lane in lanes(counts):
            count[k, lane], excess[k, lane] = n[lane], total[lane]
            squares[k, lane] = total_squares[lane]
            usable |= anywhere(n[lane] >= FEWEST_ABOVE)
            n[lane] -= counts[k, lane]
            total[lane] -= n[lane]
            total_squares[lane] -= 2 * total[lane] + n[lane]
        cutoffs += usable
    for k in range(cutoffs + (BVS_SPAN - 1) * bvs_stride):
        for lane in lanes(counts):
            slope = log_ratio(excess[k, lane] + count[k, lane], excess[k, lane])
            beta[k, lane] = where(excess[k, lane] > 0, slope, np.inf)
    return cutoffs
