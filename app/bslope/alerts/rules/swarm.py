"""`swarm`: events come far faster than the volcano's own background.

A lasting rise is found by a Poisson CUSUM, counted in events: each event adds one to a surplus,
which drains at `rate_ratio` times the background rate. The background learns only while there is
no surplus. A burst fires sooner, and escalates a swarm that is firing.
"""

import math
from bisect import bisect
from typing import Any

import numpy as np
import scipy  # loads each of its slow parts only when that is used
from pydantic import Field

from bslope.alerts.alert import RuleReport
from bslope.alerts.rules.background import (
    LONE_EVENTS,
    LONGEST_GAP_DAYS,
    RECENT_DAYS,
    Background,
    count_strays,
    recent_rate,
)
from bslope.alerts.rules.bursts import DAYS_PER_DECADE, Burst
from bslope.alerts.rules.course import CourseMemory, CourseWatch
from bslope.alerts.rules.event_log import CONTEXT, days, two_figures
from bslope.alerts.rules.watch import Scene
from bslope.alerts.rules.wording import News, Remark, amount, duration
from bslope.config.rules import Rules, SwarmRule
from bslope.times import MICROSECONDS_PER_DAY as DAY
from bslope.times import timestamp

_LEARNING_DAYS = 7
_SURPLUS_DAYS = 2  # of background, that a surplus must reach
_CALM_DAYS = 7
_FRESH_BURST_HOURS = 2  # within a swarm, a slower one is only its ebb and flow
# While there is no background, a day with so many events is a swarm, until the rate holds steady.
_HIGH_RATE, _STEADY_DAYS, _STEADY_RATIO = 150, 14, 2
_HABIT_DAYS, _MOST_HABIT = 365, 12
# A gap in which the background should have brought so many events is no sign of calm.
_MISSING_EVENTS, _SHORTEST_OUTAGE_DAYS = 10, 3


class SwarmMemory(CourseMemory):
    first: int = 0  # the event that the record begins with
    first_time: int = 0
    last_time: int = 0
    background: Background = Field(default_factory=Background)
    surplus: float = 0
    onset: int = 0  # the first event of the surplus
    onset_time: int = 0
    unjudged: bool = False  # the open alert has no background to go by
    ends: list[int] = Field([])  # of the last swarms
    reviewed: int = 0  # when the background was last held against the recent rate


class Swarm(CourseWatch[SwarmMemory]):
    kind = "swarm"
    memory_type = SwarmMemory

    def __init__(self, scene: Scene, rules: Rules, name: str, saved: dict[str, Any]) -> None:
        super().__init__(scene, rules, name, saved)
        self.rule: SwarmRule = getattr(rules, name)
        # At the background rate, a surplus of h is as rare as exp(-steepness h).
        inverse = 1 / self.rule.rate_ratio
        self.steepness = float(
            -scipy.special.lambertw(-inverse * math.exp(-inverse), -1).real - inverse
        )

    def consume(self, start: int, stop: int) -> None:
        for number, time in enumerate(self.log.times(start, stop).tolist(), start):
            if number == 0:
                self._begin(0)
            self.wait(time, number)
            if self.memory.episode:
                self.follow(number + 1, self._fresh_burst(number + 1, time))
            else:
                self._count_surplus(number, time)
                self._judge(number + 1, time)
            self.memory.last_time = time

    def wait(self, now: int, stop: int) -> None:
        if not self.memory.episode:
            return
        if now < self.memory.course.called + _CALM_DAYS * DAY:  # no end comes sooner
            self.pass_time(now, stop)
            return
        self.pass_time(min(now, end := self._end_time(stop)), stop)
        if end <= now and self._end_time(stop) <= now:
            self._end(stop)

    def due_times(self, now: int) -> list[int]:
        if self.memory.episode:
            return [self._end_time(self.log.count), *self.course_due_times(now)]
        return [self._learnt_time, self._blind_time] if self.log.count else []

    def reports(self, now: int) -> dict[str, RuleReport]:
        return {self.name: self._report(now)}

    def background(self, now: int) -> float | None:
        """Events a day, once that is learnt or has fired the rule."""
        learnt = self._is_known and now >= self._learnt_time
        usual = self.usual_rate if learnt or self.memory.episode else None
        return usual and round(usual, 4)

    @property
    def usual_rate(self) -> float | None:
        return None if self.memory.unjudged else self._rate

    @property
    def calm_rate(self) -> float:
        """Halfway, by ratio, from the background to the rate that fires."""
        return math.sqrt(self.rule.rate_ratio) * (self.usual_rate or 0)

    def _report(self, now: int) -> RuleReport:
        if self.memory.episode:
            return RuleReport(state="firing", note=self.present(now))
        if self.background(now) is None:
            note = f"Learning the background rate, for {_LEARNING_DAYS} days from the first event."
            return RuleReport(state="unknown", learning=True, note=note)
        rate = self._rate
        # For a rate of twice `rate_ratio` times the background.
        wait = two_figures(self._threshold(rate) / (self.rule.rate_ratio * rate))
        note = f"The background is {amount(rate)} events a day."
        if now >= self._blind_time:
            return RuleReport(
                state="unknown", note=f"No event since {timestamp(self.memory.last_time)}. {note}"
            )
        return RuleReport(state="quiet", days_to_detect=wait, note=note)

    @property
    def _rate(self) -> float:
        return self.memory.background.rate

    @property
    def _is_known(self) -> bool:
        return self.memory.background.is_known

    @property
    def _learnt_time(self) -> int:
        return self.memory.first_time + days(_LEARNING_DAYS)

    @property
    def _blind_time(self) -> int:
        return self.memory.last_time + days(max(_MISSING_EVENTS / self._rate, LONGEST_GAP_DAYS))

    def _threshold(self, rate: float) -> float:
        """The floors are for real catalogues, where bursts are far commoner than by chance."""
        chances = rate * DAYS_PER_DECADE / self.rule.false_alarms_per_decade
        return max(
            1 + math.log(chances) / self.steepness, self.rule.min_events, _SURPLUS_DAYS * rate
        )

    def _begin(self, first: int) -> None:
        time = self.log.time(first)
        self.memory = SwarmMemory(
            first=first,
            first_time=time,
            last_time=time,
            onset=first,
            onset_time=time,
            reviewed=time,
        )
        # Events beside these show that the record had begun, and so that it was quiet here.
        beside, earlier = self.view.scene.beside, time - days(RECENT_DAYS)
        since = max(
            beside.count_until(time - days(_HABIT_DAYS)), beside.count_until(time) - CONTEXT
        )
        if beside.count_until(earlier) - since > LONE_EVENTS:
            self.memory.first_time, self.memory.background = earlier, Background.at(0)

    def _count_surplus(self, number: int, time: int) -> None:
        memory = self.memory
        drain = self.rule.rate_ratio * memory.background.high_rate
        surplus = memory.surplus - drain * (time - memory.last_time) / DAY
        if surplus <= 0 or not self._is_known:
            gap = (time - max(memory.last_time, memory.onset_time)) / DAY
            span = (time - memory.onset_time) / DAY - max(gap - LONGEST_GAP_DAYS, 0)
            memory.background.learn(number - memory.onset, span)
            memory.onset, memory.onset_time, surplus = number, time, 0
            if time >= memory.reviewed + DAY:
                self._review(number + 1, time)
        memory.surplus, memory.last_time = surplus + 1, time

    def _review(self, stop: int, time: int) -> None:
        """A crisis that was learnt as the background must not outlast itself by years."""
        self.memory.reviewed, start = time, time - days(RECENT_DAYS)
        recent = recent_rate(self.log, time, stop)
        if start < self.memory.first_time or recent * self.rule.rate_ratio > self._rate:
            return
        times = self.log.times(stop - self.log.count_since(start, stop), stop)
        # A rate so low with no long gap is not the work of a hole in the catalogue.
        if np.diff(times, prepend=start).max() < days(RECENT_DAYS / 2):
            self.memory.background = Background.at(recent)

    def _judge(self, stop: int, time: int) -> None:
        onset = self._onset(stop, time)
        if onset is not None and self._dropped_strays(onset, stop):
            onset = self._onset(stop, time)
        if onset is not None:
            self._fire(stop, onset)
        elif (
            time < self._learnt_time
            and (day := self.log.count_since(time - DAY, stop)) >= _HIGH_RATE
        ):
            self.memory.unjudged = True
            self._fire(stop, stop - day)

    def _onset(self, stop: int, time: int) -> int | None:
        """The first event of a swarm, if the newest events make one."""
        memory = self.memory
        if memory.surplus >= self.rule.min_events and memory.surplus >= self._threshold(self._rate):
            return memory.onset
        burst = self._burst(stop, time)
        return min(memory.onset, burst.onset) if burst else None

    def _burst(self, stop: int, time: int) -> Burst | None:
        """Where swarms are a habit it takes more events, which a real crisis soon brings."""
        memory = self.memory
        if not self._is_known:
            return None
        habit = len(memory.ends) - bisect(memory.ends, time - days(_HABIT_DAYS))
        rate = self._rate
        # Less than a day's background is no news: on a busy volcano, aftershocks often bring that.
        size = max(self.rule.burst_events + habit, min(round(rate), CONTEXT // 2))
        return Burst.among(self.log, self.rule, stop - size, stop, memory.first_time, rate)

    def _dropped_strays(self, onset: int, stop: int) -> bool:
        """Before a catalogue's first swarm is believed, its background is learnt without them."""
        if self.memory.ends or stop > CONTEXT:
            return False
        first = count_strays(self.log.times(0, stop), self.log.magnitudes(0, stop), onset)
        if first <= self.memory.first:
            return False
        self._begin(first)
        for number, time in enumerate(self.log.times(first, stop).tolist(), first):
            self._count_surplus(number, time)
        return True

    def _fresh_burst(self, stop: int, time: int) -> Remark | None:
        """A known swarm must not hide one. But the day after a call is all one burst."""
        memory = self.memory
        if memory.unjudged or time <= memory.course.called + DAY:
            return None
        burst = self._burst(stop, time)
        span = (time - self.log.time(burst.onset)) / DAY if burst else math.inf
        if burst is None or span > _FRESH_BURST_HOURS / 24 or burst.is_echo():
            return None
        events = stop - burst.onset
        return f"{events:,} events in {duration(span)}", {
            "burst_events": events,
            "hours": span * 24,
        }

    def _fire(self, stop: int, onset: int) -> None:
        time, usual, events = self.log.time(stop - 1), self.usual_rate, stop - onset
        # A slow surplus can reach further back than the events that are held.
        onset_time = self.memory.onset_time if onset == self.memory.onset else self.log.time(onset)
        span = max(time - onset_time, DAY // 1440) / DAY
        title = f"swarm of {events:,} events in {duration(span)}"
        text = f"{events:,} events in {duration(span)}, since {timestamp(onset_time)}"
        evidence = {"events": events, "hours": span * 24, "events_per_day": events / span}
        if usual is None:
            title = f"high rate: {events:,} events in {duration(span)}"
            text = f"The record begins at a high rate, with no background to judge it by: {text}"
        else:
            text = f"The event rate rose to {text}, against a background of {amount(usual)} a day"
            evidence |= {"background_per_day": usual, "rate_ratio": events / span / usual}
        self.start_course(News(title, text, evidence), onset_time, events, stop)

    def _end_time(self, stop: int) -> int:
        return min(self._calm_time(stop), self._expiry(stop))

    def _expiry(self, stop: int) -> int:
        """A swarm that still grows does not expire."""
        called, last = self.memory.course.called, self.memory.last_time
        if self.memory.unjudged and last >= called + days(_STEADY_DAYS):
            week, fortnight = (recent_rate(self.log, last, stop, _STEADY_DAYS / n) for n in (2, 1))
            earlier = 2 * fortnight - week
            if max(week, earlier) <= _STEADY_RATIO * min(week, earlier):
                return last
        return called + days(self.rule.expire_days)

    def _calm_time(self, stop: int) -> int:
        """When a week will have held no more than a calm week does, if no other event comes."""
        allowed = max(int(self.calm_rate * _CALM_DAYS), 2)
        looked_at = min(allowed, CONTEXT - 1)
        oldest = self.log.time(max(stop - 1 - looked_at, 0))
        calm = oldest + days(_CALM_DAYS * looked_at / allowed)
        return max(calm, self.memory.course.called + days(_CALM_DAYS), self.memory.last_time)

    def _end(self, stop: int) -> None:
        memory, time, usual = self.memory, self._end_time(stop), self.usual_rate
        totals, missed = self.totals(time), (time - memory.last_time) / DAY
        is_calm = time >= self._calm_time(stop)
        if usual is None or not is_calm:
            span = min(_STEADY_DAYS / 2 if usual is None else RECENT_DAYS, self.rule.expire_days)
            memory.background = Background.at(recent_rate(self.log, time, stop, span))
        if not is_calm:
            outcome = f"the rate stays at {amount(self._rate)} events a day, now taken as usual"
            held = f"The swarm has not grown in {duration((time - memory.course.called) / DAY)}"
            new = f"{amount(self._rate)} events a day is now the background"
            self.end("expired", time, outcome, f"{held}, so {new}. This is not a recovery.", totals)
        elif missed >= max(_MISSING_EVENTS / (usual or math.inf), _SHORTEST_OUTAGE_DAYS):
            cause = f"No event at all has come since {timestamp(memory.last_time)}"
            why = f"{cause}, not even the background. This is not a recovery."
            self.end(
                "expired",
                time,
                f"no event for {duration(missed)}, so no news of the swarm",
                why,
                totals,
            )
        else:
            level = f": near the background of {amount(usual)} events a day" if usual else ""
            why = f"The last {_CALM_DAYS} days were calm{level}."
            self.end("resolved", time, "the swarm is over", why, totals)
        memory.surplus, memory.onset, memory.onset_time = 0, stop, time
        memory.ends, memory.unjudged = [*memory.ends, time][-_MOST_HABIT:], False
