"""Finding the jobs that are due, and handing them to APScheduler's executors."""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from bslope.abandoning import unwanted
from bslope.config.volcanoes import Volcano
from bslope.errors import BslopeError
from bslope.monitor.ingest.inbox import Lane
from bslope.monitor.notify.delivery import REPEAT_SECONDS
from bslope.monitor.scheduling.jobs import OF_A_FEED, SHARED_FEED, SHARED_POLL, Jobs
from bslope.store import outbox, volcanoes
from bslope.store.connections import UNAVAILABLE, cause_of, is_outage
from bslope.times import system_now, utc_now

log = logging.getLogger(__name__)

_TICK_SECONDS, _LEAST_TICK_SECONDS = 0.2, 0.04
_REMIND_SECONDS = 3
_VOLCANOES_WATCHED_A_SECOND = 250  # about a fiftieth of a core
# Enough that a few volcanoes which compute slowly, or make a shared request hang, hold up no other.
_THREADS = {"poll": 4, SHARED_POLL: 8, SHARED_FEED: 2, "backfill": 2, "summary": 6, "series": 4}
_SECONDS_TO_FINISH = 2
# Posts can keep the series outdated without a pause, and no alert waits for them.
_REST_AFTER_SERIES = 1.5
_REST_AFTER_A_BUG = 30
_REST_AFTER_AN_OUTAGE = 3
# After a restart the polls get a chance before their lateness pages anybody.
_STALENESS_GRACE = 10


def _pool_of(volcano: Volcano, lane: Lane = Lane.ALONE) -> str:
    """Each source has pools of its own, so one that hangs holds up no other."""
    return f"{volcano.source.url or volcano.source_name} {lane.name}"


class Scheduler:
    """Every process watches for staleness and delivers; only workers poll and compute."""

    def __init__(self, jobs: Jobs, as_worker: bool) -> None:
        self._jobs, self._as_worker = jobs, as_worker
        self._under_way: dict[tuple[str, str], str] = {}  # each with its executor
        self._resting: dict[tuple[str, str], float] = {}
        self._lock = threading.Condition()
        self._database_up_since: float | None = time.monotonic()
        self._watches = itertools.count()
        self._timer = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        self._woken = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self.every(1, self._watch)
        self.every(_REMIND_SECONDS, self._remind)
        self.every(REPEAT_SECONDS, self._repeat)

    def every(self, seconds: float, task: Callable[[], None]) -> None:
        def guarded() -> None:
            with self._surviving(task.__name__, ""):
                task()

        # APScheduler reads the system's clock itself.
        self._timer.add_job(guarded, "interval", seconds=seconds, next_run_time=system_now())

    @contextmanager
    def running(self) -> Iterator[None]:
        """Afterwards, a job may still hang in its thread. Every job is safe to abandon."""
        self._timer.start()
        self._ticker.start()
        try:
            yield
        finally:
            self._jobs.close()
            finishing = threading.Thread(target=self._finish, daemon=True)
            finishing.start()
            finishing.join(_SECONDS_TO_FINISH)

    def wake(self) -> None:
        """Looks for due jobs without waiting for the next tick."""
        self._woken.set()

    def _tick(self) -> None:
        """Not one of APScheduler's jobs, which would skip a wake that comes while it runs."""
        while not self._jobs.stopping.is_set():
            self._woken.clear()
            with self._surviving(self._dispatch.__name__, ""):
                self._dispatch()
            time.sleep(_LEAST_TICK_SECONDS)
            self._woken.wait(_TICK_SECONDS - _LEAST_TICK_SECONDS)

    def _finish(self) -> None:
        self._ticker.join()
        with self._lock:
            self._lock.wait_for(lambda: not self._under_way)
        self._timer.shutdown()

    def _dispatch(self) -> None:
        config, now = self._jobs.config, utc_now()
        with self._jobs.engine.begin() as connection:
            due = volcanoes.due_jobs(connection, now) if self._as_worker else []
            receivers = outbox.due_receivers(connection, now)
        if self._database_up_since is None:
            self._database_up_since = time.monotonic()
            log.info("database is back")
        poller = self._jobs.poller
        for name, lane in poller.inbox.waiting().items():
            if volcano := config.feeds.get(name):
                self._submit("poll", name, _pool_of(volcano, lane))
        for group in poller.feeds_due.values():
            self._submit(SHARED_FEED, group.name, _pool_of(group.first))
        for name, settings_hash, feed_hash, jobs in due:
            volcano = config.volcanoes.get(name) or config.feeds.get(name)
            if volcano and (volcano.settings_hash, volcano.feed_hash) == (settings_hash, feed_hash):
                for job in jobs:
                    pool_name = _pool_of(volcano) if job in OF_A_FEED else ""
                    if job == "poll" and name in poller.inbox:
                        continue
                    sharing = poller.group_of(name) if job == "poll" else None
                    if sharing is None:
                        self._submit(job, name, pool_name)
                    elif not sharing.resting:
                        self._submit(SHARED_POLL, sharing.name, pool_name)
        for receiver in receivers & config.webhooks.keys():
            self._submit("deliver", receiver, receiver)

    def _watch(self) -> None:
        seconds_apart = 1 + len(self._jobs.config.volcanoes) // _VOLCANOES_WATCHED_A_SECOND
        if next(self._watches) % seconds_apart:
            return
        since = self._database_up_since
        if since is not None and time.monotonic() - since > _STALENESS_GRACE:
            self._submit("staleness")
        if self._as_worker and self._jobs.config.heartbeat:
            self._submit("heartbeat")

    def _remind(self) -> None:
        self._submit("remind")

    def _repeat(self) -> None:
        # A job that began before a reload, or runs in another process, can miss a new receiver.
        self._submit("welcome")
        # With nothing waiting, this repeats what was refused, and what Alertmanager may forget.
        for receiver in self._jobs.config.webhooks:
            self._submit("deliver", receiver, receiver)

    def _submit(self, job: str, subject: str = "", pool_name: str = "") -> None:
        """Unless it is waiting, running or resting already."""
        key, executor = (job, subject), f"{job} {pool_name}"
        with self._lock:
            is_resting = self._resting.get(key, 0) > time.monotonic()
            if key in self._under_way or is_resting or self._jobs.stopping.is_set():
                return
            if executor not in self._under_way.values():
                self._timer.add_executor(ThreadPoolExecutor(_THREADS.get(job, 1)), executor)
            self._under_way[key] = executor
            self._timer.add_job(self._run, args=key, executor=executor)

    def _run(self, job: str, subject: str) -> None:
        unwanted.set(self._jobs.stopping)
        try:
            if not self._jobs.stopping.is_set():
                with self._surviving(job, subject):
                    self._jobs.run(job, subject)
        finally:
            volcano = self._jobs.config.volcanoes.get(subject)
            is_pushed = volcano and any(source.is_pushed for source in volcano.sources.values())
            if is_pushed and job == "series":
                self._rest(job, subject, _REST_AFTER_SERIES)
            with self._lock:
                executor = self._under_way.pop((job, subject))
                # Threads last only while they have work: a fleet can have a thousand sources.
                if executor not in self._under_way.values():
                    self._timer.remove_executor(executor, shutdown=False)
                self._lock.notify()
            if is_pushed and job == "summary":  # it may have written a message
                self.wake()

    def _rest(self, job: str, subject: str, seconds: float) -> None:
        until = time.monotonic() + seconds
        self._resting[job, subject] = max(self._resting.get((job, subject), 0), until)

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
            self._rest(job, subject, _REST_AFTER_AN_OUTAGE if passing else _REST_AFTER_A_BUG)
            detail = {"job": job, "subject": subject, "error": cause_of(error)}
            is_bug = not (passing or isinstance(error, BslopeError))
            log.error("job failed", extra=detail, exc_info=is_bug)

    def _note_outage(self, job: str, subject: str, error: Exception) -> None:
        """Only the dispatcher judges the database: one failing job must not hold back `stale`."""
        self._rest(job, subject, _REST_AFTER_AN_OUTAGE)
        if self._database_up_since is None:
            return
        if job == self._dispatch.__name__:
            self._database_up_since = None
        log.error("database is unavailable", extra={"job": job, "error": cause_of(error)})
