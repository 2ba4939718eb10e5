"""Timing, and the rows of the table."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil
from sqlalchemy import Engine

from bslope.store.database import open_database

Clock = Callable[[], float]


class Row(NamedTuple):
    work: str
    measured: str
    ratio: str
    target: str
    met: bool


def at_least(work: str, measured: str, ratio: float, target: float) -> Row:
    return Row(work, measured, _times(ratio), f"≥ {target:,g}×", ratio >= target)


def at_most(work: str, measured: str, ratio: float, target: float) -> Row:
    return Row(work, measured, _times(ratio), f"≤ {target:,g}×", ratio <= target)


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}×"


def seconds(
    work: Callable[[], object], repeats: int = 1, clock: Clock = time.perf_counter
) -> float:
    """The quickest of some runs."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def processor_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def memory(name: str) -> int:
    """This process's bytes: VmRSS for now, VmHWM for its peak."""
    return int(re.search(rf"{name}:\s*(\d+) kB", Path("/proc/self/status").read_text())[1]) * 1024


@contextmanager
def scratch_database() -> Iterator[tuple[Engine, Path]]:
    """An embedded database, and a folder that a Service would find it in."""
    with TemporaryDirectory() as folder, open_database(Path(folder, "data")) as database:
        yield database.engine, Path(folder)
