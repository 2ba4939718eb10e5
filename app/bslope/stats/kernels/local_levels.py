"""The loops behind `stats.local_completeness`. Magnitudes are in bins."""

import math

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel, routine

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

CANDIDATES, NEIGHBOURS, FEWEST_NEIGHBOURS = 150, 30, 15
# An event counts as far for being this many events back, or this far away.
_FAR_EVENTS, _FAR_KM, _FAR_DEPTH_KM = 30.0, 4.0, 8.0
_CENTRAL_SHARE = 0.3
_CLOSEST = 3
_DENSER = 0.8

UNKNOWN = -(10**6)  # the residual of an event that has no level
LOWEST_OFFSET, HIGHEST_OFFSET = -2, 15
LONG_RUN, _SHORT_RUN = 5000, 400
RESIDUAL_BINS = 64
_TOLERATED_DRIFT = 0.03
_USUAL_SHARE, _SMALLEST_SHARE, _FEWEST_KEPT = 0.18, 0.1, 40


@kernel
def neighbourhood_levels(magnitudes: Floats, places: Floats, first: int, stop: int) -> Floats:
    """For events `first` to `stop` - 1. `places` has rows of x, y, z and depth in km, or NaN."""
    levels = np.full(stop - first, np.nan)
    distances, nearest = np.empty(NEIGHBOURS), np.empty(NEIGHBOURS)
    for i in range(max(first, FEWEST_NEIGHBOURS), stop):
        count = 0
        for back in range(1, min(i, CANDIDATES) + 1):
            distance = back / _FAR_EVENTS
            if count == NEIGHBOURS and distance >= distances[-1]:
                break
            distance += _remoteness(places, i, i - back)
            if count == NEIGHBOURS and distance >= distances[-1]:
                continue
            count = min(count + 1, NEIGHBOURS)
            k = count - 1
            while k and distances[k - 1] > distance:
                distances[k], nearest[k] = distances[k - 1], nearest[k - 1]
                k -= 1
            distances[k], nearest[k] = distance, magnitudes[i - back]
        levels[i - first] = _level(nearest[:count])
    return levels


@routine
def _remoteness(places: Floats, i: int, j: int) -> float:
    across = 0.0
    for axis in range(3):
        across += ((places[i, axis] - places[j, axis]) / _FAR_KM) ** 2
    down = ((places[i, 3] - places[j, 3]) / _FAR_DEPTH_KM) ** 2
    return float((0.0 if math.isnan(across) else across) + (0.0 if math.isnan(down) else down))


@routine
def _level(nearest: Floats) -> float:
    """The highest of three readings of these magnitudes, which come nearest first."""
    # When small events vanish at once, the closest few know it long before the middle does.
    floor = min(nearest[:_CLOSEST])
    count = len(nearest)
    for i in range(1, count):
        value, k = nearest[i], i
        while k and nearest[k - 1] > value:
            nearest[k] = nearest[k - 1]
            k -= 1
        nearest[k] = value
    trimmed = int(count * (1 - _CENTRAL_SHARE) / 2)
    middle = sum(nearest[trimmed : count - trimmed]) / (count - 2 * trimmed)
    # Under a tail of small reviewed events, the middle can lie below the main population.
    third, narrowest, densest = count // 3, np.inf, floor
    for i in range(count - third):
        if nearest[i + third] - nearest[i] < _DENSER * narrowest:
            narrowest, densest = nearest[i + third] - nearest[i], nearest[i]
    return float(max(floor, middle, densest))


@kernel
def stable_offsets(residuals: Integers) -> Floats:
    """Three rows, with a value after each event: the offset, the share of events that clear it in
    the long run, and the drift of ln b that is left above it.
    """
    found = np.zeros((3, len(residuals)))
    # Indexed [long or short run, offset]: the events at or above it, and the sum of their excesses.
    counts, sums = np.zeros((2, RESIDUAL_BINS + 1)), np.zeros((2, RESIDUAL_BINS + 1))
    for i in range(len(residuals)):
        for run, length in enumerate((LONG_RUN, _SHORT_RUN)):
            _tally(counts[run], sums[run], residuals[i], 1)
            if i >= length:
                _tally(counts[run], sums[run], residuals[i - length], -1)
        seen = min(i + 1, LONG_RUN)
        row = _lowest_stable(counts[0], sums[0], seen)
        found[1, i] = counts[0, row] / seen
        found[2, i] = max(_drift(counts[0], sums[0], row, _halving(counts[0], row))[0], 0.0)
        # The short run is noisy, so it must be sure before it raises the offset.
        while _can_rise(counts[1], row, _FEWEST_KEPT) and _drifts(counts[1], sums[1], row, 2.5):
            row += 1
        found[0, i] = row + LOWEST_OFFSET
    return found


@kernel
def lowest_stable_offsets(histograms: Floats) -> Integers:
    """Each counts the residuals under the lowest offset, and then those in each bin from there."""
    offsets = np.empty(len(histograms), np.int64)
    counts, sums = np.zeros((2, RESIDUAL_BINS + 1))
    for i, histogram in enumerate(histograms):
        for row in range(RESIDUAL_BINS - 1, -1, -1):
            counts[row] = counts[row + 1] + histogram[row + 1]
            sums[row] = sums[row + 1] + counts[row + 1]
        offsets[i] = _lowest_stable(counts, sums, int(sum(histogram))) + LOWEST_OFFSET
    return offsets


@routine
def _lowest_stable(counts: Floats, sums: Floats, seen: int) -> int:
    row, level = 0, -LOWEST_OFFSET
    while _can_rise(counts, row, max(_SMALLEST_SHARE * seen, _FEWEST_KEPT)):
        # Below the level, stability must be shown. From there up, its lack must be.
        if not _drifts(counts, sums, row, -0.5 if row < level else 0.5):
            break
        if row >= level and counts[row + 1] < _USUAL_SHARE * seen:
            # Chance can climb this far step by step, but not with a clear rise over the whole way.
            drift, error = _drift(counts, sums, level, _halving(counts, row))
            if drift - 3.5 * error <= _TOLERATED_DRIFT:
                break
        row += 1
    return row


@routine
def _tally(counts: Floats, sums: Floats, residual: int, sign: int) -> None:
    row = min(residual - LOWEST_OFFSET, RESIDUAL_BINS - 1)
    for below in range(row + 1):
        counts[below] += sign
        sums[below] += sign * (row - below)


@routine
def _can_rise(counts: Floats, row: int, fewest: float) -> bool:
    return bool(row + LOWEST_OFFSET < HIGHEST_OFFSET and counts[row + 1] >= fewest)


@routine
def _halving(counts: Floats, row: int) -> int:
    """The first cut that keeps at most half of the events that this one does."""
    half = row + 1
    while counts[half] > counts[row] / 2:
        half += 1
    return half


@routine
def _drifts(counts: Floats, sums: Floats, row: int, errors: float) -> bool:
    drift, error = _drift(counts, sums, row, _halving(counts, row))
    return bool(drift - errors * error > _TOLERATED_DRIFT)


@routine
def _drift(counts: Floats, sums: Floats, low: int, high: int) -> tuple[float, float]:
    """By how much ln b grows from one cut to a higher one, and the standard error of that."""
    if sums[high] <= 0:
        return 0.0, 0.0
    growth = math.log1p(counts[high] / sums[high]) / math.log1p(counts[low] / sums[low])
    return math.log(growth), math.sqrt(1 / counts[high] - 1 / counts[low])
