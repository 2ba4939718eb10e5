"""The status route under 50 clients, against a FastAPI application with one empty route."""

import asyncio
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import httpx
import uvloop
from fastapi import FastAPI

from benchmarks.speed.measuring import Row, at_least
from testkit.service import Service, free_port, wait_for

CLIENTS, SECONDS, TURNS = 50, 8, 8
_STATUS = "/v1/volcanoes/demo"

empty = FastAPI()


@empty.get("/")
async def nothing() -> None:
    return None


async def _load(port: int, path: str, seconds: float) -> Counter[int]:
    """Replies by status. An HTTP library would be slower than the server it is measuring."""
    statuses, deadline = Counter(), time.monotonic() + seconds

    async def client() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while time.monotonic() < deadline:
            writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            statuses[int(head[9:12])] += 1
        writer.close()

    await asyncio.gather(*(client() for _ in range(CLIENTS)))
    return statuses


@contextmanager
def _empty_server() -> Iterator[int]:
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", f"{__name__}:empty", "--port", str(port)]
    with subprocess.Popen([*command, "--log-level", "warning", "--no-access-log"]) as server:
        try:
            wait_for(lambda: httpx.get(f"http://127.0.0.1:{port}/", trust_env=False).is_success)
            yield port
        finally:
            server.terminate()


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder, Service(folder, {"volcanoes.demo": {}}) as service:
        service.settled("demo")
        peer, idle = 0.0, Counter()
        with _empty_server() as port:
            for _ in range(TURNS):  # so that a busy spell of the machine slows both alike
                peer += uvloop.run(_load(port, "/", SECONDS / TURNS))[200] / SECONDS
                idle += uvloop.run(_load(service.port, _STATUS, SECONDS / TURNS))
        # One volcano with decades to fetch, and one whose new settings redo its whole history.
        long_history = {"volcanoes.old": {"source": "simulated", "start": "1975-01-01"}}
        service.configure({"volcanoes.demo": {"bootstraps": 10_000}} | long_history)
        wait_for(lambda: service.status("demo")["history_pending"])
        busy = uvloop.run(_load(service.port, _STATUS, SECONDS))
        overlapped = (
            service.status("old")["backfilling"] and service.status("demo")["history_pending"]
        )

    measured = f"{idle[200] / SECONDS:,.0f} a second against {peer:,.0f}"
    yield at_least(
        f"A status, {CLIENTS} clients, against an empty route",
        measured,
        idle[200] / SECONDS / peer,
        0.85,
    )
    errors = (idle + busy).total() - idle[200] - busy[200]
    measured = f"{busy[200] / SECONDS:,.0f} a second" + (
        "" if overlapped else "; the work ended early"
    )
    work = "The same during a backfill and a recomputation"
    yield Row(work, measured, f"{errors} errors", "no errors", overlapped and not errors)
