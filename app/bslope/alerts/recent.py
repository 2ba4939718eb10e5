"""The newest events in brief: enough to say what they amount to at any later time.

The trend holds the last 6 hours, 24 hours and 3 days against the 18 hours, 3 days and 11 days
before each. The shortest that differs beyond chance decides, if it differs by a factor of 3 for the
first and 1.5 for the others. A network loses small events in a crisis, so those from the newest
median magnitude up are also counted by themselves. Either count can show a rise. A fall needs both,
and no event in the last day may be the week's largest.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from bslope.alerts.rules.activity import NO_ACTIVITY, Activity, reaches
from bslope.alerts.rules.describing import BESIDE_EVENTS, SwarmView
from bslope.alerts.rules.event_log import CONTEXT, days, hours
from bslope.alerts.rules.movement import SAMPLE, Cloud, news_of_move
from bslope.alerts.rules.watch import Scene
from bslope.alerts.rules.wording import bearing, place, rounded
from bslope.times import timestamp

Trend = Literal["rising", "steady", "falling"]

HOUR, DAY, WEEK = hours(1), days(1), days(7)
# The last so many hours are held against so many before them, and must differ by this ratio.
# Swarms come in pulses, so the shortest takes the greatest.
_LEAST_RATIO = 1.5
_SCALES = ((6, 18, 2 * _LEAST_RATIO), (24, 72, _LEAST_RATIO), (72, 264, _LEAST_RATIO))
_HOURS_KEPT = max(late + early for late, early, _ in _SCALES) + 1
# Twice the log-likelihood ratio of two rates against one. Chance reaches it once in a thousand.
_BEYOND_CHANCE = 11
_LEVEL_EVENTS = 100
_MOVED_SINCE = hours(6), days(1), days(3), days(7)


class Peak(NamedTuple):
    time: int
    magnitude: float
    place: str


class _Change(NamedTuple):
    trend: Trend
    before: float  # events an hour
    after: float


class Pace(NamedTuple):
    trend: Trend
    hours: int = 0  # the last so many show it
    per_day_before: float = 0
    least: float | None = None  # if only the events of this magnitude or more show it


@dataclass(frozen=True, kw_only=True)
class Centre:
    """The median of the events in the 24 hours up to the last."""

    latitude: float
    longitude: float
    depth_km: float | None = None
    distance_km: Annotated[float | None, Field(description="From the volcano")] = None
    azimuth: float | None = None
    bearing: Annotated[str, Field(description="Those two in words")]
    place: Annotated[str, Field(description="All of it in words")]
    moving: Annotated[bool | None, Field(description="Null with too few events to tell")]
    movement: Annotated[str | None, Field(description="How far, which way and since when")]


@dataclass(frozen=True, kw_only=True)
class Recent:
    """It rests on the events alone, so it holds until they change. Times are microseconds."""

    first: int  # of the events that were looked at
    last: int
    hourly: tuple[int, ...]  # events in each hour of the clock, back from that of the last
    # A network loses small events in a crisis. It still records those from its newest median up.
    level: float | None = None
    hourly_above_level: tuple[int, ...] = ()
    peaks: tuple[Peak, ...]  # those of the last week that no later event has equalled
    last_day: int  # events in the 24 hours up to the last
    stop_time: int | None  # when they will have stopped abruptly, if none follows
    centre: Centre | None

    @classmethod
    def of(cls, events: Activity, beside: Activity | None = None) -> Self | None:
        """`beside` are the events on the other side of the selection's edge."""
        if not len(events.held_times):
            return None
        stop, view = events.count, SwarmView(Scene(events, beside=beside or NO_ACTIVITY))
        times = events.held_times[-CONTEXT:]
        last, stop_time = int(times[-1]), events.stop_time(stop)
        if stop_time is not None and view.beside(last, stop_time) >= BESIDE_EVENTS:
            stop_time = None
        ages = last // HOUR - times // HOUR
        sizes = events.magnitudes(stop - len(times), stop)
        newest, kept = sizes[~np.isnan(sizes)][-_LEVEL_EVENTS:], ages < _HOURS_KEPT
        level = round(float(np.median(newest)), 1) if len(newest) else None
        above = reaches(sizes, math.inf if level is None else level)
        return cls(
            first=int(times[0]),
            last=last,
            hourly=tuple(np.bincount(ages[kept]).tolist()),
            level=level,
            hourly_above_level=tuple(np.bincount(ages[kept & above]).tolist()),
            peaks=_peaks(events, stop - events.count_since(last - WEEK, stop)),
            last_day=events.count_since(last - DAY, stop),
            stop_time=stop_time,
            centre=_centre(view, last),
        )

    def largest_since(self, time: int) -> Peak | None:
        return next((peak for peak in self.peaks if peak.time >= time), None)

    def has_stopped(self, now: int) -> bool:
        return self.stop_time is not None and self.stop_time <= now

    def pace(self, now: int) -> Pace | None:
        """By the shortest scale that shows a change. None if the record is too short for any."""
        now = max(now, self.last)
        every, large = (self._changes(each, now) for each in (self.hourly, self.hourly_above_level))
        for (late, *_), of_all, of_large in zip(_SCALES, every, large, strict=False):
            if of_all.trend == "rising":
                return Pace("rising", late, 24 * of_all.before)
            if of_large.trend == "rising":
                return Pace("rising", late, 24 * of_large.before, self.level)
            # Fewer events are no relief while they are as large.
            has_eased = _LEAST_RATIO * of_large.after <= of_large.before
            if of_all.trend == "falling" and has_eased and not self._peaked_within_a_day(now):
                return Pace("falling", late, 24 * of_all.before)
        return Pace("steady") if every else None

    def _peaked_within_a_day(self, now: int) -> bool:
        peak = self.largest_since(now - WEEK)
        return peak is not None and peak.time >= now - DAY

    def _changes(self, hourly: tuple[int, ...], now: int) -> list[_Change]:
        """One for each scale that the record is long enough for."""

        def count(first_hour: int, end_hour: int) -> int:
            after = self.last // HOUR + 1
            return sum(hourly[max(after - end_hour, 0) : max(after - first_hour, 0)])

        changes: list[_Change] = []
        for late, early, ratio in _SCALES:
            cut = now // HOUR - late
            begin = max(cut - early, self.first // HOUR + 1)
            if cut - begin < late:
                break
            old, new = count(begin, cut), count(cut, now // HOUR + 1)
            old_hours, new_hours = cut - begin, now / HOUR - cut
            before, after = old / old_hours, new / new_hours
            rates = [after, *(shorter.after for shorter in changes)]
            trend: Trend = "steady"
            if _surprise((old, old_hours), (new, new_hours)) >= _BEYOND_CHANCE:
                # A burst that has passed is no rise, and a lull that has ended is no fall.
                # But a few quiet hours do not undo a rise that is spread over days.
                is_spread = len(changes) > 1 and rates[-1] <= 2 * after
                least = rates[-1] if is_spread else min(rates)
                if after >= ratio * before and least >= max(before, after / 2):
                    trend = "rising"
                elif before >= ratio * after and max(rates) <= before:
                    trend = "falling"
            changes.append(_Change(trend, before, after))
        return changes


def _surprise(*periods: tuple[int, float]) -> float:
    """Of these counts in these lengths of time, if all had one Poisson rate."""
    rate = sum(count for count, _ in periods) / sum(length for _, length in periods)
    return 2 * sum(count * math.log(count / (rate * length)) for count, length in periods if count)


def _peaks(events: Activity, start: int) -> tuple[Peak, ...]:
    sizes = np.nan_to_num(events.magnitudes(start, events.count), nan=-np.inf)
    later = np.append(np.maximum.accumulate(sizes[::-1])[-2::-1], -np.inf)
    found = (events.earthquake(start + row) for row in np.flatnonzero(sizes > later).tolist())
    return tuple(
        Peak(e.time, e.magnitude, place(events.centre, e.latitude, e.longitude, e.depth_km)[0])
        for e in found
    )


def _centre(view: SwarmView, last: int) -> Centre | None:
    events = view.scene.activity
    words, evidence = view.whereabouts(last - DAY + 1, events.count)
    if not words:
        return None
    numbers = {name.removeprefix("centre_"): value for name, value in rounded(evidence).items()}
    way, _ = bearing(events.centre, evidence["centre_latitude"], evidence["centre_longitude"])
    moving, movement = _movement(events, last)
    return Centre(**numbers, bearing=way, place=words, moving=moving, movement=movement)


def _movement(events: Activity, last: int) -> tuple[bool | None, str | None]:
    """By the test that gives a swarm its `moved` updates, against a few earlier times."""

    def cloud(time: int, span: int) -> Cloud | None:
        stop = events.count_until(time)
        start = max(events.count_until(time - span), stop - 4 * SAMPLE, events.count - CONTEXT)
        return Cloud.of(events.hypocentres(start, stop), time) if start < stop else None

    if (new := cloud(last, days(3))) is None:
        return None, None
    moving = None
    for age in _MOVED_SINCE:
        # Two samples that share events would hide a move.
        if events.count_since(last - age, events.count) < SAMPLE:
            continue
        if old := cloud(last - age, WEEK):
            if new.is_beside(old) or new.is_above(old) or old.is_above(new):
                title = news_of_move(old, new, events.centre, "").title
                return True, f"{title.removeprefix('the events have ')} since {timestamp(old.time)}"
            moving = False
    return moving, None
