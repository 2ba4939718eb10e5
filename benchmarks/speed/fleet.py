"""Many volcanoes on one source, polled every minute by a real service."""

import itertools
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import psutil
from sqlalchemy import Engine, text

from benchmarks.speed.fleet_events import HISTORY_DAYS, Site, elsewhere, sites
from benchmarks.speed.measuring import Row, at_most, processor_seconds, scratch_database
from bslope.catalog.event import Event
from bslope.stats.simulate import Stage, simulate
from bslope.times import iso, utc_now
from testkit.receiver import Receiver
from testkit.service import Service, wait_for
from testkit.standins import StandIn

POLL_SECONDS, SAMPLE_SECONDS = 60, 20
SECONDS_PER_EVENT = 120  # at each active volcano
LARGE_MAGNITUDE = 6.5  # fires `large_event`, once at each active volcano

_UNSETTLED = """SELECT count(*) FROM volcanoes v JOIN feeds ON volcano = v.key
    WHERE rescan_before IS NULL OR covered_from > backfill_start
    OR series_version < version OR NOT rules_started"""


@dataclass
class Fleet:
    sites: list[Site]
    agency: StandIn
    receiver: Receiver
    service: Service
    first_start_seconds: float


@dataclass
class Record:
    polls: dict[str, set[datetime]] = field(default_factory=lambda: defaultdict(set))
    computed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    waits: list[float] = field(default_factory=list)
    megabytes: list[float] = field(default_factory=list)
    large_at: dict[str, float] = field(default_factory=dict)
    requests: Counter[int] = field(default_factory=Counter)  # in each minute
    cores: str = ""


def _tables(world: list[Site], agency: StandIn, receiver: Receiver) -> dict[str, dict[str, object]]:
    start = iso(utc_now() - timedelta(days=HISTORY_DAYS * 1.2))
    common = {"source": "usgs", "radius_km": 10, "start": start}
    return {
        "sources.usgs": {"url": agency.url, "poll_seconds": POLL_SECONDS},
        "webhooks.duty": {"url": receiver.url},
        **{
            f"volcanoes.{site.name}": common
            | {"latitude": site.latitude, "longitude": site.longitude}
            for site in world
        },
    }


def _sql(engine: Engine, statement: str) -> int:
    with engine.begin() as connection:
        result = connection.execute(text(statement))
        return result.scalar_one() if result.returns_rows else 0


@contextmanager
def _running(world: list[Site]) -> Iterator[Fleet]:
    """Once the service has fetched and computed every history."""
    now = utc_now()
    events = [event for seed, site in enumerate(world) for event in site.history(seed, now)]
    events += elsewhere(now - timedelta(days=7), now)
    with (
        StandIn("usgs", events) as agency,
        Receiver() as receiver,
        scratch_database() as (engine, folder),
    ):
        began = time.monotonic()
        with Service(folder, _tables(world, agency, receiver)) as service:
            wait_for(lambda: not _sql(engine, _UNSETTLED), 3600, pause=2)
            took = time.monotonic() - began
            # As after long running: every volcano is waiting for its turn at the rescan.
            _sql(engine, "DELETE FROM rate_limits")
            yield Fleet(world, agency, receiver, service, took)


def _arrivals(world: list[Site], seconds: float) -> list[tuple[float, Site, float]]:
    """(second, volcano, magnitude), at random but for one large event at each active volcano."""
    chance, active = np.random.default_rng(1), [site for site in world if site.active]
    count = int(len(active) * seconds / SECONDS_PER_EVENT)
    magnitudes = simulate([Stage(count + 1, shape="gradual")], seed=1)[1].tolist()[:count]
    small = [
        (chance.uniform(0, seconds), active[chance.integers(len(active))], m) for m in magnitudes
    ]
    last = seconds - 1.5 * POLL_SECONDS
    large = [(chance.uniform(0, last), site, LARGE_MAGNITUDE) for site in active]
    return sorted(small + large, key=lambda arrival: arrival[0])


def _watch(fleet: Fleet, minutes: int) -> Record:
    """A dashboard reads every status all the while."""
    record, process = Record(), psutil.Process(fleet.service.process.pid)
    began, cpu_before = time.monotonic(), processor_seconds(process)
    idle_before = psutil.cpu_times().idle
    samples = [(second, None, 0.0) for second in range(0, minutes * 60 + 1, SAMPLE_SECONDS)]
    steps = sorted([*_arrivals(fleet.sites, minutes * 60), *samples], key=lambda step: step[0])
    others = deque(elsewhere(utc_now(), utc_now() + timedelta(minutes=minutes)))
    for serial, (second, site, magnitude) in enumerate(steps):
        time.sleep(max(began + second - time.monotonic(), 0))
        while others and others[0].time <= utc_now():
            fleet.agency.add(others.popleft())
        if site:
            place = site.latitude, site.longitude, 3.0
            fleet.agency.add(
                Event(f"new{serial}", utc_now(), *place, magnitude, "ML", "earthquake")
            )
            if magnitude == LARGE_MAGNITUDE:
                record.large_at[site.name] = time.time()
            continue
        reply = fleet.service.http.get("/v1/volcanoes").raise_for_status()
        record.waits.append(reply.elapsed.total_seconds())
        for status in reply.json():
            record.polls[status["id"]].add(datetime.fromisoformat(status["last_poll_time"]))
            record.computed[status["id"]].add(status["computed_at"])
        record.megabytes.append(process.memory_info().rss / 1e6)
    elapsed = time.monotonic() - began
    own = (processor_seconds(process) - cpu_before) / elapsed
    machine = psutil.cpu_count() - (psutil.cpu_times().idle - idle_before) / elapsed
    record.cores = f"{own:.2f} cores in the service, {machine:.2f} with Postgres and the stand-in"
    asked = (request.arrived - began for request in fleet.agency.requests)
    record.requests.update(int(second // 60) for second in asked if 0 <= second < minutes * 60)
    return record


def _requests(work: str, record: Record, minutes: int) -> Row:
    most = max(record.requests.values())
    measured = f"{most} in the busiest minute, {record.requests.total() / minutes:.1f} on average"
    return at_most(
        f"{work}: requests a minute, rescans and all, against 10", measured, most / 10, 1
    )


def _delays(fleet: Fleet, record: Record) -> Row:
    told: dict[str, float] = {}
    for request in fleet.receiver.accepted:
        alert = request.json["data"]
        # Where the rule was already firing, it comes as an update.
        sizes = [each["evidence"].get("magnitude") for each in (alert, *alert["updates"])]
        if alert["rule"] == "large_event" and LARGE_MAGNITUDE in sizes:
            told.setdefault(alert["volcano"], request.time)
    delays = [told.get(name, np.inf) - added for name, added in record.large_at.items()]
    median, p99 = np.percentile(delays, [50, 99], method="inverted_cdf")
    return at_most(
        "From an event at the source to the webhook, 99th percentile, against the poll plus 5 s",
        f"{p99:.1f} s; median {median:.1f} s, longest {max(delays):.1f} s of {len(delays)}",
        p99 / (POLL_SECONDS + 5),
        1,
    )


def run_quiet(volcanoes: int = 160, minutes: int = 3) -> Iterator[Row]:
    with _running(sites(volcanoes, active=0)) as fleet:
        yield _requests(f"{volcanoes} quiet volcanoes on USGS", _watch(fleet, minutes), minutes)


def run(volcanoes: int = 1300, active: int = 100, minutes: int = 10) -> Iterator[Row]:
    world = sites(volcanoes, active)
    with _running(world) as fleet:
        record, ended = _watch(fleet, minutes), utc_now()
    gaps = [
        later - earlier
        for times in record.polls.values()
        for earlier, later in itertools.pairwise([*sorted(times), ended])
    ]
    longest = max(gaps).total_seconds()
    yield at_most(
        f"{volcanoes:,} volcanoes, {active} active, for {minutes} minutes: "
        "longest gap between polls a minute apart",
        f"{longest:.0f} s; {record.cores}; its {sum(site.events for site in world):,} events "
        f"were first fetched and computed in {fleet.first_start_seconds / 60:.1f} minutes",
        longest / POLL_SECONDS,
        1.25,
    )
    early, late = (max(third) for third in np.array_split(record.megabytes, 3)[1:])
    measured = f"{late:.0f} MB against {early:.0f} MB"
    yield at_most("Its peak memory, last third against middle third", measured, late / early, 1.05)
    usual = float(np.median(record.waits))
    measured = f"{usual:.2f} s at the median, {max(record.waits):.2f} s at most"
    yield at_most("`/v1/volcanoes` while it runs, against a quarter second", measured, 4 * usual, 1)
    yield _requests("Its source", record, minutes)
    yield _delays(fleet, record)
    quiet = [site.name for site in world if not site.active]
    redone = sum(len(record.computed[name]) - 1 for name in quiet)
    polls = f"{sum(len(record.polls[name]) for name in quiet):,} polls"
    yield Row("Recomputations of its quiet volcanoes", polls, str(redone), "none", not redone)
