"""A made-up world of volcanoes, each with events of its own."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from bslope.catalog.event import Event
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events

HISTORY_DAYS = 3000
ELSEWHERE_PER_DAY = 400  # more than USGS usually lists for the whole world
_LARGE, _LARGE_EVENTS = 3, 110_000


@dataclass(frozen=True)
class Site:
    name: str
    latitude: float
    longitude: float
    events: int
    active: bool

    def history(self, seed: int, now: datetime) -> list[Event]:
        days = min(HISTORY_DAYS, self.events / 10) if self.active else HISTORY_DAYS
        stage = Stage(self.events, shape="gradual", per_day=self.events / days)
        until = now - timedelta(days=days / self.events)
        place = {"latitude": self.latitude, "longitude": self.longitude}
        return simulated_events(stage, seed=seed, until=until, prefix=f"{self.name}n", **place)


def sites(volcanoes: int, active: int) -> list[Site]:
    """Sizes are log-normal. An active volcano has had 10 events a day, or more if it is large."""
    chance = np.random.default_rng(0)
    sizes = chance.lognormal(np.log(60), 1.5, volcanoes).clip(2, 20_000)
    sizes[:active] = chance.lognormal(np.log(2000), 0.7, active)
    sizes[: min(active, _LARGE)] = _LARGE_EVENTS
    cells = chance.choice(130 * 358, volcanoes, replace=False).tolist()
    return [
        Site(f"v{i}", cell // 358 - 60.5, cell % 358 - 178.5, int(sizes[i]), i < active)
        for i, cell in enumerate(cells)
    ]


def elsewhere(start: datetime, end: datetime) -> list[Event]:
    """Events between the volcanoes, which a shared request brings too."""
    chance, days = np.random.default_rng(2), (end - start) / timedelta(days=1)
    return [
        Event(
            f"elsewhere{start:%j%H%M%S}n{i}",
            start + (end - start) * share,
            float(chance.integers(-60, 70)),
            float(chance.integers(-178, 180)),
            10.0,
            round(chance.exponential(1), 1),
            "ml",
            "earthquake",
        )
        for i, share in enumerate(np.sort(chance.random(int(days * ELSEWHERE_PER_DAY))).tolist())
    ]
