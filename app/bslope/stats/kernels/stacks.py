"""Cutting stochastic windows, and stacking their Gaussians."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel, routine
from bslope.stats.kernels.hashing import draw

B_STEP = 0.01
B_GRID = np.round(np.arange(401) * B_STEP, 2)
MOST_MODES = 8

SHORTEST, LONGEST = 50, 1000
ITERATIONS = 100
STACK = 50
ANCHOR_EVERY = 2000
_MODE_PROMINENCE = 0.1
# Bootstrap replicates use the streams from 0 up.
ANCHOR_STREAMS, _SIZE_STREAMS = 1 << 20, 1 << 21

Indices = NDArray[np.int64]
Curve = NDArray[np.float64]


@kernel
def cut_windows(hashes: NDArray[np.uint64], iteration: int, starts: Indices, stops: Indices) -> int:
    """Cuts back from the newest event and from every anchor. Returns how many windows it filled.

    A window's size is drawn from its newest event, so a new event recuts only back to an anchor.
    """
    count = 0
    stop = len(hashes)
    while stop >= SHORTEST:
        chance = draw(hashes[stop - 1], _SIZE_STREAMS + iteration)
        size = SHORTEST + int(chance % np.uint64(LONGEST - SHORTEST + 1))
        start, earliest = stop - 1, max(stop - size, 0)
        while start > earliest:
            if draw(hashes[start - 1], ANCHOR_STREAMS + iteration) % np.uint64(ANCHOR_EVERY) == 0:
                break
            start -= 1
        if stop - start >= SHORTEST:
            starts[count], stops[count] = start, stop
            count += 1
        stop = start
    return count


@kernel
def sum_gaussians(centres: Curve, widths: Curve) -> Curve:
    curve = np.zeros(len(B_GRID))
    for i in range(len(centres)):
        _add_gaussian(curve, centres[i], widths[i], 1.0)
    return curve


@routine
def _add_gaussian(curve: Curve, centre: float, width: float, weight: float) -> None:
    """Adds weight times the normal density, out to where it no longer shows."""
    nearest = min(max(round(centre / B_STEP), 0), len(curve) - 1)
    z, dz = (nearest * B_STEP - centre) / width, B_STEP / width
    height = weight * math.exp(-z * z / 2) / (width * math.sqrt(2 * math.pi))
    curve[nearest] += height
    # From one grid point to the next a Gaussian changes by a ratio, and the ratio by a constant.
    bend = math.exp(-dz * dz)
    steps = int(7 / dz)
    for way in (-1, 1):
        value, ratio = height, math.exp(-way * z * dz - dz * dz / 2)
        for step in range(1, 1 + min(steps, nearest if way < 0 else len(curve) - 1 - nearest)):
            value *= ratio
            ratio *= bend
            curve[nearest + way * step] += value


@routine
def _prominence(curve: Curve, peak: int) -> float:
    """Height above the higher of the lowest points between it and higher ground on each side."""
    col = 0.0
    for way in (-1, 1):
        i, lowest = peak, curve[peak]
        while 0 <= i < len(curve) and curve[i] <= curve[peak]:
            lowest = min(lowest, curve[i])
            i += way
        col = max(col, lowest)
    return float(curve[peak] - col)


@routine
def describe_stack(curve: Curve, row: Any) -> None:
    """The peak, the middle 95% of the area, and the modes."""
    peak, total = 0, 0.0
    for i in range(len(curve)):
        peak = i if curve[i] > curve[peak] else peak
        total += curve[i]
    row.b_peak, row.p_peak = peak * B_STEP, curve[peak] / total
    below, low, high = 0.0, 0, 0
    for i in range(len(curve) - 1):
        below += curve[i]
        low += below < 0.025 * total
        high += below < 0.975 * total
    row.b_low, row.b_high = low * B_STEP, high * B_STEP
    find_modes(curve, peak, row)


@routine
def find_modes(curve: Curve, peak: int, row: Any) -> None:
    """The highest point, and each other summit whose prominence is a tenth of its height."""
    least = _MODE_PROMINENCE * curve[peak]
    for i in range(len(curve)):
        inner = 0 < i < len(curve) - 1 and curve[i] >= least
        summit = inner and curve[i - 1] < curve[i] >= curve[i + 1]
        if row.n_modes < MOST_MODES and (i == peak or (summit and _prominence(curve, i) >= least)):
            row.modes[row.n_modes] = i
            row.n_modes += 1


@kernel
def describe_stacks(centres: Curve, widths: Curve, rows: Any) -> None:
    """Row i describes the sum of Gaussians i to i + STACK - 1."""
    curve = np.zeros(len(B_GRID))
    for i in range(len(centres)):
        _add_gaussian(curve, centres[i], widths[i], 1.0)
        if i >= STACK:
            _add_gaussian(curve, centres[i - STACK], widths[i - STACK], -1.0)
        if i >= STACK - 1:
            describe_stack(curve, rows[i - STACK + 1])
