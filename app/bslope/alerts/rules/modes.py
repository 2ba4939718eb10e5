"""`mode_switch` and `multimodal`: lasting changes in the shape of the recent PDF.

The PDF says what has happened. A test on the events behind it holds the rate of false alarms.

The usual peak is the median of up to 60 earlier ones. A switch's step is sought among up to 1,200
excesses since the last switch, and gives the onset. The test's threshold is set by simulation.
"""

import math
from abc import abstractmethod
from statistics import median
from typing import Any, ClassVar, TypeVar

from pydantic import Field

from bslope.alerts.alert import RuleReport
from bslope.alerts.rules.b_watch import BWatch
from bslope.alerts.rules.coincidences import in_context
from bslope.alerts.rules.mode_evidence import strongest_excursion, strongest_step
from bslope.alerts.rules.recent_pdf import FIRST_PDF, PDF_EVERY, Stack, are_distinct, recent_pdfs
from bslope.alerts.rules.watch import Memory, Scene
from bslope.alerts.rules.wording import News, Remark, counted
from bslope.config.rules import Rules
from bslope.times import timestamp

# Events that a clear change takes to fire either rule.
_TO_DETECT = 600
# All in PDFs.
_BASELINE, _FEWEST_BASELINE = 60, 10
_STAY, _UNPROVEN = 4, 30
_RETURN = 6
_SPLIT, _SINGLE = 2, 15
_BLIND = 20
# The peak is back when it is within this ratio of the old one.
_NEAR = 1.15


class ModeMemory(Memory):
    blind: int = 0  # PDFs in a row that had no PDF
    calm: int = 0  # PDFs in a row that saw nothing amiss
    modes: list[float] = Field([])  # of the newest PDF


class SwitchMemory(ModeMemory):
    since: int = 0  # the event with which the established mode began
    baseline: list[float] = Field([])  # peaks at that mode
    away: list[float] = Field([])  # peaks, in a row, on one side of it


class SplitMemory(ModeMemory):
    split: int = 0  # PDFs with two modes since the last long run with one


State = TypeVar("State", bound=ModeMemory)


class ModeWatch(BWatch[State]):
    # The strength that chance reaches once in 100,000 events. Each unit more is e times rarer.
    rare_strength: ClassVar[float]

    def __init__(self, scene: Scene, rules: Rules, name: str, saved: dict[str, Any]) -> None:
        self.kind, self.names = name, (name,)
        super().__init__(scene, rules, name, saved)
        rate = self.settings[self.name].false_alarms_per_100k
        self.needed = self.rare_strength - math.log(rate)

    def consume(self, start: int, stop: int) -> None:
        for seen, stack in self.log.shared(recent_pdfs, start, stop):
            self._starve(start, seen)
            start = seen
            self.memory.blind = 0 if stack else self.memory.blind + 1
            if stack:
                self.memory.modes = sorted(filter(None, [stack.peak, stack.rival]))
                self.judge(seen, stack)
            elif self.memory.episode and self.memory.blind >= _BLIND:
                cause = f"Too few windows gave a b in the last {_BLIND * PDF_EVERY:,} events."
                self.lose_sight(self.log.time(start - 1), cause)
        self._starve(start, stop)

    def reports(self, now: int) -> dict[str, RuleReport]:
        obstacle = "Too few recent windows give a b." if self.memory.blind else None
        to_learn = 0 if obstacle else self.events_to_learn()
        return {
            self.name: self.report(
                self.name,
                now,
                to_learn=to_learn,
                to_detect=_TO_DETECT,
                present=self.present(),
                obstacle=obstacle,
            )
        }

    def present(self) -> str:
        modes = [f"{b:.2f}" for b in self.memory.modes]
        return f"The recent PDF has {counted(len(modes), 'mode')}, at {' and '.join(modes)}."

    def events_to_learn(self) -> int:
        return max(FIRST_PDF - self.log.count, 0)

    @abstractmethod
    def judge(self, stop: int, stack: Stack) -> None: ...

    def announce(self, onset: int, stop: int, title: str, finding: Remark) -> None:
        """Fires, or updates the alert that is firing."""
        since, time = self.log.time(onset), self.log.time(stop - 1)
        text = f"{finding[0]} over the last {stop - onset:,} events, since about {timestamp(since)}"
        remark = text, finding[1] | {"events": stop - onset}
        news = News(title, *in_context(self.log, remark, onset, stop))
        if self.memory.episode:
            self.update("escalated", time, news)
        else:
            self.fire(news, since, time, stop)
        self.memory.calm, self.memory.fired_stop = 0, stop

    def _starve(self, start: int, stop: int) -> None:
        if starved := self.first_starved(start, stop):
            self.expire(starved[1])


class ModeSwitch(ModeWatch[SwitchMemory]):
    memory_type = SwitchMemory
    rare_strength = 9.0

    def events_to_learn(self) -> int:
        missing = _FEWEST_BASELINE - len(self.memory.baseline)
        return super().events_to_learn() + max(missing, 0) * PDF_EVERY

    def judge(self, stop: int, stack: Stack) -> None:
        memory, peak = self.memory, stack.peak
        if memory.episode and self._follow(stop, stack, memory.episode.evidence["peak_before"]):
            return
        usual = median(memory.baseline) if len(memory.baseline) >= _FEWEST_BASELINE else peak
        if not are_distinct(peak, usual):
            memory.baseline, memory.away = [*memory.baseline, peak][-_BASELINE:], []
            return
        if memory.away and (peak > usual) != (memory.away[-1] > usual):
            memory.away = []
        memory.away.append(peak)
        if len(memory.away) < _STAY:
            return
        step = strongest_step(stack, memory.since, upward=peak > usual)
        if step.strength >= self.needed:
            self._switch(step.onset, stop, stack, usual)
        elif len(memory.away) >= _UNPROVEN:
            # The events never bore it out: it was the threshold that moved, or b only crept.
            memory.baseline, memory.away = memory.away, []

    def _switch(self, onset: int, stop: int, stack: Stack, usual: float) -> None:
        memory = self.memory
        new = stack.peak
        if memory.episode:
            old = memory.episode.evidence["peak_before"]
            if not are_distinct(new, old):
                self._return(stop, stack, old)
                return
        finding = f"The peak of the recent PDF of b switched from {usual:.2f} to {new:.2f}"
        evidence = {"peak_before": usual, "peak_after": new}
        title = f"the likeliest b has switched from {usual:.2f} to {new:.2f}"
        self.announce(onset, stop, title, (f"{finding} and stayed there", evidence))
        self._settle(new, onset)

    def _return(self, stop: int, stack: Stack, old: float) -> None:
        why = f"The peak returned: it is {stack.peak:.2f}, and was {old:.2f} before the switch."
        upward = old > median(self.memory.baseline)
        outcome = f"the likeliest b is back at {stack.peak:.2f}"
        self.end("resolved", self.log.time(stop - 1), outcome, why)
        self._settle(old, strongest_step(stack, self.memory.since, upward).onset)

    def _settle(self, peak: float, since: int) -> None:
        memory = self.memory
        memory.since, memory.baseline, memory.away = since, [peak] * _FEWEST_BASELINE, []

    def _follow(self, stop: int, stack: Stack, old: float) -> bool:
        """Whether this PDF was spent on the open alert."""
        memory, time = self.memory, self.log.time(stop - 1)
        memory.calm = 0 if are_distinct(stack.peak, old, _NEAR) else memory.calm + 1
        if memory.calm >= _RETURN:
            self._return(stop, stack, old)
            return True
        if not memory.calm and self.has_held(stop):
            held = f"has held for {stop - memory.fired_stop:,} events and is now the baseline"
            new = f"{median(memory.baseline):.2f}"
            outcome = f"the likeliest b has settled at {new}"
            self.end("resolved", time, outcome, f"The new peak, {new}, {held}.")
        return memory.calm > 0


class Multimodal(ModeWatch[SplitMemory]):
    memory_type = SplitMemory
    rare_strength = 7.0

    def present(self) -> str:
        if not self.memory.calm:
            return super().present()
        single, needed = self.memory.calm * PDF_EVERY, _SINGLE * PDF_EVERY
        return f"The recent PDF has had one mode for {single} events. The alert ends at {needed}."

    def judge(self, stop: int, stack: Stack) -> None:
        memory, peak = self.memory, stack.peak
        if stack.rival is None:
            memory.calm += 1
            if memory.calm >= _SINGLE:
                memory.split = 0
                if memory.episode:
                    why = f"One mode has stood for {_SINGLE * PDF_EVERY} events, now at {peak:.2f}."
                    self.end("resolved", self.log.time(stop - 1), "b has one mode again", why)
            return
        memory.calm, memory.split = 0, memory.split + 1
        if memory.episode or memory.split < _SPLIT:
            return
        excursion = strongest_excursion(stack)
        if excursion.strength >= self.needed:
            low, high = sorted((peak, stack.rival))
            modes = f"The recent PDF of b has two modes, {low:.2f} and {high:.2f}"
            evidence = {"mode_low": low, "mode_high": high, "peak": peak}
            title = f"b goes to and fro between {low:.2f} and {high:.2f}"
            self.announce(
                excursion.onset, stop, title, (f"{modes}: b has gone to and fro", evidence)
            )
