"""500 volcanoes of 20,000 events, 50 of them active, polled every minute for ten minutes.

Computing 500 histories first would take an hour, so one quiet and one active volcano are
computed and the rest are copies of their rows. Each copy is polled, stored and recomputed alone.
"""

import itertools
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

import psutil

from benchmarks.speed.copying import copy_volcano
from benchmarks.speed.measuring import Row, at_most, scratch_database
from bslope.stats.simulate import Stage, simulate
from bslope.times import utc_now
from testkit.catalogues import HERE, simulated_events
from testkit.service import Service
from testkit.standins import StandIn
from testkit.worker import Worker

VOLCANOES, ACTIVE, EVENTS, MINUTES = 500, 50, 20_000, 10
POLL_SECONDS, NEW_EVENT_SECONDS = 60, 20


def _prepare(worker: Worker, groups: list[list[str]]) -> None:
    for original, *copies in groups:
        worker.poll(original)
        worker.poll(original)
        while worker.status(original).history_pending:
            worker.jobs.run("series", original)
        copy_volcano(worker, original, copies)
    # As after long running: the rescan is under way, each volcano at its own time.
    worker.sql("UPDATE volcanoes SET reread_before = backfill_start, last_poll_time = now()")
    worker.sql("DELETE FROM turns")
    worker.sql(
        "INSERT INTO turns "
        "SELECT 'reread ' || id, now() + random() * interval '15 min' FROM volcanoes"
    )
    worker.sql("ANALYZE")


def _cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def run() -> Iterator[Row]:
    names = [f"v{i}" for i in range(VOLCANOES)]
    active, quiet = names[:ACTIVE], names[ACTIVE:]
    history = simulated_events(Stage(EVENTS, shape="gradual", per_day=10))
    with (
        StandIn("usgs", history) as busy,
        StandIn("ingv", history) as calm,
        scratch_database() as (engine, folder),
    ):
        config = {
            **{
                f"sources.{s.kind}": {"url": s.url, "poll_seconds": POLL_SECONDS}
                for s in (busy, calm)
            },
            **{
                f"volcanoes.{n}": {"source": "usgs" if n in active else "ingv", **HERE}
                for n in names
            },
        }
        _prepare(Worker(engine, folder, config), [active, quiet])
        with Service(folder) as service:
            process, began = psutil.Process(service.process.pid), time.monotonic()
            cpu_before, machine_before = _cpu_seconds(process), psutil.cpu_times()
            polls, computed, memory, lags = defaultdict(set), defaultdict(set), [], []
            magnitudes = simulate([Stage(1000, shape="gradual")], seed=1)[1].tolist()
            for step in range(MINUTES * 60 // NEW_EVENT_SECONDS):
                time_ = utc_now().replace(microsecond=0)
                busy.add(
                    history[0]._replace(id=f"new{step}", time=time_, magnitude=magnitudes[step])
                )
                time.sleep(max(began + (step + 1) * NEW_EVENT_SECONDS - time.monotonic(), 0))
                for status in service.get("/v1/volcanoes"):
                    polls[status["id"]].add(datetime.fromisoformat(status["last_poll_time"]))
                    computed[status["id"]].add(status["computed_at"])
                    lags += [EVENTS + step + 1 - status["events_total"]] * (status["id"] in active)
                memory.append(process.memory_info().rss / 1e6)
            elapsed, ended = time.monotonic() - began, utc_now()
            cpu = (_cpu_seconds(process) - cpu_before) / elapsed
            machine = psutil.cpu_count() - (psutil.cpu_times().idle - machine_before.idle) / elapsed

    gaps = [
        b - a for times in polls.values() for a, b in itertools.pairwise([*sorted(times), ended])
    ]
    longest = max(gaps) / timedelta(seconds=POLL_SECONDS)
    measured = (
        f"{longest * POLL_SECONDS:.0f} s; a status at most {max(lags)} events behind; "
        f"{cpu:.2f} cores in the service, {machine:.2f} with Postgres and the stand-ins"
    )
    work = f"{VOLCANOES} volcanoes for {MINUTES} minutes: longest gap between polls a minute apart"
    yield at_most(work, measured, longest, 1.25)
    early, late = (max(memory[len(memory) * i // 3 : len(memory) * (i + 1) // 3]) for i in (1, 2))
    measured = f"{late:.0f} MB against {early:.0f} MB"
    yield at_most("Its peak memory, last third against middle third", measured, late / early, 1.05)
    redone = sum(len(computed[name]) - 1 for name in quiet)
    yield Row(
        "Recomputations of its quiet volcanoes",
        f"{sum(len(polls[n]) for n in quiet):,} polls",
        str(redone),
        "none",
        not redone,
    )
