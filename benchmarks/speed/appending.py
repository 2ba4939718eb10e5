"""Polls of a file source: after one row is appended, and once a cut file is whole again."""

import gc
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Engine

from benchmarks.speed.measuring import Row, at_most, scratch_database, seconds
from benchmarks.speed.reading import write_table
from bslope.catalog.files import read_path
from bslope.catalog.readers.options import FileOptions
from testkit.worker import Worker

ROWS = 200_000
CUT_ROWS = 30_000, 300_000
_APPENDS, _CUTS = 5, 3
_TABLES = {"sources.v": {"kind": "file", "path": "v.csv"}, "volcanoes.v": {"source": "v"}}


def run() -> Iterator[Row]:
    logging.getLogger("bslope").setLevel(logging.ERROR)  # the cut files would break up the table
    for with_ids in (True, False):
        poll, reading = _compare(with_ids)
        work = f"A poll after one row is appended to {ROWS:,}, with {'' if with_ids else 'no '}ids"
        yield at_most(work, f"{poll:.2f} s; reading the file {reading:.2f} s", poll / reading, 3)
    # As in the service. One pass over the libraries' objects would be a third of the smaller poll.
    gc.freeze()
    few, many = map(_mending, CUT_ROWS)
    gc.unfreeze()
    work = f"The poll that finds a cut file of {CUT_ROWS[1]:,} events whole again"
    yield at_most(work, f"{many:.1f} s; with {CUT_ROWS[0]:,} {few:.2f} s", many / few, 12)


def _compare(with_ids: bool) -> tuple[float, float]:
    """The least processor time of a poll, and of a reading."""
    with scratch_database() as (engine, folder):
        path = folder / "v.csv"
        write_table(path, ROWS + _APPENDS, with_ids)
        lines = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(lines[:-_APPENDS]))
        worker = _following(engine, folder)
        polls = [
            _poll(worker, path, lines[:end], time.process_time)
            for end in range(len(lines) - _APPENDS + 1, len(lines) + 1)
        ]
        assert len(worker.events()) == len(lines) - 1
        reading = seconds(lambda: read_path(path, FileOptions()), _APPENDS, time.process_time)
    return min(polls), reading


def _mending(rows: int) -> float:
    """The least time, Postgres included, after two polls have found the newer half gone."""
    with scratch_database() as (engine, folder):
        path = folder / "v.csv"
        write_table(path, rows, with_ids=True)
        lines, worker = path.read_bytes().splitlines(keepends=True), _following(engine, folder)
        polls = []
        for _ in range(_CUTS):
            for _ in range(2):
                _poll(worker, path, lines[: -rows // 2])
            assert worker.sql("SELECT lost_events FROM feeds") == [(rows // 2,)]
            polls.append(_poll(worker, path, lines))
            assert worker.sql("SELECT unconfirmed_deletions FROM feeds") == [(0,)]
    return min(polls)


def _following(engine: Engine, folder: Path) -> Worker:
    worker = Worker(engine, folder, _TABLES)
    for job in ("poll", "backfill"):
        worker.jobs.run(job, "v")
    worker.sql("ANALYZE")  # as Postgres would within a minute
    return worker


def _poll(worker: Worker, path: Path, lines: list[bytes], clock=time.perf_counter) -> float:
    path.write_bytes(b"".join(lines))
    os.utime(path, (time.time() - 10,) * 2)  # or the poll would wait for the writer
    worker.make_due()
    return seconds(lambda: worker.jobs.run("poll", "v"), clock=clock)
