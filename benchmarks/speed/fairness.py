"""What one client, or one volcano, that asks for too much costs the others."""

import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from tempfile import TemporaryDirectory

import psutil

from benchmarks.speed.measuring import Row, at_most, processor_seconds, seconds
from testkit.service import Service, wait_for

_CLIENTS = 6
_HEAVY = "/v1/volcanoes/demo/mbc?mc=lilliefors&bin_width=0.01"
_EXTREME = {"source": "simulated", "mc": "lilliefors", "bin_width": 0.01, "bootstraps": 10_000}


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder, Service(folder, {"volcanoes.demo": {}}) as service:
        service.settled("demo")
        yield _hanging_up(service)
        yield _beside_extreme_settings(service)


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


def _beside_extreme_settings(service: Service) -> Row:
    def recompute(bootstraps: int, others: dict[str, dict[str, object]]) -> float:
        service.configure({"volcanoes.demo": {"bootstraps": bootstraps}} | others)
        wait_for(lambda: service.status("demo")["history_pending"], pause=0.02)
        return seconds(lambda: service.settled("demo", seconds=900))

    alone, extreme = recompute(3001, {}), {"volcanoes.extreme": _EXTREME}
    service.configure({"volcanoes.demo": {"bootstraps": 3001}} | extreme)
    wait_for(lambda: service.http.get("/v1/volcanoes/extreme").json().get("backfilling") is False)
    beside = recompute(3002, extreme)
    assert service.status("extreme")["history_pending"], "the extreme settings were too mild"
    work = "A volcano's series beside one with extreme settings, against alone"
    return at_most(work, f"{beside:.1f} s against {alone:.1f} s", beside / alone, 3)
