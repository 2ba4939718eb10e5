"""Events as the statistics see them: in order, in integer bins, each with a hash."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bslope.stats.estimators import Magnitudes, smallest_rise_in_bins
from bslope.stats.jit import briefly
from bslope.stats.kernels.hashing import hash_events, tie_breakers
from bslope.stats.magnitude_grid import spread

Indices = NDArray[np.int64]
Rows = slice | Indices | NDArray[np.bool_]


def to_bins(magnitudes: ArrayLike, bin_width: float) -> Indices:
    """Halves go upward. The nudge covers values that have been through single precision."""
    return np.asarray(np.floor(np.divide(magnitudes, bin_width) + 0.5 + 1e-4), np.int64)


@dataclass(frozen=True, eq=False)
class EventSequence:
    times: Indices  # microseconds since 1970, ascending
    magnitudes: NDArray[np.float64]  # as published
    spread: NDArray[np.float64]  # the same, unless their grid is coarse: see `magnitude_grid`
    bins: Indices  # spread / bin_width
    hashes: NDArray[np.uint64]  # of time and magnitude, never of position or id, which change
    scales: Indices  # position of the magnitude type in scale_names; -1 where unknown
    scale_names: tuple[str, ...]  # lower case, sorted
    bin_width: float
    hypocentres: NDArray[np.float64]  # rows of latitude, longitude, depth in km; NaN where unknown
    corrections: tuple[str, ...] = ()  # those that its magnitudes have been through
    _taken_from: "tuple[EventSequence, Rows] | None" = field(default=None, repr=False)
    _derived: dict[object, NDArray[np.float64]] = field(
        default_factory=dict, init=False, repr=False
    )

    def __len__(self) -> int:
        return len(self.times)

    def take(self, rows: Rows) -> Self:
        columns = ("times", "magnitudes", "spread", "bins", "hashes", "scales", "hypocentres")
        taken = {name: getattr(self, name)[rows] for name in columns}
        return replace(self, **taken, _taken_from=(self, rows))

    def in_context(
        self, work: "Callable[[EventSequence], NDArray[np.float64]]"
    ) -> NDArray[np.float64]:
        """`work`'s value for each event, worked out once among all that these were taken from."""
        if work not in self._derived:
            source = self._taken_from
            self._derived[work] = source[0].in_context(work)[source[1]] if source else work(self)
        return self._derived[work]

    def count_from(self, lowest_bins: Indices, starts: Indices, stops: Indices) -> Indices:
        """How many events of each window lie in or above its own lowest bin."""
        lowest_bins, starts, stops = np.broadcast_arrays(lowest_bins, starts, stops)
        first, counts = starts.min(), np.zeros(starts.shape, np.int64)
        for lowest in np.unique(lowest_bins):
            total = np.concatenate([[0], np.cumsum(self.bins[first : stops.max()] >= lowest)])
            asked = lowest_bins == lowest
            counts[asked] = total[stops[asked] - first] - total[starts[asked] - first]
        return counts

    @property
    def binned(self) -> Magnitudes:
        """Each magnitude at the centre of its bin, as the plain formulas take them."""
        return np.asarray(self.bins * self.bin_width, np.float64)

    @property
    def beta_per_b(self) -> float:
        """Turns b into the kernels' slope, the fall of ln(count) from one bin to the next."""
        return self.bin_width * math.log(10)

    @property
    def smallest_rise(self) -> int:
        """In bins."""
        return smallest_rise_in_bins(self.bin_width)

    @cached_property
    def rises(self) -> Indices:
        """By how many bins each event beats the one before plus the least rise; else negative."""
        return np.diff(self.bins, prepend=self.bins[:1]) - self.smallest_rise


def whole(events: EventSequence) -> tuple[Indices, Indices]:
    """The starts and stops of a single window that holds every event."""
    return np.array([0]), np.array([len(events)])


def in_order_of_time(times: Indices, *keys: NDArray[Any]) -> tuple[Indices, Indices]:
    """The positions that sort by time and then by the keys; and where in that order times tie."""
    order = np.argsort(times, kind="stable")
    tied = np.zeros(len(times) + 1, bool)
    tied[1:-1] = np.diff(times[order]) == 0
    ties = np.flatnonzero(tied[1:] | tied[:-1])
    twins = order[ties]
    order[ties] = twins[np.lexsort([key[twins] for key in (*reversed(keys), times)])]
    return order, ties


def order_events(
    times: Indices, magnitudes: NDArray[np.float64]
) -> tuple[Indices, NDArray[np.uint64]]:
    """The positions that sort events by time, and the hashes in that order.

    Equal times are shuffled by their magnitudes alone: sorting by magnitude would invent rises,
    going by arrival would flicker, and going by the date would make alerts depend on it.
    """
    thousandths = to_bins(magnitudes, 0.001)
    order, ties = in_order_of_time(times, thousandths)
    sorted_times = times[order]
    hashes = hash_events(sorted_times, thousandths[order])
    keys = briefly(tie_breakers, 20 * len(ties))(sorted_times[ties], thousandths[order[ties]])
    shuffled = ties[np.lexsort((keys, sorted_times[ties]))]
    order[ties], hashes[ties] = order[shuffled], hashes[shuffled]
    return order, hashes


def make_sequence(
    times: ArrayLike,
    magnitudes: ArrayLike,
    magnitude_types: list[str | None] | None = None,
    bin_width: float = 0.1,
    hypocentres: ArrayLike | None = None,
) -> EventSequence:
    """Times are microseconds since 1970, in any order. Magnitudes are finite."""
    times, magnitudes = np.asarray(times, np.int64), np.asarray(magnitudes, np.float64)
    scales, names = _scales(magnitude_types, len(times))
    unlocated = np.broadcast_to(np.nan, (len(times), 3))
    places = unlocated if hypocentres is None else np.asarray(hypocentres, np.float64)
    # Twins alike in time and magnitude must not fall in order of arrival either.
    rows, _ = in_order_of_time(times, scales, *places.T[::-1])
    order, hashes = order_events(times[rows], magnitudes[rows])
    rows = rows[order]
    placed = spread(magnitudes[rows], bin_width)
    return EventSequence(
        times=times[rows],
        magnitudes=magnitudes[rows],
        spread=placed,
        bins=to_bins(placed, bin_width),
        hashes=hashes,
        scales=scales[rows],
        scale_names=names,
        bin_width=bin_width,
        hypocentres=unlocated if hypocentres is None else places[rows],
    )


def _scales(types: list[str | None] | None, count: int) -> tuple[Indices, tuple[str, ...]]:
    if types is None:
        return np.full(count, -1), ()
    spellings = {name: (name or "").strip().lower() for name in set(types)}
    names = sorted(set(spellings.values()) - {""})
    positions = {name: position for position, name in enumerate(names)}
    codes = {name: positions.get(spelling, -1) for name, spelling in spellings.items()}
    return np.fromiter(map(codes.__getitem__, types), np.int64, count), tuple(names)
