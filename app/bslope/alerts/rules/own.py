"""The kinds of rule that an observatory sets up under its own names: `event` and `count`."""

from typing import Any

import numpy as np
from pydantic import Field

from bslope.alerts.alert import Episode, RuleReport
from bslope.alerts.rules.activity import Activity, reaches
from bslope.alerts.rules.course import CourseMemory, CourseWatch
from bslope.alerts.rules.describing import SwarmView
from bslope.alerts.rules.event_log import hours
from bslope.alerts.rules.large_event import CRITICAL_MAGNITUDE
from bslope.alerts.rules.watch import Memory, Scene, Watch, finished
from bslope.alerts.rules.wording import (
    News,
    counted,
    duration,
    earthquake,
    earthquake_title,
    magnitude,
)
from bslope.config.rules import CountRule, EventRule, Rules
from bslope.times import MICROSECONDS_PER_DAY as DAY
from bslope.times import timestamp, to_microseconds

# Long enough for whoever polls, or is reminded, to see it.
_EVENT_HOURS = 6


class EventMemory(Memory):
    firing: list[Episode] = Field([])  # oldest first


class EachEvent(Watch[EventMemory]):
    kind = "event"
    memory_type = EventMemory
    log: Activity

    def __init__(self, scene: Scene, rules: Rules, name: str, saved: dict[str, Any]) -> None:
        super().__init__(scene, rules, name, saved)
        rule = rules.by_name[name]
        assert isinstance(rule, EventRule)
        self.log, self.level = scene.activity, rule.magnitude

    @property
    def episodes(self) -> list[Episode]:
        return self.ended + self.memory.firing

    def consume(self, start: int, stop: int) -> None:
        for row in np.flatnonzero(reaches(self.log.magnitudes(start, stop), self.level)).tolist():
            event = self.log.earthquake(start + row)
            text, evidence = earthquake(event, self.log.centre)
            news = News(
                earthquake_title(event, self.log.centre),
                f"{text}. The set level is {magnitude(self.level)}.",
                evidence | {"threshold": self.level},
                event,
                event.magnitude >= CRITICAL_MAGNITUDE,
            )
            self.memory.firing.append(self.begin(news, event.time, event.time))

    def wait(self, now: int, stop: int) -> None:
        over = [time for time in self.due_times(now) if time <= now]
        for episode, time in zip(self.memory.firing, over, strict=False):
            why = f"{_EVENT_HOURS} hours have passed."
            self.ended.append(finished(episode, "resolved", time, "over", why))
        del self.memory.firing[: len(over)]

    def due_times(self, now: int) -> list[int]:
        return [to_microseconds(e.fired_at) + hours(_EVENT_HOURS) for e in self.memory.firing]

    def reports(self, now: int) -> dict[str, RuleReport]:
        level = f"of {magnitude(self.level)} or more"
        if count := len(self.memory.firing):
            note = f"{counted(count, 'event')} {level} came in the last {_EVENT_HOURS} hours."
            return {self.name: RuleReport(state="firing", note=note)}
        return {self.name: RuleReport(state="quiet", note=f"Each event {level} fires it.")}


class CountMemory(CourseMemory):
    times: list[int] = Field([])  # of the newest events that count
    last_large: int | None = None  # when one last reached `largest`


class Count(CourseWatch[CountMemory]):
    kind = "count"
    memory_type = CountMemory
    usual_rate = None

    def __init__(self, scene: Scene, rules: Rules, name: str, saved: dict[str, Any]) -> None:
        super().__init__(scene, rules, name, saved)
        rule = rules.by_name[name]
        assert isinstance(rule, CountRule)
        self.rule, self.view = rule, SwarmView(scene, rule.magnitude)
        self.quiet_hours = rule.quiet_hours or rule.hours

    def consume(self, start: int, stop: int) -> None:
        memory, rule = self.memory, self.rule
        times, sizes = (
            self.log.times(start, stop).tolist(),
            self.log.magnitudes(start, stop).tolist(),
        )
        for number, (time, size) in enumerate(zip(times, sizes, strict=True), start):
            self.wait(time, number)
            if rule.magnitude is not None and not reaches(size, rule.magnitude):
                continue
            memory.times = [*memory.times, time][-rule.events :]
            if rule.largest is None or reaches(size, rule.largest):
                memory.last_large = time
            if memory.episode:
                self.follow(number + 1)
            elif len(memory.times) == rule.events and memory.last_large is not None:
                onset = min(memory.times[0], memory.last_large)
                if time - onset <= hours(rule.hours):
                    self._fire(onset, number + 1)

    def wait(self, now: int, stop: int) -> None:
        if self.memory.episode:
            end = self._end_time
            self.pass_time(min(now, end), stop)
            if end <= now:
                why = f"No event that counts came in {duration(self.quiet_hours / 24)}."
                self.end("resolved", end, "the swarm is over", why, self.totals(end))

    def due_times(self, now: int) -> list[int]:
        return [self._end_time, *self.course_due_times(now)] if self.memory.episode else []

    def reports(self, now: int) -> dict[str, RuleReport]:
        if self.memory.episode:
            return {self.name: RuleReport(state="firing", note=self.present(now))}
        return {self.name: RuleReport(state="quiet", note=f"It takes {self._terms}.")}

    @property
    def _end_time(self) -> int:
        return self.memory.times[-1] + hours(self.quiet_hours)

    @property
    def _terms(self) -> str:
        rule = self.rule
        text = counted(rule.events, "event")
        text += "" if rule.magnitude is None else f" of {magnitude(rule.magnitude)} or more"
        text += f" in {duration(rule.hours / 24)}"
        return text + ("" if rule.largest is None else f", one reaching {magnitude(rule.largest)}")

    def _fire(self, onset: int, stop: int) -> None:
        events = max(self.view.since(onset, stop).events, self.rule.events)
        span = (self.log.time(stop - 1) - onset) / DAY
        text = f"{counted(events, 'event')} came in {duration(span)}, since {timestamp(onset)}"
        evidence = {"events": events, "hours": span * 24}
        title = f"swarm of {counted(events, 'event')} in {duration(span)}"
        news = News(title, f"{text}, where it takes {self._terms}", evidence)
        self.start_course(news, onset, events, stop)
