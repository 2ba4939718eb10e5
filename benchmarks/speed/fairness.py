"""What one client, or one volcano, that asks for too much costs the others."""

import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory

import httpx
import psutil

from benchmarks.speed.measuring import Row, at_most, processor_seconds, seconds
from testkit.service import Service, wait_for

_CLIENTS = 6
_HEAVY = "/v1/volcanoes/demo/mbc?mc=lilliefors&bin_width=0.01"
_MIXED = ["bulletin", "figure", "bmap", "clusters", "mbc", "map", "heatmap", "outlook?history=true"]
_MIXED += ["events?limit=all&format=csv", "sliding?limit=all"]
_POLLS = 61
_EXTREME = {"source": "simulated", "mc": "lilliefors", "bin_width": 0.01, "bootstraps": 10_000}
_SLOWING_ALLOWED = {1: 3, 3: 8}  # by their number; an equal share of the time would give 2 and 4


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder, Service(folder, {"volcanoes.demo": {}}) as service:
        service.settled("demo")
        yield _beside_heavy_clients(service)
        yield _hanging_up(service)
        yield from _beside_extreme_settings(service)


def _beside_heavy_clients(service: Service) -> Row:
    """Each status is asked for after the last has lapsed, so that it goes to the database."""

    def poll() -> float:
        time.sleep(0.11)
        return seconds(lambda: service.http.get("/v1/volcanoes/demo").raise_for_status())

    def ask(route: str) -> None:
        with httpx.Client(trust_env=False, timeout=120) as client:
            while not done.is_set():
                # Not unpacked, which would hold up the timed client in this process.
                with client.stream("GET", f"{service.url}/v1/volcanoes/demo/{route}") as reply:
                    assert sum(map(len, reply.raise_for_status().iter_raw()))

    alone, done = median(poll() for _ in range(_POLLS)), threading.Event()
    with ThreadPoolExecutor(len(_MIXED)) as pool:
        clients = [pool.submit(ask, route) for route in _MIXED]
        try:
            time.sleep(3)  # for the imports that the first figure needs
            beside = median(poll() for _ in range(_POLLS))
        finally:
            done.set()
        for client in clients:
            client.result()
    work = f"The median status beside {len(_MIXED)} heavy clients, against alone"
    return at_most(work, f"{1000 * beside:.1f} ms against {1000 * alone:.1f} ms", beside / alone, 5)


def _hanging_up(service: Service) -> Row:
    process = psutil.Process(service.process.pid)
    clock = partial(processor_seconds, process)
    whole = _CLIENTS * seconds(lambda: service.http.get(_HEAVY).raise_for_status(), 2, clock)
    with ExitStack() as clients:
        for _ in range(_CLIENTS):
            client = clients.enter_context(socket.create_connection(("127.0.0.1", service.port)))
            client.sendall(f"GET {_HEAVY} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        time.sleep(0.5)
    hung_up = clock()
    waited = seconds(lambda: service.get("/v1/volcanoes/demo/estimate"))
    wait_for(lambda: process.cpu_percent(0.5) < 15)
    burnt = clock() - hung_up
    return at_most(
        f"Processor time after {_CLIENTS} clients hang up, against answering them",
        f"{burnt:.1f} s against {whole:.1f} s; an estimate waits {waited:.1f} s",
        burnt / whole,
        0.25,
    )


def _beside_extreme_settings(service: Service) -> Iterator[Row]:
    def recompute(bootstraps: int, others: dict[str, dict[str, object]]) -> float:
        service.configure({"volcanoes.demo": {"bootstraps": bootstraps}} | others)
        wait_for(lambda: service.status("demo")["history_pending"], pause=0.02)
        return seconds(lambda: service.settled("demo", seconds=900))

    def is_fetched(name: str) -> bool:
        return service.http.get(f"/v1/volcanoes/{name}").json().get("backfilling") is False

    bootstraps = 3000
    alone = recompute(bootstraps, {})
    for count, limit in _SLOWING_ALLOWED.items():
        names = [f"extreme{i}" for i in range(count)]
        extreme = {f"volcanoes.{name}": _EXTREME for name in names}
        service.configure({"volcanoes.demo": {"bootstraps": bootstraps}} | extreme)
        wait_for(lambda names=names: all(map(is_fetched, names)), 600)
        bootstraps += 1
        beside = recompute(bootstraps, extreme)
        assert all(service.status(name)["history_pending"] for name in names), "they were too mild"
        work = f"A volcano's series beside {count} with extreme settings, against alone"
        yield at_most(work, f"{beside:.1f} s against {alone:.1f} s", beside / alone, limit)
