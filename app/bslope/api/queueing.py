"""Queries take turns, and one whose client has hung up loses its turn."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from bslope.abandoning import Abandoned, unwanted

_LONGEST_QUEUE = 64
_LONGEST_WAIT_SECONDS = 30


class Gate:
    """Lets a few requests through at a time. Those that wait hold no thread and no connection."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._places = asyncio.Semaphore(width)
        self._waiting: set[asyncio.Timeout] = set()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @asynccontextmanager
    async def entered(self, request: Request) -> AsyncIterator[None]:
        gone = threading.Event()
        patience = _LONGEST_WAIT_SECONDS if self.waiting < _LONGEST_QUEUE else 0
        wait = asyncio.timeout(patience)

        async def watch() -> None:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            gone.set()
            if wait in self._waiting and not wait.expired():
                wait.reschedule(0)

        watcher, token = asyncio.create_task(watch()), unwanted.set(gone)
        try:
            await self._take_place(wait, gone)
            try:
                yield
            finally:
                self._places.release()
        finally:
            watcher.cancel()
            unwanted.reset(token)

    async def _take_place(self, wait: asyncio.Timeout, gone: threading.Event) -> None:
        self._waiting.add(wait)
        try:
            async with wait:
                await self._places.acquire()
        except TimeoutError:
            if gone.is_set():
                raise Abandoned from None
            detail = "Too many queries are waiting. Try again shortly."
            raise HTTPException(429, detail, {"Retry-After": "5"}) from None
        finally:
            self._waiting.remove(wait)
