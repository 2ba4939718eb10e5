"""The heartbeat, /readyz and the status depend on the jobs really succeeding."""

from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from bslope.api.app import create_app
from bslope.api.context import Context
from bslope.monitor.scheduling import jobs
from bslope.stats.simulate import Stage
from bslope.store.columns import metadata
from bslope.store.connections import REFUSED
from testkit import clock
from testkit.catalogues import simulated_events
from testkit.receiver import Receiver
from testkit.standins import StandIn
from testkit.worker import watching

EVENTS = simulated_events(Stage(700, per_day=2), Stage(60, per_day=200), seed=1)
NO_ROOM = """CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN RAISE disk_full USING MESSAGE = ''could not extend file''; END'"""
# On a full disk, rows that are only updated often still fit.
GROWING = ("revisions", "changes", "alerts", "messages")


@pytest.fixture
def world(start_worker):
    with StandIn("usgs", EVENTS[:700]) as agency, Receiver() as switch, Receiver() as duty:
        hooks = {"heartbeat": {"url": switch.url}}
        hooks["webhooks.duty"] = {"url": duty.url, "rules": ["swarm"]}
        worker = start_worker(watching(agency, 60) | hooks)
        worker.poll()

        def beats():
            before = len(switch.requests)
            worker.sql("UPDATE rate_limits SET next_at = now()")
            worker.jobs.run("heartbeat")
            return len(switch.requests) > before

        yield SimpleNamespace(worker=worker, agency=agency, duty=duty, beats=beats)


@contextmanager
def disk_full(worker, tables):
    worker.sql(NO_ROOM)
    for table in tables:
        worker.sql(
            f"CREATE TRIGGER no_room BEFORE INSERT OR UPDATE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION no_room()"
        )
    yield
    worker.sql("DROP FUNCTION no_room CASCADE")


@contextmanager
def api(worker, own_process=True):
    own = {"failures": worker.jobs.failures, "as_worker": True}
    context = Context(worker.engine.url, lambda: worker.jobs.config, **(own if own_process else {}))
    with closing(context), TestClient(create_app(context)) as client:
        yield client


@pytest.mark.parametrize(
    ("tables", "own_process"),
    [(GROWING, False), (["alerts"], True), (set(metadata.tables) - {"rate_limits"}, True)],
)
def test_a_full_disk_stops_the_heartbeat_fails_readyz_and_is_named(world, tables, own_process):
    worker = world.worker
    assert world.beats()
    world.agency.add(*EVENTS)
    with api(worker, own_process) as client:
        with disk_full(worker, tables):
            clock.advance(minutes=11)
            with pytest.raises(REFUSED):
                [worker.jobs.run(job, "v") for job in ("poll", "summary")]
            assert not world.beats()
            ready, status = client.get("/readyz"), client.get("/v1/volcanoes/v").json()
            assert (ready.status_code, ready.json()["detail"]) == (503, status["job_error"])
            assert "disk is full" in status["job_error"]
            assert status["alert"] != 0
            assert "worker" not in str(status["rule_details"]["stale"])
            assert 'bslope_job_failing{volcano="v"} 1' in client.get("/metrics").text
        assert "swarm" in worker.poll().flags
        assert (world.beats(), client.get("/readyz").status_code) == (True, 200)
    assert worker.messages() == ["alert.firing"]


def test_a_message_whose_delivery_cannot_be_recorded_is_sent_once(world):
    world.agency.add(*EVENTS)
    world.worker.poll()
    with disk_full(world.worker, GROWING):
        for _ in range(3):
            with pytest.raises(REFUSED):
                world.worker.jobs.run("deliver", "duty")
        assert not world.beats()
    world.worker.jobs.run("deliver", "duty")
    assert world.worker.sql("SELECT state FROM messages") == [("delivered",)]
    assert (len(world.duty.requests), world.beats()) == (1, True)


def test_a_bug_is_named_without_its_text_and_forgotten_if_it_does_not_recur(world, monkeypatch):
    monkeypatch.setattr(jobs, "refresh_summary", lambda *_: {}["a secret"])
    with pytest.raises(KeyError):
        world.worker.poll()
    error = world.worker.status().job_error
    assert ("KeyError" in error, "secret" in error, world.beats()) == (True, False, False)
    clock.advance(minutes=3)
    assert (world.worker.status().job_error, world.beats()) == (None, True)


def test_a_source_that_is_down_leaves_the_heartbeat_and_a_stuck_worker_does_not(world):
    world.agency.down = True
    clock.advance(minutes=30)
    assert ("stale" in world.worker.poll().flags, world.beats()) == (True, True)
    clock.advance(minutes=30)
    assert not world.beats()
    with api(world.worker) as same, api(world.worker, own_process=False) as api_only:
        assert [client.get("/readyz").status_code for client in (same, api_only)] == [503, 200]
