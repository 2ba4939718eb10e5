"""The first command and the first start after installing, and the later ones."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import bslope
from benchmarks.speed.commands import importing_seconds
from benchmarks.speed.measuring import Row, at_most, seconds
from benchmarks.speed.routes import CATALOGUES, recent_events
from testkit.catalogues import as_csv
from testkit.service import Service, clean_environment, wait_for
from testkit.service import bslope as command

_COMPILED = "data saved"  # as Numba logs it


def run() -> Iterator[Row]:
    floor = importing_seconds()
    with TemporaryDirectory() as name:
        folder = Path(name)
        skipped = shutil.ignore_patterns("kernels-*")
        shutil.copytree(Path(bslope.__file__).parent, folder / "bslope", ignore=skipped)
        shutil.copytree(Path(__file__).parents[2] / "migrations", folder / "bslope/migrations")
        subprocess.run([sys.executable, "-m", "compileall", "-qf", name], check=True)  # as pip does
        env = {"PYTHONPATH": name, "NUMBA_DEBUG_CACHE": "1"}

        (folder / "events.csv").write_text(as_csv(recent_events(*CATALOGUES["small"])))
        analyze = partial(command, "analyze", folder / "events.csv", env=env)
        first, later = seconds(analyze), seconds(analyze, 7)
        work = "The first `bslope analyze` after installing, against a later one"
        yield at_most(work, f"{first:.2f} s against {later:.2f} s", first / later, 3)
        work = f"A later one, of {CATALOGUES['small'][1]:,} events, against `import numpy, pandas`"
        yield at_most(work, f"{later:.2f} s against {floor:.2f} s", later / floor, 1.3)
        for arguments in (["--help"], ["status", "--url", "127.0.0.1:9"]):
            took = seconds(partial(command, *arguments, check=False), 5)
            work = f"`bslope {arguments[0]}`, against the same"
            yield at_most(work, f"{took:.2f} s against {floor:.2f} s", took / floor, 1.3)

        # A file in the way stops even root from writing a cache there.
        shutil.rmtree(beside := folder / "bslope/stats/__pycache__")
        beside.touch()
        env |= {"XDG_CACHE_HOME": f"{name}/cache"}
        first, later = (_serve(folder / each, env) for each in ("first", "later"))
        measured = f"{first.ready:.1f} s; a later one, in a new data folder, {later.ready:.1f} s"
        waited = first.ready - later.ready
        work = "What compiling adds to the first `serve`, until `ready`, against a limit of 15 s"
        yield at_most(work, measured, waited / 15, 1)
        cached = list(folder.glob("cache/**/*.nbc"))
        yield Row(
            "The kernels of a read-only install, at the later start",
            f"{len(cached)} in the user's cache",
            f"{later.compiled} compiled",
            "compiled once",
            bool(cached) and not later.compiled,
        )
        work = "From `serve` to the demo's first estimate, against the log's `ready`"
        measured = f"{later.estimate:.1f} s against {later.ready:.1f} s"
        yield at_most(work, measured, later.estimate / later.ready, 1)

        env |= {"BSLOPE_PORTABLE_KERNELS": "1", "XDG_CACHE_HOME": f"{name}/image"}
        built = [sys.executable, "-m", "bslope.monitor.warm_up"]
        log = subprocess.check_output(built, env=clean_environment(**env), text=True)
        started = _serve(folder / "container", env)
        yield Row(
            "A first `serve` after the image's build step",
            f"{started.ready:.1f} s to `ready`",
            f"{started.compiled} kernels compiled, of {log.count(_COMPILED)}",
            "none",
            not started.compiled and _COMPILED in log,
        )


class _Start(NamedTuple):
    estimate: float
    ready: float
    compiled: int


def _serve(folder: Path, env: dict[str, str]) -> _Start:
    service, began = Service(folder, {"volcanoes.demo": {}}, env=env), time.monotonic()
    with service:
        wait_for(lambda: service.status("demo")["b"], pause=0.05)
        estimate = time.monotonic() - began
        wait_for(lambda: '"event": "ready"' in service.log, pause=0.05)
        ready = time.monotonic() - began
        status = service.status("demo")
        assert not (status["backfilling"] or status["history_pending"]), service.log
    return _Start(estimate, ready, service.log.count(_COMPILED))
