"""Finding the jobs that are due, and handing them to threads."""

import itertools
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC
from functools import partial

from apscheduler.schedulers.background import BackgroundScheduler

from bslope.abandoning import unwanted
from bslope.config.volcanoes import Volcano
from bslope.errors import BslopeError
from bslope.monitor.notify.delivery import REPEAT_SECONDS
from bslope.monitor.scheduling.jobs import SHARED_FEED, SHARED_POLL, Jobs
from bslope.monitor.scheduling.pool import JobPool
from bslope.store import outbox, volcanoes
from bslope.store.connections import UNAVAILABLE, cause_of, is_outage
from bslope.times import system_now, utc_now

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.2
_REMIND_SECONDS = 3
_VOLCANOES_WATCHED_A_SECOND = 250  # about a fiftieth of a core
_THREADS = {"poll": 4, SHARED_POLL: 4, SHARED_FEED: 2, "backfill": 2, "summary": 2, "series": 2}
# Computing can be slow for one volcano alone. A slow source would only suffer from more requests,
# but one volcano can make a shared request hang at each of the four levels of a fleet's split.
_SPARE_THREADS = {"summary": 6, "series": 6, SHARED_POLL: 4}
_REST_AFTER_A_BUG = 30
_REST_AFTER_AN_OUTAGE = 3
# After a restart the polls get a chance before their lateness pages anybody.
_STALENESS_GRACE = 10


def _pool_of(volcano: Volcano) -> str:
    """Each source has pools of its own, so one that hangs holds up no other."""
    return volcano.source.url or volcano.source_name


class Scheduler:
    """Every process watches for staleness and delivers; only workers poll and compute."""

    def __init__(self, jobs: Jobs, as_worker: bool) -> None:
        self._jobs, self._as_worker = jobs, as_worker
        self._pools: dict[tuple[str, str], JobPool] = {}
        self._ticks: list[JobPool] = []
        self._resting: dict[tuple[str, str], float] = {}
        self._lock = threading.Lock()
        self._database_up_since: float | None = time.monotonic()
        self._watches = itertools.count()
        self._timer = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        self.every(_TICK_SECONDS, self._dispatch)
        self.every(1, self._watch)
        self.every(_REMIND_SECONDS, self._remind)
        self.every(REPEAT_SECONDS, self._repeat)

    def every(self, seconds: float, task: Callable[[], None]) -> None:
        def guarded(name: str) -> None:
            with self._surviving(name, ""):
                task()

        # The process would wait for APScheduler's own threads, even on a database that hangs.
        pool = JobPool(guarded, 1)
        self._ticks.append(pool)
        tick = partial(pool.submit, [task.__name__])
        # APScheduler reads the system's clock itself.
        self._timer.add_job(tick, "interval", seconds=seconds, next_run_time=system_now())

    @contextmanager
    def running(self) -> Iterator[None]:
        self._timer.start()
        try:
            yield
        finally:
            self._jobs.stopping.set()
            self._timer.shutdown()
            deadline = time.monotonic() + 2
            while self._is_busy() and time.monotonic() < deadline:
                time.sleep(0.02)
            self._jobs.close()

    def _is_busy(self) -> bool:
        with self._lock:
            return any(pool.busy for pool in (*self._ticks, *self._pools.values()))

    def _dispatch(self) -> None:
        config, now = self._jobs.config, utc_now()
        with self._jobs.engine.begin() as connection:
            due = volcanoes.due_jobs(connection, now) if self._as_worker else []
            receivers = outbox.due_receivers(connection, now)
        if self._database_up_since is None:
            self._database_up_since = time.monotonic()
            log.info("database is back")
        poller = self._jobs.poller
        batches: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, asks in poller.inbox.waiting().items():
            if volcano := config.volcanoes.get(name):
                batches["poll", _pool_of(volcano) + ("" if asks else " shares")].append(name)
        for group in poller.groups_with_feed_due:
            batches[SHARED_FEED, _pool_of(group.first)].append(group.name)
        for name, settings_hash, feed_hash, jobs in due:
            volcano = config.volcanoes.get(name)
            if volcano and (volcano.settings_hash, volcano.feed_hash) == (settings_hash, feed_hash):
                for job in jobs:
                    pool_name = _pool_of(volcano) if job in ("poll", "backfill") else ""
                    if job == "poll" and name in poller.inbox:
                        continue
                    sharing = poller.groups.of(name) if job == "poll" else None
                    if sharing is None:
                        batches[job, pool_name].append(name)
                    elif not sharing.resting:
                        batches[SHARED_POLL, pool_name].append(sharing.name)
        for (job, pool_name), names in batches.items():
            self._submit(job, pool_name, names)
        for receiver in receivers & config.webhooks.keys():
            self._submit("deliver", receiver, [receiver])

    def _watch(self) -> None:
        seconds_apart = 1 + len(self._jobs.config.volcanoes) // _VOLCANOES_WATCHED_A_SECOND
        if next(self._watches) % seconds_apart:
            return
        since = self._database_up_since
        if since is not None and time.monotonic() - since > _STALENESS_GRACE:
            self._submit("staleness", "", [""])
        if self._as_worker and self._jobs.config.heartbeat:
            self._submit("heartbeat", "", [""])

    def _remind(self) -> None:
        self._submit("remind", "", [""])

    def _repeat(self) -> None:
        # A job that began before a reload, or runs in another process, can miss a new receiver.
        self._submit("welcome", "", [""])
        # With nothing waiting, this repeats what was refused, and what Alertmanager may forget.
        for receiver in self._jobs.config.webhooks:
            self._submit("deliver", receiver, [receiver])

    def _submit(self, job: str, pool_name: str, subjects: list[str]) -> None:
        with self._lock:
            if (job, pool_name) not in self._pools:
                threads = _THREADS.get(job, 1), _SPARE_THREADS.get(job, 0)
                self._pools[job, pool_name] = JobPool(partial(self._run, job), *threads)
        now = time.monotonic()
        self._pools[job, pool_name].submit(
            s for s in subjects if self._resting.get((job, s), 0) <= now
        )

    def _run(self, job: str, subject: str) -> None:
        unwanted.set(self._jobs.stopping)
        if not self._jobs.stopping.is_set():
            with self._surviving(job, subject):
                self._jobs.run(job, subject)

    @contextmanager
    def _surviving(self, job: str, subject: str) -> Iterator[None]:
        """Whatever failed is still due in the database, and so will be tried again."""
        try:
            yield
        except Exception as error:
            if self._jobs.stopping.is_set():
                return
            if is_outage(error):
                self._note_outage(job, subject, error)
                return
            passing = isinstance(error, UNAVAILABLE)  # such as a full disk, or a deadlock
            rest = _REST_AFTER_AN_OUTAGE if passing else _REST_AFTER_A_BUG
            self._resting[job, subject] = time.monotonic() + rest
            detail = {"job": job, "subject": subject, "error": cause_of(error)}
            is_bug = not (passing or isinstance(error, BslopeError))
            log.error("job failed", extra=detail, exc_info=is_bug)

    def _note_outage(self, job: str, subject: str, error: Exception) -> None:
        """Only the dispatcher judges the database: one failing job must not silence `stale`."""
        self._resting[job, subject] = time.monotonic() + _REST_AFTER_AN_OUTAGE
        if self._database_up_since is None:
            return
        if job == self._dispatch.__name__:
            self._database_up_since = None
        log.error("database is unavailable", extra={"job": job, "error": cause_of(error)})
