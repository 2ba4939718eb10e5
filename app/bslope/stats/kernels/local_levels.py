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
_AGES = np.arange(CANDIDATES, 0, -1) / _FAR_EVENTS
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
    """For events `first` to `stop` - 1. The rows of `places` are x, y, z and depth in km, or NaN.

    It counts rather than inserts, which leaves the processor few branches to mispredict.
    """
    levels = np.full(stop - first, np.nan)
    all_distances, nearest = np.empty(CANDIDATES), np.empty(NEIGHBOURS + 1)
    ordered = np.empty(NEIGHBOURS)
    for i in range(max(first, FEWEST_NEIGHBOURS), stop):
        candidates = magnitudes[max(i - CANDIDATES, 0) : i]
        distances, count = all_distances[: len(candidates)], min(i, NEIGHBOURS)
        _fill_distances(places, i, distances)
        _take_nearest(distances, candidates, count, nearest)
        _sort(nearest[:count], ordered)
        # When small events vanish at once, the closest few know it long before the middle does.
        _take_nearest(distances, candidates, _CLOSEST, nearest)
        levels[i - first] = _level(ordered[:count], min(nearest[:_CLOSEST]))
    return levels


@routine
def _fill_distances(places: Floats, i: int, distances: Floats) -> None:
    """From event i to each of those just before it."""
    count = len(distances)
    x, y = places[0, i - count : i], places[1, i - count : i]
    z, depth = places[2, i - count : i], places[3, i - count : i]
    own_x, own_y, own_z, own_depth = places[0, i], places[1, i], places[2, i], places[3, i]
    for j in range(count):
        across = ((own_x - x[j]) / _FAR_KM) ** 2 + ((own_y - y[j]) / _FAR_KM) ** 2
        across += ((own_z - z[j]) / _FAR_KM) ** 2
        down = ((own_depth - depth[j]) / _FAR_DEPTH_KM) ** 2
        remoteness = (across if across > 0 else 0.0) + (down if down > 0 else 0.0)  # not if NaN
        distances[j] = _AGES[np.uint64(CANDIDATES - count + j)] + remoteness


@routine
def _take_nearest(distances: Floats, values: Floats, count: int, taken: Floats) -> None:
    """The values of the nearest `count`, in any order. Of those that tie, the later come first."""
    low, high = 0.0, 0.0
    for distance in distances[len(distances) - count :]:
        high = max(high, distance)
    # Those whose age alone puts them further off need not be looked at.
    oldest = len(distances) - int(min(high * _FAR_EVENTS + 1, len(distances)))
    distances, values, trial = distances[oldest:], values[oldest:], high
    while True:
        within = 0
        for j in range(len(distances)):
            within += distances[j] <= trial
        low, high = (trial, high) if within <= count else (low, trial)
        trial = (low + high) / 2
        if within == count or not low < trial < high:
            break
    filled = 0
    for j in range(len(distances)):
        taken[np.uint64(filled)] = values[j]
        filled += distances[j] <= low
    for j in range(len(distances) - 1 if filled < count else -1, -1, -1):
        if filled < count and distances[j] == high:
            taken[filled], filled = values[j], filled + 1


@routine
def _sort(values: Floats, ordered: Floats) -> None:
    """By counting, which for so few is quicker than by moving them."""
    for i in range(len(values)):
        rank = 0
        for j in range(len(values)):
            rank += (values[j] < values[i]) | ((values[j] == values[i]) & (j < i))
        ordered[np.uint64(rank)] = values[i]


@routine
def _level(nearest: Floats, floor: float) -> float:
    """The highest of three readings of these magnitudes, which are sorted."""
    count = len(nearest)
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
