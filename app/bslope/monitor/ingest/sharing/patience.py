"""When a shared request has taken so long that its volcanoes had better ask in parts."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from statistics import median

from bslope.sources.base import RateLimiter

LEAST_SECONDS = 20.0
_REPLIES_KEPT = 9  # one volcano slows at most four in a row, which leaves the median alone


class Patience:
    """A source that is slow for everybody would only get slower from being asked in parts."""

    def __init__(self) -> None:
        self._replies = [0.0] * _REPLIES_KEPT

    @property
    def seconds(self) -> float:
        return max(LEAST_SECONDS, 2 * median(self._replies))

    def note_reply(self, seconds: float) -> None:
        self._replies = [*self._replies[1:], seconds]


class Stopwatch:
    """How long the source has kept one thread waiting. Any thread may read it."""

    def __init__(self) -> None:
        self._marks: tuple[float, float | None] = time.monotonic(), None  # started, paused

    @property
    def seconds(self) -> float:
        started, paused = self._marks
        return (time.monotonic() if paused is None else paused) - started

    @contextmanager
    def paused(self) -> Iterator[None]:
        so_far = self.seconds
        self._marks = 0.0, so_far
        try:
            yield
        finally:
            self._marks = time.monotonic() - so_far, None


_running: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


@contextmanager
def timing() -> Iterator[Stopwatch]:
    token = _running.set(stopwatch := Stopwatch())
    try:
        yield stopwatch
    finally:
        _running.reset(token)


class UntimedLimiter:
    """Waiting for the request budget is not the source's slowness, and parts would wait longer."""

    def __init__(self, limiter: RateLimiter) -> None:
        self._limiter = limiter

    def acquire(self, host: str, spacing_seconds: float) -> None:
        with (_running.get() or Stopwatch()).paused():
            self._limiter.acquire(host, spacing_seconds)

    def pause(self, host: str, seconds: float) -> None:
        self._limiter.pause(host, seconds)
