"""The picture of a volcano in one sentence: rate, size, place, b and outlook, by urgency."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from scipy.special import pdtrc

from bslope.alerts.alert import RuleReport
from bslope.alerts.recent import DAY, WEEK, Centre, Pace, Recent, Trend
from bslope.alerts.rules.wording import amount, capitalised, counted, magnitude
from bslope.analysis.outlook.present import QuotedChance, quoted_chance
from bslope.config.rules import BUILT_IN, SEVERITIES
from bslope.results import RecordedChance
from bslope.times import timestamp

# Clauses are ranked by the severity of the rules behind them, from 1, and these come above all.
_STOPPED, _DOUBT = len(SEVERITIES) + 1, len(SEVERITIES) + 2
_OF_A_SWARM = {"rising": "is growing", "steady": "goes on", "falling": "is slowing"}
_BEFORE = {24: "in the 3 days before", 72: "earlier in the fortnight"}
_FEWEST_TO_PLACE = 3
_RARE = 0.001  # a day's count is above the usual if chance gives it less often than this


class Clause(NamedTuple):
    text: str
    urgency: float = 0
    is_about_b: bool = False


@dataclass(frozen=True)
class Seismicity:
    """The events of a selection, or of the ring around it, as they stand at `now`."""

    recent: Recent | None
    now: int
    events_24h: int
    usual: float | None = None

    @cached_property
    def pace(self) -> Pace | None:
        return self.recent.pace(self.now) if self.recent and not self.has_stopped else None

    @property
    def has_stopped(self) -> bool:
        return self.recent is not None and self.recent.has_stopped(self.now)

    @property
    def centre(self) -> Centre | None:
        return self.recent.centre if self.recent and self.events_24h >= _FEWEST_TO_PLACE else None

    @property
    def peak_24h(self) -> float | None:
        peak = self.recent and self.events_24h and self.recent.largest_since(self.now - DAY)
        return peak.magnitude if peak else None

    @property
    def is_above_usual(self) -> bool:
        if self.usual is None or self.events_24h <= 2 * self.usual + 1:
            return False
        return bool(pdtrc(self.events_24h - 1, self.usual) < _RARE)

    def last_day(self, pace: Pace | None) -> str:
        """Such as "491 events in the last 24 hours, up to M 5.0, against a usual 2 a day"."""
        count = counted(self.events_24h, "event") if self.events_24h else "no event"
        parts, against = [f"{count} in the last 24 hours"], []
        if self.peak_24h is not None:
            parts.append(f"{'up to' if self.events_24h > 1 else 'of'} {magnitude(self.peak_24h)}")
        if pace and pace.hours in _BEFORE and pace.least is None:
            rate = f"{amount(pace.per_day_before)} a day" if pace.per_day_before else "none"
            against.append(f"{rate} {_BEFORE[pace.hours]}")
        if self.usual is not None:
            against.append(f"a usual {amount(self.usual)} a day")
        if against:
            parts.append(f"against {' and '.join(against)}")
        if pace and pace.least is not None:
            parts.append(f"with more of {magnitude(pace.least)} and above than before")
        elif pace and pace.hours and pace.hours not in _BEFORE:
            way = "faster" if pace.trend == "rising" else "slower"
            parts.append(f"and far {way} in the last {pace.hours} hours")
        return ", ".join(parts)

    def largest(self, placed: bool) -> str:
        if not (peak := self.recent and self.recent.largest_since(self.now - WEEK)):
            return ""
        parts = magnitude(peak.magnitude), f"on {timestamp(peak.time)}", peak.place * placed
        return ", ".join(filter(None, parts))

    def whereabouts(self) -> str:
        if not (centre := self.centre):
            return ""
        if centre.moving is None:
            return centre.place
        move = f"and have {centre.movement}" if centre.moving else "with no clear move"
        return f"{centre.place}, {move}"


@dataclass(frozen=True, kw_only=True)
class Picture:
    own: Seismicity
    nearby: Seismicity | None  # while that rule fires
    reports: Mapping[str, RuleReport]
    doubt: str | None  # why the events on record may not be those that came
    b_now: float | None
    b_baseline: float | None
    outlook: Sequence[RecordedChance] = ()
    zones: Sequence[tuple[str, "Picture"]] = ()  # each with its name

    @property
    def trend(self) -> Trend | None:
        """Missing data must not pass for a fall, nor for a steady rate."""
        return self._pace.trend if self._pace else None

    @property
    def headline(self) -> str:
        """A change of b alone would not tell what the volcano is doing."""
        last = next(n for n, clause in enumerate(self._clauses) if not clause.is_about_b)
        return capitalised("; ".join(clause.text for clause in self._clauses[: last + 1]))

    @property
    def nearby_pace(self) -> Pace | None:
        return self.nearby.pace if self.nearby and not self.doubt else None

    @property
    def situation(self) -> str:
        return capitalised("; ".join(clause.text for clause in self._clauses)) + "."

    @cached_property
    def chance(self) -> QuotedChance | None:
        return quoted_chance(self.outlook) if self.outlook and not self.own.has_stopped else None

    @cached_property
    def _pace(self) -> Pace | None:
        pace = self.own.pace
        return None if pace and self.doubt and pace.trend != "rising" else pace

    @cached_property
    def _clauses(self) -> list[Clause]:
        found = [*self._warnings(), *self._of_events(), *self._of_surroundings()]
        found += [clause._replace(is_about_b=True) for clause in self._of_b()]
        found += self._of_outlook()
        return sorted(found, key=lambda clause: -clause.urgency)

    @property
    def _itself(self) -> str:
        """Beside unrest nearby, the selection's numbers must not pass for those of all."""
        return " at the volcano itself" if self.nearby else ""

    def _urgency(self, *rules: str) -> int:
        firing = (self.reports[rule] for rule in rules if self.reports[rule].state == "firing")
        return max((SEVERITIES.index(r.severity or "warning") + 1 for r in firing), default=0)

    def _warnings(self) -> Iterator[Clause]:
        recent = self.own.recent
        if self.doubt:
            last = f", and the last event came on {timestamp(recent.last)}" if recent else ""
            yield Clause(f"{self.doubt}{last}", _DOUBT)
        elif recent and self.own.has_stopped:
            yield Clause(
                f"the events have stopped: none since {timestamp(recent.last)}, after "
                f"{recent.last_day:,} in a day, so either the network has failed or the volcano "
                "has changed",
                _STOPPED,
            )

    def _of_events(self) -> Iterator[Clause]:
        own, swarm, large = self.own, self._urgency("swarm"), self._urgency("large_event")
        verdict = self._verdict(bool(swarm), bool(large))
        opening = f"{verdict}{self._itself}:" if verdict else f"the record{self._itself} shows"
        yield Clause(f"{opening} {own.last_day(self._pace)}", swarm)
        where = own.whereabouts()
        if largest := own.largest(placed=bool(large) or not where):
            yield Clause(f"the week's largest earthquake{self._itself} is {largest}", large)
        if where:
            yield Clause(f"the newest events{self._itself} are {where}", swarm)
        for rule in self.reports:
            if rule not in BUILT_IN and (urgency := self._urgency(rule)):
                yield Clause(f"the rule {rule} is firing", urgency)

    def _verdict(self, in_swarm: bool, after_large_event: bool) -> str:
        own, trend = self.own, self.trend
        if not in_swarm:
            if trend in ("steady", None) and own.is_above_usual:
                return "the event rate is above the usual"
            return f"the event rate is {trend}" if trend else ""
        if trend is None:
            return "a swarm is flagged"
        is_usual = own.usual is not None and own.events_24h <= 2 * own.usual + 1
        has_died_down = is_usual and not after_large_event
        return f"a swarm {'has died down for now' if has_died_down else _OF_A_SWARM[trend]}"

    def _of_surroundings(self) -> Iterator[Clause]:
        if ring := self.nearby:
            # Of two flags as grave, the one with more events is where the activity has gone,
            # unless the day's large earthquake was at the volcano itself.
            own = self.own
            is_eclipsed = self._urgency("large_event") and (own.peak_24h or 0) > (
                ring.peak_24h or 0
            )
            lead = ring.events_24h > own.events_24h and not is_eclipsed and self._urgency("swarm")
            urgency, pace = max(self._urgency("nearby"), lead and lead + 0.5), self.nearby_pace
            way = f", {ring.centre.bearing}" if ring.centre and ring.centre.bearing else ""
            trend = f", and it {_OF_A_SWARM[pace.trend]}" if pace else ""
            yield Clause(f"there is unrest nearby{way}{trend}: {ring.last_day(pace)}", urgency)
            if largest := ring.largest(placed=not way):
                yield Clause(f"the week's largest there is {largest}", urgency)
            if ring.centre and ring.centre.moving:
                yield Clause(f"the events there have {ring.centre.movement}", urgency)
        for name, zone in self.zones:
            first = next(c for c in zone._clauses if c.urgency < _DOUBT or not self.doubt)
            if first.urgency:
                yield Clause(f"in {name}, {first.text}", first.urgency)

    def _of_b(self) -> Iterator[Clause]:
        if self.b_now is None:
            yield Clause("there is no estimate of b", self._urgency("b_drop", "b_rise"))
            return
        b, change = f"{self.b_now:.2f}", self._urgency("b_drop", "b_rise")
        if self.b_baseline is None:
            yield Clause(f"b is {b}", change)
        elif change:
            fell, old = bool(self._urgency("b_drop")), f"{self.b_baseline:.2f}"
            text = f"b is {'down' if fell else 'up'} from {old} to {b}"
            if fell != (self.b_now < self.b_baseline):
                text = f"b is {b}, and may be back at {old} after a {'fall' if fell else 'rise'}"
            yield Clause(text, change)
        else:
            yield Clause(f"b is {b}, against a baseline of {self.b_baseline:.2f}")
        if urgency := self._urgency("mode_switch"):
            yield Clause("the most probable b has jumped", urgency)
        if urgency := self._urgency("multimodal"):
            yield Clause("b has two modes", urgency)

    def _of_outlook(self) -> Iterator[Clause]:
        if chance := self.chance:
            yield Clause(
                f"the chance of an earthquake of M {chance.magnitude:g} or more{self._itself} is "
                f"{chance.day} in the next day, and {chance.week} in the next week"
            )
