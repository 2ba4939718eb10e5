"""`no_events`: a gap far longer than the volcano's own, so the catalogue may have stopped.

Only the longest gap of each day with events is kept. Counted one by one, the gaps of a single
swarm would push out all that is known of the quiet between swarms.
"""

from typing import Any

from pydantic import Field

from bslope.alerts.alert import RuleReport
from bslope.alerts.rules.event_log import days, two_figures
from bslope.alerts.rules.watch import Memory, Scene, Watch
from bslope.alerts.rules.wording import News, duration
from bslope.config.rules import Rules
from bslope.times import MICROSECONDS_PER_DAY as DAY
from bslope.times import timestamp

_FEWEST_EVENTS = 20
_DAYS_KEPT = 50
# The gap of this rank is the yardstick, so that an outage or two do not hide the next.
_RANK = 3


class NoEventsMemory(Memory):
    gaps: list[int] = Field([])  # the longest that ended in each of the last days with events
    day_start: int = 0  # of the newest of those days


class NoEvents(Watch[NoEventsMemory]):
    kind = "no_events"
    memory_type = NoEventsMemory

    def __init__(self, scene: Scene, rules: Rules, name: str, saved: dict[str, Any]) -> None:
        super().__init__(scene, rules, name, saved)
        self.log, self.rule = scene.activity, rules.no_events

    def consume(self, start: int, stop: int) -> None:
        memory, start, shortest = self.memory, max(start, 1), days(self.rule.min_days)
        previous = self.log.time(start - 1)
        for number, time in enumerate(self.log.times(start, stop).tolist(), start):
            gap, previous = time - previous, time
            if gap >= shortest:
                self.wait(time, number)
            if memory.episode:
                why = f"An event came, after {duration(gap / DAY)} with none."
                self.end("resolved", time, "events are coming again", why)
            if not memory.gaps or time >= memory.day_start + DAY:
                memory.gaps, memory.day_start = [*memory.gaps, gap][-_DAYS_KEPT:], time
            elif gap > memory.gaps[-1]:
                memory.gaps[-1] = gap

    def due_times(self, now: int) -> list[int]:
        count = self.log.count
        return [self.log.time(count - 1) + self._limit] if count >= _FEWEST_EVENTS else []

    def reports(self, now: int) -> dict[str, RuleReport]:
        if self.memory.episode:
            report = RuleReport(state="firing", note=self.memory.episode.summary)
        elif self.log.count < _FEWEST_EVENTS:
            note = f"Learning the usual gaps, from the first {_FEWEST_EVENTS} events."
            report = RuleReport(state="unknown", learning=True, note=note)
        else:
            report = RuleReport(state="quiet", days_to_detect=two_figures(self._limit / DAY))
        return {"no_events": report}

    @property
    def _long_gap(self) -> int:
        return sorted(self.memory.gaps, reverse=True)[:_RANK][-1]

    @property
    def _limit(self) -> int:
        return max(days(self.rule.min_days), round(self.rule.gap_ratio * self._long_gap))

    def wait(self, now: int, stop: int) -> None:
        if stop < _FEWEST_EVENTS or self.memory.episode:
            return
        last, limit, usual = self.log.time(stop - 1), self._limit, self._long_gap / DAY
        if now < last + limit:
            return
        news = News(
            f"no event for {duration(limit / DAY)}",
            f"No event has come since {timestamp(last)}, where a gap seldom lasts over "
            f"{duration(usual)}; the network or its catalogue may have stopped.",
            {"limit_days": limit / DAY, "long_gap_days": usual},
        )
        self.fire(news, last, last + limit, stop)


def blinded(reports: dict[str, RuleReport]) -> dict[str, RuleReport]:
    """While no events come, no rule can say that all is quiet."""
    if reports["no_events"].state != "firing":
        return reports
    unknown = RuleReport(state="unknown", note="No events are coming.")
    return {name: unknown if r.state == "quiet" else r for name, r in reports.items()}
