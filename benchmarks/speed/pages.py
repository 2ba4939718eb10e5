"""The dashboard's pages in Chromium, from asking for one until all of it is drawn."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from numpy.typing import NDArray
from playwright.sync_api import sync_playwright

from benchmarks.speed.copying import copy_volcano
from benchmarks.speed.measuring import Row, at_most, scratch_database
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events
from testkit.chromium import FLAGS, PROGRAMS
from testkit.service import Service
from testkit.worker import Worker

FEW, MANY = 20, 1300
# Notes the end of the first frame that has each part of `Drawn`.
_WATCH = """
const isInView = (node) => node.getBoundingClientRect().top < innerHeight;
const drawn = {};
globalThis.drawn = new Promise((resolve) => {
  requestAnimationFrame(function look() {
    const isUpdated = Boolean(document.querySelector("#updated")?.textContent);
    if (isUpdated || document.querySelector("#situation")?.textContent) {
      const wanting = [...document.querySelectorAll(isUpdated ? "[aria-busy=true]" : "body")];
      const trend = document.querySelector(".trend:empty");
      if (trend && trend === document.querySelector(".trend")) wanting.push(trend);
      const states = { words: true, first_screen: !wanting.some(isInView), all: !wanting.length };
      scheduler.postTask(() => {
        for (const name in states) if (states[name]) drawn[name] ??= performance.now() / 1000;
        if (drawn.all) resolve(drawn);
      }, { priority: "user-blocking" });
    }
    requestAnimationFrame(look);
  });
});"""


class Drawn(NamedTuple):
    """Seconds from asking for a page."""

    words: float  # the status, with its numbers and firing alerts
    first_screen: float  # with the charts that are in view
    all: float


@contextmanager
def browser() -> Iterator[Callable[[str], Drawn]]:
    """Gives a function that opens an address in a tab with nothing cached."""
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=FLAGS) as chromium,
    ):

        def show(url: str) -> Drawn:
            with chromium.new_context(viewport={"width": 1400, "height": 1000}) as context:
                page = context.new_page()
                page.add_init_script(_WATCH)
                page.goto(url)
                drawn = Drawn(**page.evaluate("globalThis.drawn"))
                assert page.locator("#lost").is_hidden()
                assert "Could not refresh" not in page.inner_text("body")
                return drawn

        yield show


def _cpu_seconds(service: Service) -> float:
    """Of the service and its database."""
    pid_file = next(service.data_dir.rglob("postmaster.pid"))
    postgres = psutil.Process(int(pid_file.read_text().split()[0]))
    total = 0.0
    for process in (psutil.Process(service.process.pid), postgres, *postgres.children()):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def _compare(
    show: Callable[[str], Drawn | None], *pages: tuple[Service, str], turns: int = 5
) -> NDArray[np.float64]:
    """For each page, the median of its seconds, and of the server's processor seconds.

    They take turns, so that a busy machine slows all alike.
    """
    times = np.zeros((turns, len(pages), 2))
    for turn in times:
        for own, (service, path) in zip(turn, pages, strict=True):
            time.sleep(0.2)  # for the statuses' cache to lapse
            before = _cpu_seconds(service)
            began = time.perf_counter()
            drawn = show(service.url + path)
            own[0] = drawn.all if drawn else time.perf_counter() - began
            own[1] = _cpu_seconds(service) - before
    return np.median(times, axis=0)


def _row(work: str, small: float, large: float, limit: float) -> Row:
    return at_most(work, f"{large:.3g} s against {small:.3g} s", float(large / small), limit)


def volcano_page(folder: Path) -> Iterator[Row]:
    """For the volcanoes of the `scaling` section."""
    with Service(folder, None, "--role", "api") as service, browser() as show:
        for work, query, turns in (
            ("The volcano page as it opens, a million against 20,000", "", 3),
            ("The page with all events as its period", "?days=all", 1),
        ):
            pages = ((service, f"/volcano/{name}{query}") for name in ("small", "large"))
            waited, served = _compare(show, *pages, turns=turns).T
            yield _row(work, *waited, 3)
            yield _row("The server's processor time for that", *served, 2)
        drawn = Drawn(*np.median([show(f"{service.url}/volcano/small") for _ in range(5)], axis=0))
        work = "The volcano page's first screen, against all of the page"
        yield _row(work, drawn.all, drawn.first_screen, 0.333)
        yield _row("The same without its two charts", drawn.all, drawn.words, 0.333)


@contextmanager
def _serving(count: int) -> Iterator[Service]:
    names = [f"v{i}" for i in range(count)]
    tables = {"sources.made-up": {"kind": "simulated", "poll_seconds": 3600}}
    tables |= {f"volcanoes.{name}": {"source": "made-up"} for name in names}
    with scratch_database() as (engine, folder):
        worker = Worker(engine, folder, tables)
        worker.sql("UPDATE feeds SET covered_from = backfill_start, last_poll_time = now()")
        worker.load(simulated_events(Stage(1000, shape="gradual", per_day=10)), volcano="v0")
        for job in ("summary", "series"):
            worker.jobs.run(job, "v0")
        copy_volcano(worker, "v0", names[1:])
        worker.sql("ANALYZE")
        with Service(folder, None, "--role", "api") as service:
            yield service


def overview() -> Iterator[Row]:
    with _serving(FEW) as few, _serving(MANY) as many, browser() as show:

        def get(url: str) -> None:
            tags[url] = few.http.get(url).raise_for_status().headers["etag"]

        def poll(url: str) -> None:
            tags[url] = few.http.get(url, headers={"If-None-Match": tags[url]}).headers["etag"]

        tags: dict[str, str] = {}
        get(f"{many.url}/v1/volcanoes")
        for work, fetch, path, turns, limit in (
            ("`/v1/volcanoes`", get, "/v1/volcanoes", 21, 5),
            ("A poll of it that finds no change", poll, "/v1/volcanoes", 21, 1.5),
            ("The overview", show, "/", 7, 2),
        ):
            waited, _ = _compare(fetch, (few, path), (many, path), turns=turns).T
            yield _row(f"{work}, {MANY:,} volcanoes against {FEW}", *waited, limit)
