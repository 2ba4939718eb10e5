"""A swarm's events in words: how many, where, the largest, and b."""

import math
from dataclasses import dataclass

import numpy as np

from bslope.alerts.alert import Evidence
from bslope.alerts.rules.activity import Tally
from bslope.alerts.rules.coincidences import in_context
from bslope.alerts.rules.watch import Scene
from bslope.alerts.rules.wording import News, Remark, amount, counted, earthquake, magnitude, place
from bslope.catalog.geography import Plane
from bslope.times import MICROSECONDS_PER_DAY as DAY
from bslope.times import timestamp

# So many events on the other side of the selection's edge are part of the story.
BESIDE_EVENTS = 10


@dataclass(frozen=True)
class SwarmView:
    """The events as one rule counts them. `stop` is how many have been seen."""

    scene: Scene
    least: float | None = None  # the magnitude that counts, unless every event does
    is_ring: bool = False

    def since(self, time: int, stop: int) -> Tally:
        """From that very moment on."""
        events = self.scene.activity
        return events.tally(stop - events.count_since(time - 1, stop), stop, self.least)

    def day(self, time: int, stop: int) -> Tally:
        return self.since(time - DAY + 1, stop)

    def beside(self, start: int, end: int) -> int:
        return self.scene.beside.count_since(start, self.scene.beside.count_until(end))

    def is_mostly_beside(self, time: int, day: Tally) -> bool:
        return self.beside(time - DAY, time) >= max(BESIDE_EVENTS, day.events)

    def b_at(self, time: int) -> float:
        return self.scene.sized.b_at(time) if self.scene.sized else math.nan

    def opening(self, news: News, onset: int, stop: int) -> News:
        """What a rule has found since the time `onset`, with what those events are like."""
        where, position = self.whereabouts(onset, stop)
        text = f"{news.summary}; they are {where}" if where else news.summary
        news = news._replace(summary=text, evidence=news.evidence | position)
        news = self._with_largest(news, self.since(onset, stop), "; the largest was")
        if (sized := self.scene.sized) is None:
            return news._replace(summary=f"{news.summary}.")
        first, last = (
            sized.count_until(onset - 1),
            sized.count_until(self.scene.activity.time(stop - 1)),
        )
        text, evidence = in_context(sized, (news.summary, news.evidence), first, last)
        return news._replace(summary=text, evidence=evidence)

    def last_day(self, time: int, stop: int, usual: float | None) -> News:
        day, b = self.day(time, stop), self.b_at(time)
        many = counted(day.events, "event")
        text = f"{many if day.events else 'No event'} came in the 24 hours to {timestamp(time)}"
        evidence: Evidence = {"events_24h": day.events, "moment_magnitude": day.moment_magnitude}
        if usual is not None:
            text += f", against a usual {amount(usual)}"
            evidence["background_per_day"] = usual
        where, position = self.whereabouts(time - DAY + 1, stop)
        news = News(f"{many} a day", f"{text}, {where}" if where else text, evidence | position)
        news = self._with_largest(news, day, ". The largest was")
        sentences = [news.summary]
        if self.is_mostly_beside(time, day):
            side = "within" if self.is_ring else "nearby, outside"
            sentences.append(f"Another {self.beside(time - DAY, time):,} came {side} the selection")
        if not math.isnan(b):
            sentences.append(f"b is {b:.2f}")
        return news._replace(
            summary=". ".join(sentences) + ".", evidence=news.evidence | {"b_now": b}
        )

    def _with_largest(self, news: News, tally: Tally, lead: str) -> News:
        if tally.largest is None:
            return news
        event = self.scene.activity.earthquake(tally.largest)
        named, numbers = earthquake(event, self.scene.activity.centre)
        title = f"{news.title}, up to {magnitude(event.magnitude)}"
        return News(title, f"{news.summary}{lead} {named}", news.evidence | numbers, event)

    def whereabouts(self, since: int, stop: int) -> Remark:
        """Such as "centred 28 km northeast of the volcano, 9.1 km deep"."""
        events = self.scene.activity
        rows = events.hypocentres(stop - events.count_since(since - 1, stop), stop)
        located, depths = rows[~np.isnan(rows[:, :2]).any(axis=1)], rows[~np.isnan(rows[:, 2]), 2]
        if len(located) < 3:
            return "", {}
        depth = float(np.median(depths)) if len(depths) else math.nan
        text, evidence = place(events.centre, *Plane.amid(located[:, 0], located[:, 1]), depth)
        return f"centred {text}", {f"centre_{name}": value for name, value in evidence.items()}
