"""Jobs that fail for a cause of our own, such as a full disk.

The database may be the very thing that takes no more, so each process remembers its own failures.
It also stores them for the other processes, if it can.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy import Connection, Engine

from bslope.abandoning import Abandoned
from bslope.errors import BslopeError
from bslope.store import volcanoes
from bslope.store.connections import REFUSED, cause_of, is_disk_full, is_outage
from bslope.store.volcanoes import VolcanoState
from bslope.times import utc_now

# A job that failed stays due, and is soon tried again. If not, another process has done it.
_HOLDS_FOR = timedelta(minutes=2)

Failure = dict[str, str]  # `time` and `cause`, as they are stored


class Failures:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._own: dict[tuple[str, str], tuple[Failure, frozenset[str]]] = {}

    @contextmanager
    def noting(self, job: str, subject: str, affected: Collection[str]) -> Iterator[None]:
        """Around one run of a job. `affected` are the ids of the volcanoes that depend on it."""
        try:
            yield
        except Abandoned:
            raise
        except Exception as error:
            # A database that is down shows by itself.
            if not is_outage(error):
                failure = {"time": utc_now().isoformat(), "cause": _describe(job, error)}
                self._own[job, subject] = failure, frozenset(affected)
                self._store(affected, job, failure)
            raise
        if self._own.pop((job, subject), None):
            self._store(affected, job, None)

    @property
    def affected(self) -> set[str]:
        return {name for _, names in list(self._own.values()) for name in names}

    def read_states(
        self, connection: Connection, ids: Collection[str], summaries: bool = True
    ) -> dict[str, VolcanoState]:
        """With the failures that could not be stored."""
        states = volcanoes.read_states(connection, ids, summaries)
        for (job, _), (failure, affected) in list(self._own.items()):
            for name in affected & states.keys():
                states[name] = replace(
                    states[name], failures=states[name].failures | {job: failure}
                )
        return states

    def _store(self, ids: Collection[str], job: str, failure: Failure | None) -> None:
        with suppress(*REFUSED), self._engine.begin() as connection:
            volcanoes.set_failure(connection, ids, job, failure)


def job_error(state: VolcanoState, now: datetime) -> str | None:
    """Why the volcano's jobs are failing, if any is."""
    current = (
        failure["cause"]
        for _, failure in sorted(state.failures.items())
        if now - datetime.fromisoformat(failure["time"]) < _HOLDS_FOR
    )
    return next(current, None)


def _describe(job: str, error: Exception) -> str:
    if is_disk_full(error):
        return "The database's disk is full, so events and alerts cannot be stored."
    if isinstance(error, (BslopeError, *REFUSED)):
        return f"The {job} job fails: {cause_of(error).rstrip('.')}."
    # Anything at all may be in its text, and the status is public.
    return f"The {job} job fails with {type(error).__name__}; the service's log has the details."
