"""A kept status must always be the one that would be built afresh."""

from contextlib import closing
from datetime import timedelta

import pytest

from bslope import times
from bslope.analysis.serialising import to_json
from bslope.api.context import Context
from bslope.monitor.failures import Failures
from bslope.queries import board
from bslope.stats.simulate import Stage
from bslope.store import silences
from bslope.store.volcanoes import set_failure
from bslope.times import iso
from testkit import clock
from testkit.catalogues import HERE, simulated_events

EVENTS = simulated_events(Stage(1500))


class World:
    """The board is another process's: it learns of the worker only through the database."""

    def __init__(self, start_worker, monkeypatch, **volcano):
        self.now, self.built = clock.START, []
        times.set_clock(lambda: self.now)
        monkeypatch.setenv("TOKEN", "push-token")
        self.tables = {
            "sources.own": {"kind": "push", "token_env": "TOKEN"},
            "volcanoes.v": {"source": "own", **HERE, "bootstraps": 100, **volcano},
            "volcanoes.v.rules.stale": {"after_seconds": 90},
            "volcanoes.v.zones.deep": {"min_depth_km": 3},
            "volcanoes.other": {"source": "simulated"},
        }
        self.worker = start_worker(self.tables)
        self.worker.push(EVENTS)
        for name in ("v", "v.deep"):
            self.worker.compute(name)
        self.failures = Failures(self.worker.engine)
        self.board, gather = board.Board(self.failures), board.gather_statuses

        def counting(connection, volcanoes, *more):
            self.built += [volcano.id for volcano in volcanoes]
            return gather(connection, volcanoes, *more)

        monkeypatch.setattr(board, "gather_statuses", counting)

    def read(self, *names):
        with self.worker.engine.connect() as connection:
            return self.board.read(
                connection, [self.worker.jobs.config.volcanoes[n] for n in names]
            )

    def checked(self, seconds=0.001):
        """Three times, as a status is built, then looked ahead for, and then kept."""
        for step in (seconds, 0.000_001, 0.000_001):
            self.now += timedelta(seconds=step)
            found = self.read("v", "v.deep")
            for name, each in zip(("v", "v.deep"), found, strict=True):
                assert each.json == to_json(self.worker.status(name)).rstrip()
        return found[0].status

    def silence(self, seconds, volcano="v"):
        until = self.now + timedelta(seconds=seconds)
        with self.worker.engine.begin() as connection:
            asked = {"volcano": volcano, "rule": None, "until": until, "reason": "-", "by": "me"}
            return silences.add(connection, self.now, **asked)


@pytest.fixture
def world(start_worker, monkeypatch):
    return World(start_worker, monkeypatch)


def test_only_what_was_written_to_is_built_again(world):
    world.now += timedelta(minutes=1)  # in the first, an event becomes a day old
    world.worker.push([])
    for _ in range(2):
        world.now += timedelta(seconds=1)
        world.read("v", "other")
    world.built.clear()
    world.now += timedelta(seconds=50)
    world.read("v", "other")
    assert world.built == []
    world.worker.push([])
    world.read("v", "other")
    assert world.built == ["v"]


def test_every_write_and_every_setting_shows_at_once(world):
    worker, before = world.worker, world.checked()
    assert before.state == "calm"
    worker.push([EVENTS[-1]._replace(id="large", time=world.now, magnitude=6.5, depth_km=5.0)])
    assert world.checked().events_24h == before.events_24h + 1
    worker.compute("v.deep")
    assert world.checked().alert == 1
    silence = world.silence(3600, "v.deep")
    assert world.checked().zones[0].silences
    with worker.engine.begin() as connection:
        silences.end(connection, world.now, silence.id, "me")
        silences.close_ended(connection, world.now)
    assert not world.checked().zones[0].silences
    worker.sql("UPDATE feeds SET poll_error = 'Refused.'")
    assert world.checked().source_error == "Refused."
    world.tables["volcanoes.v"]["name"] = "Renamed"
    worker.configure(world.tables)
    assert world.checked().name == "Renamed"


def test_a_write_that_began_earlier_shows_when_it_ends(world):
    with world.worker.engine.begin() as slow:
        slow.exec_driver_sql("UPDATE feeds SET poll_error = 'Refused.'")
        world.silence(3600)
        assert world.checked().source_error is None
    assert world.checked().source_error == "Refused."


def test_what_the_clock_changes_shows_in_the_very_second(start_worker, monkeypatch):
    world = World(start_worker, monkeypatch, end=iso(clock.START + timedelta(seconds=40)))
    world.silence(20)
    with world.worker.engine.begin() as connection:
        failure = {"time": iso(world.now - timedelta(seconds=110)), "cause": "It fails."}
        set_failure(connection, ["v"], "poll", failure)
    assert world.checked(9).job_error and not world.checked(1).job_error
    assert world.checked(9).silences and not world.checked(1).silences
    assert (world.checked(19).state, world.checked(1).state) == ("calm", "blind")
    assert (world.checked(49).flags, world.checked(1).flags) == ((), ("stale",))
    assert world.checked(-2).flags == ()
    leaving = next(e.time for e in EVENTS if e.time > world.now - timedelta(hours=23))
    world.now = leaving + timedelta(days=1, seconds=-1)
    assert world.checked().events_24h > world.checked(1).events_24h


def test_a_failure_that_cannot_be_stored_shows_at_once_and_goes_at_once(world, monkeypatch):
    monkeypatch.setattr(world.failures, "_store", lambda *_: None)
    world.checked()
    with pytest.raises(KeyError), world.failures.noting("summary", "v.deep", ["v.deep"]):
        raise KeyError
    assert world.read("v")[0].status.zones[0].job_error
    with world.failures.noting("summary", "v.deep", ["v.deep"]):
        pass
    assert not world.checked().zones[0].job_error


def test_a_client_waits_for_no_status_that_was_renewed_since_the_last_write(world):
    world.now += timedelta(minutes=1)  # in the first, an event becomes a day old
    config = world.worker.jobs.config
    with closing(Context(world.worker.engine.url, lambda: config)) as context:
        world.worker.push([])
        for _ in range(2):
            world.now += timedelta(seconds=1)
            context.renew_statuses()
        world.built.clear()
        world.now += timedelta(seconds=20)
        found = context.statuses(config.whole_volcanoes)
    assert world.built == []
    assert found[0].json == to_json(world.worker.status("v")).rstrip()
