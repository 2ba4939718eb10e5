"""Local completeness: each event's own threshold, from earlier events only.

Wherever a threshold is at or above the true Mc, the excess over it is geometric with the true b,
however Mc varies. A threshold is the event's *level*, about the middle magnitude of its nearest
forerunners, plus an *offset* that all events share, chosen so that b is stable above it.

The forerunners are the 30 nearest of the last 150 events, by (events back)/30 + (km apart/4)^2 +
(km deeper/8)^2. An event with no position is taken to be where the last located one was. The level
is the highest of three readings:

- the mean of the central 30% of their magnitudes;
- the smallest of the nearest three, which are the first to show that small events have vanished;
- the lower edge of their densest third, since a tail of small reviewed events can pull the middle
  below the main population.

The offset is the lowest at which b, over the last 5,000 events, grows by under 3% when the cut is
raised to keep half as many. At least a tenth of the events are kept. The last 400 events can raise
it if they clearly call for that, and it is averaged over 50 events.

Twelve equal magnitudes, or 100 steps under 0.25, are taken for placeholders.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import in_chunks
from bslope.stats.kernels.local_levels import (
    CANDIDATES,
    LONG_RUN,
    UNKNOWN,
    neighbourhood_levels,
    stable_offsets,
)
from bslope.stats.sequence import EventSequence, Indices, to_bins

Floats = NDArray[np.float64]

# In finer bins the stability of b would be judged on noise.
_FINEST_BIN = 0.1
_EARTH_RADIUS_KM = 6371.0
# An excess counts for at most so many times the recent mean: one wrong magnitude proves nothing.
_CAP, _CAP_EVENTS = 6, 200
_OFFSET_SMOOTHING = 50  # events
# Runs that the law all but never gives: of one magnitude, in bins of 0.1; and of tiny steps.
_EQUAL_RUN, _NARROW_RUN, _TINY_STEP = 12, 100, 0.25

# How many earlier events a level, an excess and an offset can depend on.
LEVEL_REACH = 2 * CANDIDATES
EXCESS_REACH = LEVEL_REACH + _CAP_EVENTS
OFFSET_REACH = EXCESS_REACH + LONG_RUN + _OFFSET_SMOOTHING


def local_levels(events: EventSequence) -> Floats:
    """Each event's level, as a magnitude. The first few events have none: NaN."""
    width = max(events.bin_width, _FINEST_BIN)
    bins, places = to_bins(events.spread, width).astype(np.float64), _places(events).T.copy()
    parts = in_chunks(
        lambda part: neighbourhood_levels(bins, places, part.start, part.stop), len(bins), 2048
    )
    return np.concatenate([np.zeros(0), *parts]) * width


@dataclass(frozen=True, eq=False)
class LocalCompleteness:
    """One value for each event, in bins, which depends on no later event."""

    bin_width: float
    levels: Floats  # NaN where there is none
    residuals: Indices  # the event's bin less its level; far below any offset without a level

    @classmethod
    def of(cls, events: EventSequence) -> "LocalCompleteness":
        width = max(events.bin_width, _FINEST_BIN)
        levels = np.floor(local_levels(events) / width + 0.5 + 1e-6)
        residuals = np.nan_to_num(to_bins(events.spread, width) - levels, nan=UNKNOWN)
        residuals[_are_placeholders(events.magnitudes, width)] = UNKNOWN
        return cls(width, levels, residuals.astype(np.int64))

    @property
    def beta_per_b(self) -> float:
        return self.bin_width * math.log(10)

    @cached_property
    def caps(self) -> Indices:
        """The most that each event's excess counts for."""
        above = self.residuals >= 0
        count = trailing_sums(above, _CAP_EVENTS) - above
        total = trailing_sums(self.residuals * above, _CAP_EVENTS) - self.residuals * above
        # Ten events with b = 1 stand in for a past that is still short.
        mean = (total + 10 / self.beta_per_b) / (count + 10) + 0.5
        return np.asarray(np.ceil(_CAP * mean), np.int64)

    @property
    def offsets(self) -> Floats:
        """The offset in force after each event. It moves by small steps, so it has fractions."""
        return self._stability[0]

    @property
    def usable_shares(self) -> Floats:
        """The share of events that clear their threshold, in the long run."""
        return self._stability[1]

    @property
    def shortfalls(self) -> Floats:
        """By what share b may still read low at the offset, for all that the events show."""
        return self._stability[2]

    def excesses(self, offset: int, rows: slice | Indices) -> Indices:
        """Of these events over their level plus `offset`, capped. Negative for those below it."""
        return np.minimum(self.residuals[rows] - offset, self.caps[rows])

    def b(self, excesses: Indices) -> float:
        """Tinti-Mulargia, from those that are not negative. NaN if they give no slope."""
        count, total = int((excesses >= 0).sum()), int(excesses.clip(0).sum())
        return math.log1p(count / total) / self.beta_per_b if total else math.nan

    @cached_property
    def _stability(self) -> list[Floats]:
        found = stable_offsets(np.minimum(self.residuals, self.caps * 3 // 2))
        seen = np.minimum(np.arange(len(self.residuals)) + 1, _OFFSET_SMOOTHING)
        # Whole numbers add up the same wherever the sum begins.
        thousandths = np.round(1000 * found).astype(np.int64)
        return [trailing_sums(row, _OFFSET_SMOOTHING) / (1000 * seen) for row in thousandths]


def trailing_sums(values: Indices | NDArray[np.bool_], length: int) -> Indices:
    """Of each value and those just before it, `length` in all."""
    totals = np.cumsum(values, dtype=np.int64)
    totals[length:] -= totals[:-length].copy()
    return totals


def _are_placeholders(magnitudes: Floats, width: float) -> NDArray[np.bool_]:
    """Magnitudes that have stopped varying were not measured, and would read as a high b."""
    steps, run = (
        np.abs(np.diff(magnitudes, prepend=np.inf)),
        round(_EQUAL_RUN * width / _FINEST_BIN),
    )
    narrow = trailing_sums(steps < _TINY_STEP, _NARROW_RUN) == _NARROW_RUN
    return np.asarray(narrow | (trailing_sums(steps == 0, run) == run))


def _places(events: EventSequence) -> Floats:
    """Rows of x, y, z on the globe and depth, in km.

    It is the small events that go unlocated, so a level that knew of it would know the event's own
    size. Such an event is taken to be where the last located one was.
    """
    latitude, longitude = np.radians(events.hypocentres[:, :2].T)
    ring = np.cos(latitude)
    globe = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    return np.hstack([_filled(_EARTH_RADIUS_KM * globe), _filled(events.hypocentres[:, 2:])])


def _filled(rows: Floats) -> Floats:
    numbers = np.arange(len(rows))
    last_known = np.maximum.accumulate(np.where(np.isnan(rows).any(axis=1), 0, numbers))
    return rows[np.where(numbers - last_known <= CANDIDATES, last_known, numbers)]
