"""How the work of one new event, of a page and of a full recomputation grows with the catalogue."""

import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from sqlalchemy import URL, Engine

from benchmarks.speed.measuring import Row, at_most, scratch_database, seconds
from benchmarks.speed.pages import volcano_page
from bslope.monitor.ingest.storing import ingest
from bslope.monitor.warm_up import warm_up
from bslope.stats.simulate import Stage
from bslope.store.alerts import Past
from bslope.store.connections import create_pool
from bslope.store.volcanoes import read_state
from bslope.times import utc_now
from testkit.catalogues import simulated_events
from testkit.worker import Worker

# Each is about 500 events past a checkpoint of the rules, which is their average distance from one.
# The newest block of the series, which is redone whole, has just begun in both small and large.
SIZES = {"small": 19_508, "medium": 100_500, "large": 1_000_500}
TABLES = {f"volcanoes.{name}": {"source": "simulated"} for name in SIZES}
_NEW_EVENTS = 21


def store_events(engine: Engine, volcano: str, events: list) -> None:
    with engine.connect() as connection, connection.begin():
        state = read_state(connection, volcano, lock=True)
        ingest(connection, state, state.source, events)


def _recompute(url: URL, folder: Path, volcano: str) -> tuple[float, float]:
    """Seconds and peak megabytes, in a process of its own."""
    warm_up()
    worker = Worker(create_pool(url, size=2), folder, TABLES)

    def everything() -> None:
        worker.jobs.run("summary", volcano)
        while worker.status(volcano).history_pending:
            worker.jobs.run("series", volcano)

    took = seconds(everything)
    # getrusage would report the parent's peak, which a new process inherits.
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return took, int(peak[1]) / 1000


def _rewind_steps(worker: Worker) -> dict[str, list[float]]:
    """The median seconds for a past status, with few events stored and with many."""

    def step(name: str, past: Past) -> None:
        with worker.view(name) as view:
            assert view.at(past).status().b_now

    now = utc_now()
    moments = [now - timedelta(hours=6 * n) for n in range(1, _NEW_EVENTS + 1)]
    pasts = {"`rewind`": map(Past, moments), "`as_of`": (Past(time, now) for time in moments)}
    return {
        goal: np.median(
            [[seconds(partial(step, name, past)) for name in ("small", "large")] for past in each],
            axis=0,
        ).tolist()
        for goal, each in pasts.items()
    }


def run() -> Iterator[Row]:
    with (
        scratch_database() as (engine, folder),
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes,
    ):
        worker, arriving, full = Worker(engine, folder, TABLES), {}, {}
        worker.sql("UPDATE feeds SET covered_from = backfill_start")
        for name, size in SIZES.items():
            stage = Stage(size + _NEW_EVENTS, shape="gradual", per_day=300)
            events = simulated_events(stage, until=utc_now() - timedelta(minutes=1))
            store_events(engine, name, events[:size])
            arriving[name] = events[size:]
        del events
        worker.sql("ANALYZE")
        for name in SIZES:
            full[name] = processes.submit(_recompute, engine.url, folder, name).result()

        def one_event(name: str) -> None:
            store_events(engine, name, [arriving[name].pop(0)])
            worker.jobs.run("summary", name)
            assert worker.status(name).events_total == SIZES[name] + _NEW_EVENTS - len(
                arriving[name]
            )

        def follow(name: str) -> None:
            worker.jobs.run("series", name)
            assert not worker.status(name).history_pending

        times = {"small": [], "large": []}
        for _ in range(_NEW_EVENTS):
            for name, own in times.items():
                first = seconds(partial(one_event, name))
                own.append((first, first + seconds(partial(follow, name))))
        steps = _rewind_steps(worker)
        ((stored,),) = worker.sql("SELECT pg_database_size(current_database())")
        yield from volcano_page(folder)

    medians = (np.median(times[name], axis=0).tolist() for name in ("small", "large"))
    for goal, small, large in zip(("status and flags", "the series"), *medians, strict=True):
        measured = f"{large * 1000:.0f} ms against {small * 1000:.0f} ms"
        work = f"One new event to {goal}, a million against 20,000"
        yield at_most(work, measured, large / small, 2)
    for goal, (small, large) in steps.items():
        measured = f"{large * 1000:.0f} ms against {small * 1000:.0f} ms"
        yield at_most(f"A step of {goal}, a million against 20,000", measured, large / small, 3)
    (medium, _), (whole, memory) = full["medium"], full["large"]
    per_event = stored / sum(SIZES.values())
    measured = f"{whole:.0f} s against {medium:.1f} s; {per_event:.0f} bytes stored an event"
    yield at_most("Full recomputation, a million against 100,000", measured, whole / medium, 12)
    yield at_most("Its peak memory, against 1 GB", f"{memory:.0f} MB", memory / 1000, 1)
