"""Reading FDSN text against ObsPy, and large CSV files against pandas."""

import io
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed.measuring import Row, at_least, at_most, memory, seconds
from bslope.catalog.readers.limits import MAX_ROWS
from bslope.catalog.writers import write_fdsn_text
from bslope.sources.fdsn import read_fdsn_text
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events

REPLY_EVENTS = 100_000
FILE_ROWS = 1_000_000
CAP_BYTES = 4_000_000_000


def run() -> Iterator[Row]:
    yield _reply()
    with TemporaryDirectory() as folder:
        path = Path(folder, "events.csv")
        for with_ids in (True, False):
            write_table(path, FILE_ROWS, with_ids)
            yield from _against_pandas(path, "with ids" if with_ids else "with no ids")
        write_table(path, MAX_ROWS, with_ids=False)
        yield _under_the_cap(path)


def write_table(path: Path, count: int, with_ids: bool) -> None:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    random = np.random.default_rng(1)
    milliseconds = 1_200_000_000_000 + random.exponential(100_000, count).cumsum().astype(int)
    times = pa.array(milliseconds, pa.timestamp("ms")).cast(pa.string())
    columns = {
        "id": pc.binary_join_element_wise("ev", pa.array(np.arange(count) + 10**7).cast("str"), ""),
        "time": pc.binary_join_element_wise(pc.replace_substring(times, " ", "T"), "Z", ""),
        "latitude": random.normal(19.4, 0.1, count).round(5),
        "longitude": random.normal(-155.3, 0.1, count).round(5),
        "depth": random.gamma(2, 3, count).round(2),
        "magnitude": random.exponential(1 / np.log(10), count).round(2),
        "magnitude_type": pa.array(["ml", "md"]).take(random.integers(0, 2, count)),
    }
    table = pa.table(columns).drop_columns([] if with_ids else ["id"])
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))


def _reply() -> Row:
    import obspy

    text = write_fdsn_text(simulated_events(Stage(REPLY_EVENTS)))
    ours = seconds(lambda: read_fdsn_text(text), 3)
    peer = seconds(lambda: obspy.read_events(io.StringIO(text.decode()), format="EVENTTXT"))
    work = f"Reading {REPLY_EVENTS:,} events of FDSN text"
    return at_least(work, f"{ours:.2f} s; ObsPy {peer:.0f} s", peer / ours, 10)


def _against_pandas(path: Path, kind: str) -> Iterator[Row]:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        ours, peer, peak = process.submit(_measure, path).result()
    work = f"Reading {FILE_ROWS:,} rows of CSV {kind}"
    yield at_most(work, f"{ours:.2f} s; pandas {peer:.2f} s", ours / peer, 3)
    per_row = peak / FILE_ROWS
    size = f"{peak / path.stat().st_size:.1f}× the file"
    yield Row("Its peak memory", f"{per_row:.0f} bytes a row", size, "≤ 300 bytes", per_row <= 300)


def _measure(path: Path) -> tuple[float, float, int]:
    """Each reader's processor seconds, and by how much ours raises a new process's memory."""
    import pandas

    from bslope import read_catalog

    before = memory("VmRSS")
    assert len(read_catalog(path)) == FILE_ROWS
    peak = memory("VmHWM") - before
    ours = seconds(lambda: read_catalog(path), 3, time.process_time)
    peer = seconds(lambda: pandas.read_csv(path, parse_dates=["time"]), 3, time.process_time)
    return ours, peer, peak


def _under_the_cap(path: Path) -> Row:
    """The cap is on address space, which is stricter than one on the memory in use."""
    start = time.perf_counter()
    ran = subprocess.run(
        [sys.executable, "-m", "bslope", "analyze", str(path)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
        capture_output=True,
        text=True,
    )
    worked = f"{MAX_ROWS:,} events" in ran.stdout
    measured = f"{time.perf_counter() - start:.0f} s" if worked else ran.stderr.strip()[-80:]
    return Row(f"`analyze` on {MAX_ROWS:,} rows with no ids", measured, "", "within 4 GB", worked)
