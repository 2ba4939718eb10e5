"""A volcano `v` with a shallow zone and a deep one, from the source to the receivers."""

from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient
from typer.testing import CliRunner

import bslope
from bslope.alerts import reconcile
from bslope.alerts.formats import plain_text, render
from bslope.alerts.messages import Message
from bslope.api.app import create_app
from bslope.api.context import Context
from bslope.catalog.event import Catalog
from bslope.cli.main import make_app
from bslope.errors import ConfigError
from bslope.queries.bulletin import gather_bulletin
from bslope.stats.simulate import Stage
from bslope.store import journal, notes, outbox, silences
from bslope.store.volcanoes import due_jobs
from bslope.times import utc_now
from testkit import clock
from testkit.catalogues import simulated_events, write_catalogue
from testkit.receiver import Receiver
from testkit.standins import StandIn
from testkit.worker import watching

ZONES = {
    "volcanoes.v.zones.shallow": {"max_depth_km": 10},
    "volcanoes.v.zones.deep": {"min_depth_km": 10},
}
NO_MODES = {"volcanoes.v.rules": {"multimodal": False, "mode_switch": False}}
UNREAD = "http://127.0.0.1:9"  # a receiver whose messages are read from the outbox


def at_depth(km, *stages, **options):
    events = simulated_events(*stages, seed=km, prefix=f"{km}km", **options)
    return [event._replace(depth_km=float(km)) for event in events]


def work(worker):
    """A poll, and then all that the scheduler would find due but the series."""
    worker.poll()
    with worker.engine.connect() as connection:
        due = due_jobs(connection, utc_now())
    for name, _, _, jobs in due:
        assert name == "v" or {*jobs} <= {"summary", "series"}
        if "summary" in jobs:
            worker.jobs.run("summary", name)
    worker.jobs.run("staleness")
    whole = worker.status()
    return {status.id: status for status in (whole, *whole.zones)}


def told(worker, receiver="duty"):
    query = f"""SELECT alert->>'volcano', alert->>'rule', alert->>'state' FROM messages
        WHERE receiver = '{receiver}' ORDER BY position"""
    return [" ".join(row) for row in worker.sql(query)]


def test_a_change_of_b_in_a_deep_fifth_of_the_events_fires_that_zones_rule(start_worker, tmp_path):
    shallow = at_depth(3, Stage(4400, per_day=80))
    deep = at_depth(20, Stage(750, per_day=20), Stage(350, b=0.6, per_day=20))
    events = sorted(shallow + deep, key=lambda event: event.time)
    with Receiver() as chat:
        file = write_catalogue(tmp_path / "own.csv", [e for e in events if e.time < deep[750].time])
        tables = {
            "sources.own": {"kind": "file", "path": file.name},
            "volcanoes.v": {"source": "own", "name": "Fuego", "bootstraps": 100},
            "webhooks.chat": {"url": chat.url, "format": "slack", "volcanoes": ["v"]},
        }
        clock.set_to(deep[750].time)
        worker = start_worker(tables | ZONES | NO_MODES)
        assert {status.state for status in work(worker).values()} == {"calm"}
        clock.set_to(clock.START)
        write_catalogue(file, events)
        statuses = work(worker)
        worker.jobs.run("deliver", "chat")

    assert [status.events_total for status in statuses.values()] == [5500, 4400, 1100]
    assert (statuses["v.shallow"].flags, statuses["v.deep"].flags) == ((), ("b_drop",))
    titles = [message.json["text"].splitlines()[0] for message in chat.accepted]
    assert any(title.startswith("WARNING at Fuego (deep): b has fallen") for title in titles)
    whole = statuses["v"]
    assert (whole.alert, whole.state) == (1, "firing")
    assert ("b_drop", "v.deep") in [(notice.code, notice.zone) for notice in whole.notices]
    assert worker.sql("SELECT count(*) FROM revisions") == [(5500,)]

    live = [
        replace(a, raised_at=None, present=None) for a in worker.alerts() if a.volcano == "v.deep"
    ]
    assert live == bslope.replay(file, config=tmp_path / "bslope.toml", volcano="v.deep")


@pytest.fixture
def swarming(start_worker):
    """A worker whose deep zone is in a swarm, its agency, and its tables."""
    quiet = at_depth(3, Stage(300, per_day=5))
    deep = at_depth(20, Stage(120, per_day=2), Stage(25, per_day=400))
    with StandIn("ingv", quiet + deep) as agency:
        tables = watching(agency, 60, bootstraps=100, start=str(quiet[0].time.year)) | ZONES
        tables["volcanoes.v.rules"] = NO_MODES["volcanoes.v.rules"] | {"swarm": False}
        tables["volcanoes.v.zones.deep.rules"] = {"swarm": True}
        for name, volcano in {"duty": "v", "deep": "v.deep", "shallow": "v.shallow"}.items():
            tables[f"webhooks.{name}"] = {"url": UNREAD, "volcanoes": [volcano]}
        worker = start_worker(tables)
        assert work(worker)["v.deep"].flags == ("swarm",)
        yield worker, agency, tables


def test_a_source_that_stops_is_told_once_and_leaves_no_zone_calm(swarming):
    worker, agency, _ = swarming
    agency.down = True
    clock.advance(days=20)
    statuses = work(worker)
    assert [status.flags for status in statuses.values()] == [
        ("stale",),
        ("stale",),
        ("swarm", "stale"),
    ]
    assert all("out of date" in status.assessment for status in statuses.values())
    assert told(worker) == told(worker, "deep") == ["v.deep swarm firing", "v stale firing"]
    assert told(worker, "shallow") == ["v stale firing"]


def test_no_zone_is_calm_while_its_volcano_gets_no_events(swarming):
    worker, _, tables = swarming
    worker.configure(tables | {"volcanoes.v.zones.shallow.rules": {"no_events": False}})
    clock.advance(days=6)
    shallow = work(worker)["v.shallow"]
    assert (shallow.flags, shallow.rules["large_event"]) == (("no_events",), "unknown")


def test_a_zones_alert_that_runs_out_in_its_volcanos_silence_is_no_recovery(swarming, tmp_path):
    worker, agency, tables = swarming
    worker.configure(tables | {"volcanoes.v.zones.deep.rules": {"no_events": False}})
    agency.add(at_depth(21, Stage(1))[0]._replace(magnitude=5.5))
    work(worker)
    clock.advance(days=60)
    work(worker)
    options = {"config": tmp_path / "bslope.toml", "volcano": "v.deep", "end": utc_now()}
    replayed = bslope.replay(Catalog.from_events(worker.events()), **options)[-1]
    (live,) = (alert for alert in worker.alerts("large_event") if alert.volcano == "v.deep")
    assert (live.state, live.resolved_at) == (replayed.state, replayed.resolved_at)
    assert live.resolution == replayed.resolution and "No events are coming" in live.resolution

    with worker.engine.begin() as connection:
        handover = journal.read(connection, ["v.deep"], clock.START, None, 99)
        assert {entry.rule for _, entry in handover if entry.volcano == "v"} == {"no_events"}
        worker.sql("UPDATE volcanoes SET version = version + 1")
        bulletin = gather_bulletin(connection, worker.jobs.config.volcanoes["v.deep"], None, None)
    states = {alert.rule: alert.state for alert in bulletin.timeline.alerts}
    assert bulletin.replayed
    assert (states["large_event"], states["no_events"]) == ("expired", "firing")


def test_a_loss_of_events_is_told_once_and_is_no_all_clear_in_a_zone(swarming):
    worker, agency, _ = swarming
    for event in agency.published()[-60:]:
        agency.delete(event.id)
    for _ in range(3):
        clock.advance(minutes=6)
        statuses = work(worker)
    assert statuses["v.deep"].events_total == 145
    assert all("data_loss" in status.flags for status in statuses.values())
    assert [alert.volcano for alert in worker.alerts("data_loss")] == ["v"]


def test_a_source_that_drops_all_of_a_small_zone_has_lost_events(start_worker, tmp_path):
    shallow, deep = at_depth(3, Stage(400)), at_depth(20, Stage(12, per_day=4))
    file = write_catalogue(tmp_path / "own.csv", shallow + deep)
    source = {"sources.own": {"kind": "file", "path": file.name}}
    worker = start_worker(source | {"volcanoes.v": {"source": "own", "bootstraps": 100}} | ZONES)
    work(worker)
    write_catalogue(file, shallow)
    for _ in range(3):
        clock.advance(minutes=6)
        zone = work(worker)["v.deep"]
    assert (zone.events_total, zone.flags) == (12, ("data_loss",))


def test_a_zone_that_alone_is_stuck_raises_its_own_stale(swarming):
    worker, agency, _ = swarming
    agency.add(*at_depth(21, Stage(1)))
    worker.poll()
    clock.advance(minutes=11)
    worker.poll()
    worker.jobs.run("staleness")
    work(worker)
    assert told(worker)[1:] == ["v.deep stale firing", "v.deep stale resolved"]


@pytest.mark.parametrize("stopped", [False, True])
def test_removing_or_changing_a_zone_ends_its_alerts(swarming, start_worker, stopped):
    worker, agency, tables = swarming

    def reconfigured(tables):
        if stopped:
            return start_worker(tables)
        worker.configure(tables)
        return worker

    def endings():
        rows = worker.sql(
            "SELECT alert->>'resolution' FROM messages WHERE receiver = 'duty' ORDER BY position"
        )
        return [resolution for (resolution,) in rows if resolution]

    worker = reconfigured({name: keys for name, keys in tables.items() if "deep" not in name})
    assert endings() == [reconcile.ZONE_DROPPED]
    agency.add(*at_depth(21, Stage(3)))
    agency.revise("20km1", depth_km=2.0)
    worker.load(at_depth(22, Stage(2), until=utc_now() - timedelta(days=9)))
    assert list(work(worker)) == ["v", "v.shallow"]

    worker = reconfigured(tables)
    deep = work(worker)["v.deep"]
    assert deep.flags == ("swarm",)
    assert worker.events("v.deep") == [event for event in worker.events() if event.depth_km > 10]

    worker = reconfigured(tables | {"volcanoes.v.zones.deep": {"min_depth_km": 22}})
    deep = work(worker)["v.deep"]
    assert (deep.events_total, deep.flags, deep.alert) == (2, (), None)
    assert endings() == [reconcile.ZONE_DROPPED, reconcile.RECONFIGURED]


def test_revisions_imports_and_their_undoing_reach_a_zone(swarming):
    worker, agency, tables = swarming
    before = utc_now()
    agency.revise("20km145", depth_km=5.0)
    agency.revise("20km144", depth_km=None)
    assert [status.events_total for status in work(worker).values()] == [445, 301, 143]
    assert len(worker.events("v.deep", as_of=before)) == 145

    large = at_depth(4, Stage(1), until=utc_now())[0]._replace(magnitude=5.5)
    worker.load([large])
    assert "large_event" in work(worker)["v.shallow"].flags
    worker.undo()
    assert work(worker)["v.shallow"].events_total == 301
    undone = [a.volcano for a in worker.alerts("large_event") if a.resolution == reconcile.UNDONE]
    assert sorted(undone) == ["v", "v.shallow"]

    worker.configure(tables | {"volcanoes.v": tables["volcanoes.v"] | {"max_depth_km": 15}})
    assert work(worker)["v.deep"].events_total == 0


def test_a_volcanos_silences_and_notes_cover_its_zones_and_not_the_reverse(swarming):
    worker, agency, _ = swarming
    now, words = utc_now(), {"rule": None, "reason": "Drilling", "by": "A", "critical": True}
    note = {"kind": "network_change", "time": now, "end_time": None, "text": "New", "by": "A"}
    with worker.engine.begin() as connection:
        notes.add(connection, now, "v", **note)
        silences.add(connection, now, volcano="v", until=now + timedelta(minutes=1), **words)
        silences.add(connection, now, volcano="v.deep", until=now + timedelta(days=1), **words)
    agency.add(at_depth(4, Stage(1), until=now)[0]._replace(magnitude=5.5))
    assert [len(status.silences) for status in work(worker).values()] == [1, 1, 2]
    assert told(worker) == ["v.deep swarm firing"]

    clock.advance(minutes=2)
    worker.jobs.run("remind")
    assert sorted(told(worker)[1:]) == ["v large_event firing", "v.shallow large_event firing"]
    with worker.engine.connect() as connection:
        message = outbox.waiting(connection, "shallow", {})[0].message
    assert "noted network change" in plain_text(message, None, False)[1]
    labels = render("alertmanager", Message.about(message.alert, "V", now), None, now)[0]["labels"]
    assert (labels["volcano"], labels["zone"]) == ("v", "shallow")


def test_a_zone_is_served_under_its_volcano_and_on_every_route(swarming, engine):
    worker, _, tables = swarming
    worker.jobs.run("series", "v.deep")
    with closing(Context(engine.url, lambda: worker.jobs.config)) as context:
        api = TestClient(create_app(context))
        (whole,) = api.get("/v1/volcanoes").json()
        deep = api.get("/v1/volcanoes/v.deep").json()
        assert whole["zones"][1] == deep
        assert (deep["zone_of"], deep["latitude"], whole["zone_of"]) == ("v", 37.75, None)
        assert whole["events_24h"] == sum(zone["events_24h"] for zone in whole["zones"])
        own = api.get("/v1/volcanoes/v.deep/estimate?radius_km=5").json()
        assert own["b"] == api.get("/v1/volcanoes/v/estimate?min_depth_km=10").json()["b"]
        assert api.get("/v1/volcanoes/v.deep/sliding").json()[-1]["event"] == 145
        assert api.get("/v1/volcanoes/v.deep/activity").json()["n_events"] == 145
        for name, count in {"v": 1, "v.deep": 1, "v.shallow": 0}.items():
            assert len(api.get(f"/v1/alerts?volcano={name}&state=firing").json()) == count
        assert 'bslope_flag{rule="swarm",volcano="v.deep"} 1.0' in api.get("/metrics").text
        assert "No zone 'v.middle'" in api.get("/v1/volcanoes/v.middle").json()["detail"]
        listed = api.get("/v1/volcanoes").content

    answers = iter([listed, b"[]", b"{}"])
    with Receiver(lambda: (200, {}, next(answers))) as service:
        lines = CliRunner().invoke(make_app(), ["status", "--url", service.url]).stdout.splitlines()
    assert [line.split()[0] for line in lines[3:6]] == ["v", "v.shallow", "v.deep"]
    assert "swarm" in lines[5] and lines[0].startswith("v: ")

    zone = worker.jobs.config.volcanoes["v.deep"]
    with worker.view() as view:
        assert gather_bulletin(view.connection, zone, None, None).estimate.n_events == 145
    worker.configure({name: keys for name, keys in tables.items() if "deep" not in name})
    with worker.view() as view, pytest.raises(ConfigError, match="another configuration"):
        gather_bulletin(view.connection, zone, None, None)
