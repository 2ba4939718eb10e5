"""Randomness drawn from the events themselves, so that results are repeatable and hold still."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import compiled_as, inlined, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# P(Poisson(1) <= k) on the scale of a 32-bit draw. A weight above 8 has one chance in a million.
POISSON_STEPS = tuple(
    np.uint32(2**32 * sum(math.exp(-1) / math.factorial(j) for j in range(k + 1))) for k in range(8)
)


@inlined
def draw(seed: Any, stream: Any) -> Any:
    """Number `stream` of the SplitMix64 sequence that starts at `seed`; or of each of many."""
    x = seed + _GOLDEN * np.uint64(stream + 1)
    x ^= x >> np.uint64(30)
    x *= np.uint64(0xBF58476D1CE4E5B9)
    x ^= x >> np.uint64(27)
    x *= np.uint64(0x94D049BB133111EB)
    x ^= x >> np.uint64(31)
    return x


@compiled_as(lambda holds: int(holds))
def _one_if(holds: Any) -> Any:
    return holds.view(np.uint8)


@inlined
def poisson_weight(seed: Any, replicate: Any) -> Any:
    """How often the event with this hash appears in a bootstrap replicate; or each of many."""
    x, weight = np.uint32(draw(seed, replicate) >> np.uint64(32)), 0
    for k in range(len(POISSON_STEPS)):
        weight += _one_if(x >= POISSON_STEPS[k])
    return weight


def hash_events(times: NDArray[np.int64], magnitudes: NDArray[np.int64]) -> NDArray[np.uint64]:
    """One hash for each event of a list sorted by time and then magnitude.

    Events alike in both are told apart by their count, or they would be resampled as one.
    """
    positions, alike = np.arange(len(times)), np.zeros(len(times), bool)
    alike[1:] = (times[1:] == times[:-1]) & (magnitudes[1:] == magnitudes[:-1])
    twins = positions - np.maximum.accumulate(np.where(alike, 0, positions))
    return np.asarray(draw(draw(draw(times.view(np.uint64), 0), magnitudes), twins))


@kernel
def tie_breakers(times: NDArray[np.int64], magnitudes: NDArray[np.int64]) -> NDArray[np.uint64]:
    """Keys that shuffle each run of equal times, of a list sorted by time and then magnitude."""
    keys = np.empty(len(times), np.uint64)
    first, seed = 0, _GOLDEN
    for i in range(len(times)):
        seed = draw(seed, magnitudes[i])
        if i + 1 == len(times) or times[i + 1] != times[i]:
            for tie in range(first, i + 1):
                keys[tie] = draw(seed, tie - first)
            first, seed = i + 1, _GOLDEN
    return keys
