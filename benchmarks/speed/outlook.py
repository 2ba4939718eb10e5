"""What the outlook adds to the time from a new event to its status."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import timedelta
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.speed.measuring import Row, at_most, scratch_database
from benchmarks.speed.scaling import SIZES, TABLES, store_events
from bslope.alerts.rules.outlooks import Outlooks
from bslope.monitor.warm_up import warm_up
from bslope.queries import status
from bslope.stats.simulate import Stage
from bslope.times import utc_now
from testkit.catalogues import simulated_events
from testkit.worker import Worker

_NEW_EVENTS = 21
# All the ways into the outlook. None calls another.
_ENTRANCES = [(Outlooks, name) for name in ("__init__", "save", "quoted_in")]
_ENTRANCES += [(status, "current_chances")]


def _timed(work: Callable[..., Any], spent: list[float]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        began = time.process_time()
        result = work(*arguments)
        spent.append(time.process_time() - began)
        return result

    return timed


def run() -> Iterator[Row]:
    """In this process's time, which leaves out the database's and so overstates the share."""
    warm_up()
    spent: list[float] = []
    with scratch_database() as (engine, folder), ExitStack() as patches:
        for owner, name in _ENTRANCES:
            patches.enter_context(patch.object(owner, name, _timed(getattr(owner, name), spent)))
        worker = Worker(engine, folder, TABLES)
        worker.sql("UPDATE feeds SET covered_from = backfill_start")
        for name in ("small", "large"):
            stage = Stage(SIZES[name] + _NEW_EVENTS, shape="gradual", per_day=300)
            events = simulated_events(stage, until=utc_now() - timedelta(minutes=1))
            store_events(engine, name, events[: SIZES[name]])
            worker.sql("ANALYZE")
            for _ in range(2):  # the estimate comes first, and then the rules
                worker.jobs.run("summary", name)
            times = []
            for event in events[SIZES[name] :]:
                worker.sql("UPDATE feeds SET last_poll_time = :now")
                spent.clear()
                began = time.process_time()
                store_events(engine, name, [event])
                worker.jobs.run("summary", name)
                found = worker.status(name)
                assert found.outlook[0].probability, found.notices
                times.append((sum(spent), time.process_time() - began - sum(spent)))
            own, rest = np.median(times, axis=0).tolist()
            work = f"What the outlook adds to one new event, at {round(SIZES[name], -4):,}"
            yield at_most(work, f"{own * 1000:.1f} ms to {rest * 1000:.0f} ms", own / rest, 0.1)
