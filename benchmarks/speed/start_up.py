"""Compiling once, also where the package's folder cannot be written, and staying light."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import bslope
from benchmarks.speed.measuring import Row, at_most, seconds
from bslope.monitor.warm_up import warm_up
from testkit.service import Service, clean_environment, wait_for


def run() -> Iterator[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(bslope.__file__).parent, folder / "bslope", ignore=skipped)
        # A file in the way stops even root from writing a cache there.
        for package in (folder / "bslope").rglob("__init__.py"):
            package.with_name("__pycache__").touch()
        env = clean_environment(
            PYTHONPATH=name, XDG_CACHE_HOME=name + "/cache", NUMBA_DEBUG_CACHE="1"
        )
        command = [sys.executable, "-c", "from bslope.monitor.warm_up import warm_up; warm_up()"]
        logs = []
        first, second = (
            seconds(lambda: logs.append(subprocess.check_output(command, env=env, text=True)))
            for _ in range(2)
        )
    cached = "data saved" in logs[0] and "data saved" not in logs[1]
    work = "Loading the kernels in a read-only install, first start against second"
    yield Row(
        work,
        f"{first:.1f} s against {second:.1f} s",
        f"{first / second:.0f}×",
        "compiled once",
        cached,
    )

    for arguments in (["--help"], ["status", "--url", "127.0.0.1:9"]):
        command = [sys.executable, "-X", "importtime", "-m", "bslope", *arguments]
        imported = subprocess.run(command, capture_output=True, text=True).stderr
        took = seconds(lambda c=command: subprocess.run(c, capture_output=True), 3)
        light = "numba" not in imported and "obspy" not in imported
        ratio = f"{took / second:.2f}× that second start"
        yield Row(f"`bslope {arguments[0]}`", f"{took:.2f} s", ratio, "no Numba or ObsPy", light)
    yield _first_estimate()


def _first_estimate() -> Row:
    """In a new data folder, with the kernels compiled, as after `make run` has installed."""
    warm_up()
    with TemporaryDirectory() as folder:
        service, began = Service(folder, {"volcanoes.demo": {}}), time.monotonic()
        with service:
            wait_for(lambda: service.status("demo")["b"], pause=0.05)
            estimate = time.monotonic() - began
            wait_for(lambda: '"event": "ready"' in service.log, pause=0.05)
            ready = time.monotonic() - began
            status = service.status("demo")
            whole = not (status["backfilling"] or status["history_pending"])
            assert whole and '"event": "warming up' in service.log, service.log
    work = "From `serve` to the demo's first estimate, against the log's `ready`"
    return at_most(work, f"{estimate:.1f} s against {ready:.1f} s", estimate / ready, 1)
