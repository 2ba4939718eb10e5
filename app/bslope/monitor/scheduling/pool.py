"""Running jobs side by side, so that a slow one holds up only its own kind."""

import threading
import time
from collections.abc import Callable, Iterable

OVERTIME_SECONDS = 5.0


class JobPool:
    """Runs `work` once for each name submitted, first come first served, a few at a time.

    A job that runs into overtime gives up its place and goes on in one of the `spare_threads`.

    The threads are daemons: a source that hangs must not delay Ctrl-C, and every job is safe to
    abandon.
    """

    def __init__(
        self, work: Callable[[str], None], max_threads: int, spare_threads: int = 0
    ) -> None:
        self._work, self._max_threads, self._spare_threads = work, max_threads, spare_threads
        self._lock = threading.Lock()
        self._waiting: dict[str, None] = {}
        self._running: dict[str, float] = {}  # since when
        self._threads = 0

    @property
    def busy(self) -> bool:
        return self._threads > 0

    def submit(self, names: Iterable[str]) -> None:
        """Names that are already waiting or running are passed over."""
        with self._lock:
            self._waiting |= dict.fromkeys(name for name in names if name not in self._running)
            for _ in range(min(len(self._waiting), self._room())):
                self._threads += 1
                threading.Thread(target=self._drain, daemon=True).start()

    def _room(self) -> int:
        long_ago = time.monotonic() - OVERTIME_SECONDS
        in_overtime = sum(since < long_ago for since in self._running.values())
        return self._max_threads + min(in_overtime, self._spare_threads) - self._threads

    def _drain(self) -> None:
        name = None
        while True:
            with self._lock:
                self._running.pop(name or "", None)
                name = next(iter(self._waiting), None)
                if name is None or self._room() < 0:
                    self._threads -= 1
                    return
                del self._waiting[name]
                self._running[name] = time.monotonic()
            self._work(name)
