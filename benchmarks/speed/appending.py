"""The poll after one row is appended to a file source, against one that takes the whole file."""

import ctypes
import os
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pyarrow
from sqlalchemy import URL, create_engine

from benchmarks.speed.measuring import Row, at_most, memory, scratch_database, seconds
from benchmarks.speed.reading import write_table
from bslope.config.loading import load_config
from bslope.monitor.scheduling.jobs import Jobs
from testkit.worker import Worker

ROWS = 200_000
_APPENDS = 3


def run() -> Iterator[Row]:
    for with_ids in (True, False):
        (ours, our_peak), (whole, whole_peak) = _compare(with_ids)
        work = f"A poll after one row is appended to {ROWS:,}, with {'' if with_ids else 'no '}ids"
        yield at_most(work, f"{ours:.2f} s; the whole file {whole:.2f} s", ours / whole, 0.1)
        measured = f"{our_peak / 1e6:.0f} MB; the whole file {whole_peak / 1e6:.0f} MB"
        yield at_most("Its peak memory", measured, our_peak / whole_peak, 0.1)


def _compare(with_ids: bool) -> list[tuple[float, int]]:
    with scratch_database() as (engine, folder):
        path = folder / "v.csv"
        write_table(path, ROWS + 2 * _APPENDS, with_ids)
        lines = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(lines[: ROWS + 1]))
        tables = {"sources.v": {"kind": "file", "path": "v.csv"}, "volcanoes.v": {"source": "v"}}
        worker = Worker(engine, folder, tables)
        for job in ("poll", "backfill"):
            worker.jobs.run(job, "v")
        worker.sql("ANALYZE")  # as Postgres would within a minute
        results = []
        for whole, rows in ((False, lines[ROWS + 1 : -_APPENDS]), (True, lines[-_APPENDS:])):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                results.append(process.submit(_polls, engine.url, path, rows, whole).result())
        stored = worker.sql("SELECT max(next_event_key) - 1 FROM volcanoes")[0][0]
        assert stored == len(lines) - 1, stored
    return results


def _polls(database: URL, path: Path, rows: list[bytes], whole: bool) -> tuple[float, int]:
    """The quickest poll's seconds, and the most that any raises the process's memory."""
    engine = create_engine(database)
    jobs = Jobs(engine, load_config(path.with_name("bslope.toml")))

    def poll() -> float:
        forget = ", listing_versions = NULL" if whole else ""
        with engine.begin() as connection:
            connection.exec_driver_sql(f"UPDATE volcanoes SET poll_due = '2000-01-01'{forget}")
        return seconds(lambda: jobs.run("poll", "v"))

    poll()
    times, peaks = [], []
    for row in rows:
        with path.open("ab") as file:
            file.write(row)
        os.utime(path, (time.time() - 10,) * 2)  # or the poll would wait for the writer to finish
        before = _memory_in_use()
        times.append(poll())
        peaks.append(memory("VmHWM") - before)
    return min(times), max(peaks)


def _memory_in_use() -> int:
    """Gives back what was freed, which a poll could reuse unseen, and resets the peak."""
    pyarrow.default_memory_pool().release_unused()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return memory("VmRSS")
