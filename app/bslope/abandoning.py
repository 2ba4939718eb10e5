"""Stopping a computation that nobody is waiting for any more."""

from contextvars import ContextVar
from threading import Event

# For the length of a request or a job. The event is set if the client hangs up, or on Ctrl-C.
unwanted: ContextVar[Event | None] = ContextVar("unwanted", default=None)


class Abandoned(Exception):
    pass


def stop_if_abandoned() -> None:
    if (event := unwanted.get()) and event.is_set():
        raise Abandoned
