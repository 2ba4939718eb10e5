"""Following a swarm from its first hour to its last: growth, movement, a stop, and the waning.

docs/rules.md says what each update takes. Beyond that:

- A further move must be a day later, and half as far again.
- A stop must last as long as the day's last 13 events took. After an earlier stop it must last
  twice that one's length, up to 12 hours.
- After waning, growth in number is judged afresh.
- A summary needs 20 events in the day, and twice a calm day's.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import Field

from bslope.alerts.alert import Evidence, UpdateKind
from bslope.alerts.rules.activity import SHORTEST_STOP, Activity, Tally
from bslope.alerts.rules.describing import BESIDE_EVENTS, SwarmView
from bslope.alerts.rules.event_log import hours
from bslope.alerts.rules.large_event import CRITICAL_MAGNITUDE
from bslope.alerts.rules.movement import SAMPLE, Cloud, news_of_move
from bslope.alerts.rules.watch import Memory, Scene, Watch
from bslope.alerts.rules.wording import (
    News,
    Remark,
    amount,
    counted,
    duration,
    earthquake,
    magnitude,
)
from bslope.config.rules import Rules
from bslope.times import MICROSECONDS_PER_DAY as DAY
from bslope.times import timestamp

# A day's events have grown when their moment or their number is so many times the most told.
# One unit of magnitude is 32 times the moment, so no such step passes untold.
_MOMENT_GROWTH, _RATE_GROWTH = 25, 5
# Growth waits so long after a call, and then comes as one update, unless it is this great.
_BETWEEN_CALLS, _SUDDEN_GROWTH = hours(0.5), 100
# A day with fewer events is too small a matter for news of its number, or for a summary.
_MANY_EVENTS, _ACTIVE_EVENTS = 100, 20
# Critical: a day of many events, and so many times the usual.
_CRITICAL_RATIO = 30
# Swarms come in pulses, so waning takes days at a fraction of the peak, in number and in moment.
_WANING_DAYS, _WANING_RATIO = 3, 5
# A swarm that has paused before must pause twice as long, up to this, for that to be news.
_LONGEST_PAUSE = hours(12)
_LOCATE_EVERY, _BETWEEN_MOVES, _MOST_PLACES = 10, hours(24), 20
_NO_ALL_CLEAR = "This is no all-clear: events also thin out when an eruption or tremor begins."


@dataclass
class Course:
    """Of the open alert. Its events are counted from the onset."""

    onset_time: int = 0
    events: int = 0
    busiest_day: int = 0
    largest: str = ""  # in words
    largest_magnitude: float | None = None
    first_b: float | None = None
    # The swarm proper ends where its events are furthest ahead of a calm rate.
    lead: float = 0
    lead_events: int = 0
    lead_time: int = 0
    # The most that a day held at any call.
    told_events: int = 0
    told_moment: float = 0
    told_magnitude: float | None = None
    called: int = 0  # when it fired, or last escalated or moved
    growing: bool = False  # beyond what was told, so an update is due
    # The most that a day has held since it last waned.
    peak_events: int = 0
    peak_moment: float = 0
    stopped: bool = False
    longest_pause: int = 0  # of the stops that ended
    midnight: int = 0  # of the next summary
    places: list[Cloud] = field(default_factory=list)  # at first, and after each move


class CourseMemory(Memory):
    course: Course = Field(default_factory=Course)


State = TypeVar("State", bound=CourseMemory)


class CourseWatch(Watch[State]):
    """A rule about the number of events. It says when an alert begins and ends; this, the rest."""

    log: Activity

    def __init__(self, scene: Scene, rules: Rules, name: str, saved: dict[str, Any]) -> None:
        super().__init__(scene, rules, name, saved)
        self.log, self.view = scene.activity, SwarmView(scene, is_ring=name == "nearby")
        self._outlooks = scene.outlooks if name == "swarm" else None

    @property
    @abstractmethod
    def usual_rate(self) -> float | None:
        """Events a day, if that is known."""

    @property
    def calm_rate(self) -> float:
        """Events a day that are no part of a swarm."""
        return 0

    def start_course(self, news: News, onset_time: int, events: int, stop: int) -> None:
        """Fires at event `stop` - 1, the last of so many `events`."""
        time = self.log.time(stop - 1)
        day, b = self.view.day(time, stop), self.view.b_at(time)
        news = self._with_outlook(self.view.opening(news, onset_time, stop), time)
        self.fire(news._replace(critical=self._is_critical(day)), onset_time, time, stop)
        self.memory.course = Course(
            onset_time=onset_time,
            events=events,
            first_b=None if math.isnan(b) else round(b, 3),
            lead=-math.inf,
            midnight=(time // DAY + 2) * DAY,
        )
        self._count(self.view.since(onset_time, stop).largest, time, day)
        self._note_call(time, day)

    def follow(self, stop: int, burst: Remark | None = None) -> None:
        """Takes in event `stop` - 1, which may complete a fresh `burst`."""
        course, time = self.memory.course, self.log.time(stop - 1)
        day = self.view.day(time, stop)
        course.events += 1
        self._count(stop - 1, time, day)
        if course.stopped:
            pause = time - self.log.time(stop - 2)
            course.stopped, course.longest_pause = False, max(course.longest_pause, pause)
            title = f"events are coming again, after {duration(pause / DAY)}"
            self._tell("summary", time, stop, title, {"pause_hours": pause / hours(1)})
        if day.moment > _MOMENT_GROWTH * course.told_moment or self._has_more_events(day):
            course.growing = True
        has_leapt = day.moment > _SUDDEN_GROWTH * course.told_moment > 0
        is_sudden = has_leapt or self._turns_critical(day)
        if burst or is_sudden or (course.growing and time >= course.called + _BETWEEN_CALLS):
            self._escalate(time, stop, burst)
        elif self._has_waned(time, stop, day):
            self._wane(time, stop, day)
        if course.events % _LOCATE_EVERY == 0 and self._is_active(day):
            self._locate(time, stop, day)

    def pass_time(self, now: int, stop: int) -> None:
        course = self.memory.course
        while (time := min(self._timers(now, stop))) <= now:
            if course.growing and time == course.called + _BETWEEN_CALLS:
                self._escalate(time, stop)
            elif time == course.midnight:
                course.midnight += DAY
                self._sum_up(time, stop)
            else:
                course.stopped = True
                self._tell_of_stop(time, stop)

    def course_due_times(self, now: int) -> list[int]:
        """Also each hour, since the status quotes the last 24."""
        return [*self._timers(None, self.log.count), (now // hours(1) + 1) * hours(1)]

    def present(self, now: int) -> str:
        """As at the last event or the last full hour, so that it holds still between them."""
        time = max(now // hours(1) * hours(1), self.log.time(self.log.count - 1))
        return self.view.last_day(time, self.log.count, self.usual_rate).summary

    def totals(self, time: int) -> str:
        course, b = self.memory.course, self.view.b_at(time)
        days = (course.lead_time - course.onset_time) / DAY
        text = f"It lasted {duration(days)} from {timestamp(course.onset_time)}, "
        text += f"with {counted(course.lead_events, 'event')}"
        if days > 2:
            text += f", and {course.busiest_day:,} in its busiest 24 hours"
        if course.largest:
            text += f". The largest since it began was {course.largest}"
        if not math.isnan(b):
            text += f". b is {b:.2f}"
            text += f", and was {course.first_b:.2f} as it began" if course.first_b else ""
        return f"{text}."

    def _timers(self, now: int | None, stop: int) -> list[int]:
        """With `now`, a stop that cannot be due by then is not worked out."""
        course, last = self.memory.course, self.log.time(stop - 1)
        times = [course.midnight]
        if course.growing:
            times.append(course.called + _BETWEEN_CALLS)
        if not course.stopped and (now is None or now >= last + SHORTEST_STOP):
            time = self.log.stop_time(stop)
            # Events that go on across the selection's edge have not stopped.
            if time is not None and self.view.beside(last, time) < BESIDE_EVENTS:
                times.append(max(time, last + min(2 * course.longest_pause, _LONGEST_PAUSE)))
        return times

    def _count(self, number: int | None, time: int, day: Tally) -> None:
        """`number` is that of an event which may be the largest."""
        course = self.memory.course
        course.peak_events = max(course.peak_events, day.events)
        course.peak_moment = max(course.peak_moment, day.moment)
        course.busiest_day = max(course.busiest_day, day.events)
        lead = course.events - self.calm_rate * (time - course.onset_time) / DAY
        if lead > course.lead:
            course.lead, course.lead_events, course.lead_time = lead, course.events, time
        record = -math.inf if course.largest_magnitude is None else course.largest_magnitude
        if number is not None and self.log.magnitudes(number, number + 1)[0] > record:
            event = self.log.earthquake(number)
            course.largest = earthquake(event, self.log.centre)[0]
            course.largest_magnitude = event.magnitude

    def _note_call(self, time: int, day: Tally) -> None:
        course = self.memory.course
        course.told_events = max(course.told_events, day.events)
        course.told_moment = max(course.told_moment, day.moment)
        course.told_magnitude = course.largest_magnitude
        course.called, course.growing = time, False

    def _has_more_events(self, day: Tally) -> bool:
        """Short of critical, it takes twice as much."""
        grown = _RATE_GROWTH * self.memory.course.told_events
        is_many = day.events >= max(grown, _MANY_EVENTS)
        return is_many and (day.events >= 2 * grown or self._is_critical(day))

    def _is_active(self, day: Tally) -> bool:
        return day.events >= max(_ACTIVE_EVENTS, 2 * self.calm_rate)

    def _is_critical(self, day: Tally) -> bool:
        usual = self.usual_rate
        many = usual is not None and day.events >= max(_MANY_EVENTS, _CRITICAL_RATIO * usual)
        return many or day.moment_magnitude >= CRITICAL_MAGNITUDE

    def _turns_critical(self, day: Tally) -> bool:
        assert self.memory.episode
        is_news = day.events >= 2 * self.memory.course.told_events
        return self.memory.episode.severity != "critical" and is_news and self._is_critical(day)

    def _has_waned(self, time: int, stop: int, day: Tally) -> bool:
        course = self.memory.course
        if course.peak_events < max(_WANING_RATIO * day.events, _MANY_EVENTS):
            return False
        recent = self.view.since(time - _WANING_DAYS * DAY, stop)
        share = _WANING_DAYS / _WANING_RATIO
        less = (
            recent.events <= share * course.peak_events
            and recent.moment <= share * course.peak_moment
        )
        return less and not self.view.is_mostly_beside(time, day)

    def _escalate(self, time: int, stop: int, burst: Remark | None = None) -> None:
        course, day = self.memory.course, self.view.day(time, stop)
        state = self.view.last_day(time, stop, self.usual_rate)
        growth = day.moment / (course.told_moment or math.nan)
        title, sentences = f"the swarm has grown to {state.title}", [state.summary]
        if burst:
            title = f"a fresh burst in the swarm: {burst[0]}"
            sentences.insert(0, f"A fresh burst brought {burst[0]}.")
        elif day.events >= max(2 * course.told_events, _MANY_EVENTS):
            sentences.append(f"The most told so far was {course.told_events:,} events in a day.")
        elif state.event and course.largest_magnitude != course.told_magnitude:
            largest = magnitude(state.event.magnitude)
            title = f"the swarm's events have become larger, up to {largest}"
        else:
            title = f"the swarm has picked up: {state.title}"
        if growth >= 2:
            sentences.append(f"The day's seismic moment is {amount(growth)} times the most told.")
        evidence = state.evidence | {"moment_growth": growth} | (burst[1] if burst else {})
        self._call("escalated", time, day, News(title, " ".join(sentences), evidence, state.event))

    def _locate(self, time: int, stop: int, day: Tally) -> None:
        """Only a new place is news: events often go to and fro between two."""
        course = self.memory.course
        if len(course.places) > 1 and time < course.places[-1].time + _BETWEEN_MOVES:
            return
        recent = min(self.log.count_since(course.onset_time - 1, stop), 4 * SAMPLE)
        cloud = Cloud.of(self.log.hypocentres(stop - recent, stop), time)
        if not (cloud and cloud.is_new_among(course.places)):
            return
        if course.places:
            old, state = course.places[-1], self.view.last_day(time, stop, self.usual_rate)
            move = news_of_move(old, cloud, self.log.centre, timestamp(old.time))
            text, evidence = f"{move.summary} {state.summary}", state.evidence | move.evidence
            self._call("moved", time, day, News(move.title, text, evidence, state.event))
        course.places = [*course.places, cloud][-_MOST_PLACES:]

    def _call(self, kind: UpdateKind, time: int, day: Tally, news: News) -> None:
        news = self._with_outlook(news, time)
        evidence = news.evidence | {"events": self.memory.course.events}
        self.update(kind, time, news._replace(evidence=evidence, critical=self._is_critical(day)))
        self._note_call(time, day)

    def _wane(self, time: int, stop: int, day: Tally) -> None:
        """From here on, growth in number is judged against what is left."""
        course = self.memory.course
        rate = f"{counted(day.events, 'event')} a day, down from {course.peak_events:,}"
        peak: Evidence = {"peak_events": course.peak_events}
        news = self._daily_news(time, stop, f"the swarm is waning: {rate}", peak)
        self.update("waning", time, news._replace(summary=f"{news.summary} {_NO_ALL_CLEAR}"))
        course.peak_events = course.told_events = day.events
        course.peak_moment = day.moment

    def _sum_up(self, time: int, stop: int) -> None:
        course, day = self.memory.course, self.view.day(time, stop)
        number = f"day {(time - 1) // DAY - course.onset_time // DAY + 1} of the swarm"
        if course.stopped:
            gap = duration((time - self.log.time(stop - 1)) / DAY)
            self._tell("summary", time, stop, f"{number}: still no event, after {gap}")
        elif self._is_active(day):
            before = self.view.since(time - 2 * DAY + 1, stop).events - day.events
            trend = f"{day.events:,} events, after {before:,} the day before"
            news = self._daily_news(time, stop, f"{number}: {trend}", {"events_before": before})
            self.update("summary", time, self._with_outlook(news, time))

    def _tell_of_stop(self, time: int, stop: int) -> None:
        last, gap = self.log.time(stop - 1), (self.log.longest_gap(stop) or 0) / DAY
        events, quiet = self.log.count_since(last - DAY, stop), (time - last) / DAY
        news = News(
            f"the swarm's events have stopped: none since {timestamp(last)}",
            f"No event came in the {duration(quiet)} after {timestamp(last)}. The day before had "
            f"{events:,}, with no gap over {duration(gap)}. Either the network or its locator has "
            "failed, or something has changed at the volcano: events can stop as magma nears the "
            "surface. Look at the waveforms.",
            {"hours": quiet * 24, "events_24h": events, "longest_gap_hours": gap * 24},
        )
        self.update("stopped", time, news)

    def _tell(
        self, kind: UpdateKind, time: int, stop: int, title: str, more: Evidence | None = None
    ) -> None:
        self.update(kind, time, self._daily_news(time, stop, title, more or {}))

    def _daily_news(self, time: int, stop: int, title: str, more: Evidence) -> News:
        state = self.view.last_day(time, stop, self.usual_rate)
        evidence = state.evidence | {"events": self.memory.course.events} | more
        return News(title, state.summary, evidence)

    def _with_outlook(self, news: News, time: int) -> News:
        return self._outlooks.quoted_in(news, time) if self._outlooks else news
