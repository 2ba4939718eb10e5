"""One process of the service, from opening the database to Ctrl-C."""

import faulthandler
import gc
import logging
import signal
import socket
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Literal

import uvicorn

from bslope.api.app import create_app
from bslope.api.context import Context
from bslope.errors import InputError
from bslope.monitor.scheduling.jobs import Jobs
from bslope.monitor.scheduling.readiness import Readiness
from bslope.monitor.scheduling.reloading import ConfigWatcher, refuse_if_in_use
from bslope.monitor.scheduling.scheduler import Scheduler
from bslope.monitor.warm_up import is_compiled, warming_up
from bslope.store.database import open_database

log = logging.getLogger(__name__)

Role = Literal["all", "api", "worker"]

STOP_SECONDS = 30
STALLED_SECONDS = 20  # less than a download may wait for its place


def serve(
    config_path: Path | None,
    watch: Sequence[str],
    data_dir: Path | None,
    host: str,
    port: int,
    role: Role,
) -> None:
    watcher = ConfigWatcher(config_path, watch)
    config, as_worker = watcher.load(), role != "api"
    _handle_signals(watcher)
    with suppress(SystemExit), ExitStack() as stack:
        if not is_compiled():
            log.info("compiling the statistics, which takes some ten seconds at the first start")
        with warming_up():
            database = stack.enter_context(open_database(data_dir, sole_user=role == "all"))
            if config_path is None:
                refuse_if_in_use(database.engine, config)
            listener = None if role == "worker" else _listen(host, port)
        jobs = Jobs(database.engine, config)
        jobs.adopt(config, as_worker)
        scheduler = Scheduler(jobs, as_worker)
        scheduler.every(1, lambda: watcher.check(lambda new: jobs.adopt(new, as_worker)))
        scheduler.every(0.5, Readiness(jobs).check)
        if database.embedded:
            scheduler.every(2, database.embedded.ensure_running)
        if _was_told_to_stop():
            return
        with scheduler.running():
            if listener is None:
                _settle_collector()
                log.info("working", extra={"volcanoes": len(config.volcanoes)})
                # Handlers run only here, and a signal that another thread takes ends no wait.
                while not _was_told_to_stop():
                    time.sleep(0.1)
            else:
                context = Context(
                    database.url,
                    lambda: jobs.config,
                    lambda: watcher.error,
                    failures=jobs.failures,
                    as_worker=as_worker,
                    wake=scheduler.wake,
                    disk_is_full=lambda: bool(database.embedded and database.embedded.disk_is_full),
                )
                scheduler.every(1, context.renew_statuses)
                with closing(context):
                    _serve_http(context, listener)


def _settle_collector() -> None:
    """From now on it runs as often as usual, but never again walks the libraries' objects."""
    gc.freeze()
    gc.set_threshold(2000)


def _handle_signals(watcher: ConfigWatcher) -> None:
    def stop(number: int, frame: object) -> None:
        # `make run` passes on a signal that we have had already; let the clean-up finish.
        for repeated in (signal.SIGINT, signal.SIGTERM):
            signal.signal(repeated, signal.SIG_IGN)
        # Jobs are abandoned in their threads, and the clean-up could wait for ever on a lock that
        # one of them holds. The alarm needs no Python: it says where each thread is, and kills.
        faulthandler.register(signal.SIGALRM, chain=True)
        signal.alarm(STOP_SECONDS)
        sys.exit(0)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGHUP, lambda number, frame: watcher.force())


def _was_told_to_stop() -> bool:
    """The handler's exit is lost if it interrupts a finalizer or a callback, as Numba has many."""
    return signal.getsignal(signal.SIGTERM) is signal.SIG_IGN


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = str(error.strerror).split(" (")[0]
        raise InputError(
            f"Cannot listen on {host}:{port}: {cause}. Give another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Linux then drops a client that has stopped reading, and so frees what its reply holds.
    if option := getattr(socket, "TCP_USER_TIMEOUT", None):
        listener.setsockopt(socket.IPPROTO_TCP, option, 1000 * STALLED_SECONDS)
    return listener


def _serve_http(context: Context, listener: socket.socket) -> None:
    app = create_app(context)
    host, port = listener.getsockname()[:2]
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    log.info("serving", extra={"url": address, "volcanoes": len(context.config().volcanoes)})
    log.info("warming up: results may be missing or old for now")
    _settle_collector()
    # A request gives up the interpreter at every query, and then waits this long behind a job.
    sys.setswitchinterval(0.0003)
    options = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=3)
    uvicorn.Server(options).run([listener])
