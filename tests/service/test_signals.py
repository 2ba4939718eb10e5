"""A signal is acted on, whichever thread it reaches and whatever the service is doing."""

import os
import signal
import sys
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import text

from bslope.store.database import open_embedded
from testkit.service import Service, wait_for
from testkit.standins import StandIn
from testkit.worker import watching

# Python prints an exception that is raised in a finalizer, and goes on.
INTERRUPTED_IN_A_FINALIZER = """
import runpy, signal
from bslope.monitor import warm_up

class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

warm_up.warm_up = lambda: Garbage()
runpy.run_module("bslope", run_name="__main__")
"""

# Python waits for such a thread before it exits.
STUCK_WHILE_STOPPING = """
import runpy, threading
from bslope.api import server

def never_ending(jobs):
    threading.Event().wait()

server.STOP_SECONDS = 2
server.Jobs.close = never_ending
runpy.run_module("bslope", run_name="__main__")
"""


def signal_another_thread(service, number):
    """Linux gives a process's signal to any thread, but first offers it to the one named."""
    pid = service.process.pid
    threads = {int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()}
    os.kill(min(threads - {pid}), number)  # the oldest, which lasts


@pytest.mark.parametrize("role", ["worker", "all"])
def test_signals_that_miss_the_main_thread_reload_and_stop(tmp_path, outside_database, role):
    with (
        StandIn("usgs", []) as agency,
        Service(tmp_path, watching(agency, 1), "--role", role, env=outside_database) as service,
    ):
        wait_for(lambda: '"ready"' in service.log)
        signal_another_thread(service, signal.SIGHUP)
        wait_for(lambda: "configuration reloaded" in service.log, 30)
        signal_another_thread(service, signal.SIGTERM)
        assert service.process.wait(30) == 0


def test_a_database_that_hangs_does_not_hold_up_a_stop(tmp_path, outside_database, engine):
    waiting = text(
        "SELECT count(*) FROM pg_locks WHERE relation = 'volcanoes'::regclass AND NOT granted"
    )
    with (
        StandIn("usgs", []) as agency,
        Service(tmp_path, watching(agency, 1), "--role", "worker", env=outside_database) as service,
        engine.begin() as holder,
    ):
        holder.execute(text("LOCK TABLE volcanoes"))
        wait_for(lambda: holder.scalar(waiting))
        assert service.stop() == 0


def test_a_stop_whose_exit_is_swallowed_while_starting_still_stops(tmp_path, outside_database):
    command = [sys.executable, "-c", INTERRUPTED_IN_A_FINALIZER]
    with StandIn("usgs", []) as agency:
        service = Service(tmp_path, watching(agency, 1), env=outside_database, command=command)
        try:
            assert service.launch().process.wait(200) == 0
        finally:
            service.kill()
    assert "Exception ignored" in service.log
    assert '"serving"' not in service.log


def test_a_stop_that_hangs_is_ended_and_the_log_says_where(tmp_path, outside_database):
    options = {"env": outside_database, "command": [sys.executable, "-c", STUCK_WHILE_STOPPING]}
    with (
        StandIn("usgs", []) as agency,
        Service(tmp_path, watching(agency, 1), "--role", "worker", **options) as service,
    ):
        assert service.stop() == -signal.SIGALRM
    assert "in never_ending" in service.log


def test_a_late_check_does_not_restart_the_embedded_database(tmp_path):
    with open_embedded(tmp_path) as server:
        pass
    server.ensure_running()
    with pytest.raises(psycopg.OperationalError):
        psycopg.connect(server.conninfo)
