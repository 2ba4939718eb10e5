"""Every command and Python function, on a small and a large catalogue, and every method."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from subprocess import run as run_process
from tempfile import TemporaryDirectory
from typing import NamedTuple

import bslope
from benchmarks.speed.measuring import Row, at_most, seconds
from benchmarks.speed.routes import CATALOGUES, activity_table, growth_row, late_date, recent_events
from bslope.monitor.warm_up import compile_all
from bslope.stats.completeness import SINGLE_METHODS
from bslope.stats.estimators import ESTIMATORS
from bslope.studies import STUDIES
from testkit.catalogues import as_csv
from testkit.service import Service, toml, wait_for
from testkit.service import bslope as command


class Files(NamedTuple):
    events: Path
    activity: Path
    date: str

    def options(self, study: str) -> dict[str, object]:
        needed = {"phases": {"dates": self.date}, "correlate": {"activity": self.activity}}
        return needed.get(study, {})


@contextmanager
def catalogue_files() -> Iterator[list[Files]]:
    """The small one and the large one, each in its own folder."""
    compile_all()
    with TemporaryDirectory() as parent:
        found = []
        for name, source in CATALOGUES.items():
            events, folder = recent_events(*source), Path(parent, name)
            folder.mkdir()
            (folder / "events.csv").write_text(as_csv(events))
            (folder / "tremor.csv").write_text(activity_table(events))
            found.append(Files(folder / "events.csv", folder / "tremor.csv", late_date(events)))
        yield found


def importing_seconds() -> float:
    """What any script of a seismologist's begins with."""
    return seconds(partial(run_process, [sys.executable, "-c", "import numpy, pandas"]), 7)


def _row(work: str, few: float, many: float, beside: str = "") -> Row:
    measured = f"{many:,.3g} s against {few:,.3g} s{beside}"
    return growth_row(work, measured, many / few)


def _command_seconds(words: list[str], files: Files) -> float:
    flags = [f"--{name}={value}" for name, value in files.options(words[0]).items()]
    return seconds(partial(command, *words, *flags, cwd=files.events.parent))


def run() -> Iterator[Row]:
    floor = importing_seconds()

    def row(line: str, both: list[Files]) -> Row:
        few, many = (_command_seconds(line.split(), files) for files in both)
        work = f"`bslope {line.replace(' events.csv', '')}`"
        return _row(work, few, many, f", which is {few / floor:.1f}× importing pandas")

    with catalogue_files() as both:
        drawn = ["analyze", "series", "series --method stochastic", "replay", "outlook"]
        drawn += [study.name for study in STUDIES]
        for line in drawn:
            yield row(f"{line} events.csv", both)
            yield row(f"{line} events.csv --plot figure.png", both)
        yield row("outlook --history events.csv", both)
        yield from _service_commands(both, row)


def _service_commands(both: list[Files], row) -> Iterator[Row]:
    for files in both:
        tables = {"sources.own": {"kind": "file", "path": "events.csv"}}
        tables |= {"volcanoes.own": {"source": "own"}, "volcanoes.old": {"source": "none"}}
        tables |= {"sources.none": {"kind": "push", "token_env": "PUSH_TOKEN"}}
        files.events.with_name("bslope.toml").write_text(toml(tables))
    os.environ["PUSH_TOKEN"] = "push-token"
    yield row("check", both)
    yield row("import old events.csv --data-dir data", both)
    yield row("imports old --data-dir data", both)
    yield row("undo-import old --data-dir data", both)
    times = []
    for files in both:
        with Service(files.events.parent) as service:
            wait_for(lambda: '"event": "ready"' in service.log, 600)
            times.append(seconds(partial(command, "status", "--url", service.url), 3))
    yield _row("`bslope status`", *times)
    yield row("report own --data-dir data", both)
    yield row("backup saved.dump --data-dir data", both)
    yield row("restore saved.dump --data-dir restored", both)


def python() -> Iterator[Row]:
    with catalogue_files() as both:
        catalogs = [bslope.read_catalog(files.events) for files in both]

        def row(name: str, work) -> Row:
            few, many = map(partial, (work, work), catalogs, both)
            return _row(f"`bslope.{name}`", seconds(few, 2), seconds(many))

        yield row("read_catalog", lambda _, files: bslope.read_catalog(files.events))
        yield row("read_catalog(…).to_dataframe", lambda catalog, _: catalog.to_dataframe())
        for name in sorted(set(bslope.__all__) - {"BslopeError", "read_catalog", "plot"}):
            function = getattr(bslope, name)
            yield row(name, lambda c, files, f=function, n=name: f(c, **files.options(n)))
        for figure in ("fmd", "sliding", "stochastic", "outlook"):
            yield row(
                f"plot(…, {figure!r})", lambda c, _, f=figure: bslope.plot(c, f).render("png")
            )


def methods() -> Iterator[Row]:
    choices = [f"--estimator {name}" for name in list(ESTIMATORS)[1:]]
    choices += [f"--mc {name}" for name in (*SINGLE_METHODS, "local")]
    with catalogue_files() as both:
        for files, (_, size) in zip(both, CATALOGUES.values(), strict=True):
            default = min(_command_seconds(["series", "events.csv"], files) for _ in range(2))
            for choice in choices:
                took = _command_seconds(["series", "events.csv", *choice.split()], files)
                work = f"`bslope series {choice}` on {size:,} events, against the default"
                yield at_most(work, f"{took:.1f} s against {default:.1f} s", took / default, 3)
