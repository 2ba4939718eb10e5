import random
from dataclasses import astuple
from datetime import timedelta

import numpy as np
import pytest

from bslope.catalog.event import Catalog, Event
from bslope.catalog.readers.events import Parsed
from bslope.catalog.selection import Selection
from bslope.errors import NotFound
from bslope.monitor.ingest.pushing import take_posts
from bslope.monitor.notify import feed_rules
from bslope.stats.simulate import Stage
from bslope.times import utc_now
from testkit import clock
from testkit.automatic import automatic_copy
from testkit.catalogues import HERE, simulated_events, write_catalogue
from testkit.standins import StandIn

PUSH = {"kind": "push", "token_env": "TOKEN"}
FELT = {"kind": "event", "magnitude": 4}


def tables(agency=PUSH, names=("v",), source=("agency", "own")):
    volcano = {"source": list(source), **HERE, "bootstraps": 100}
    return {
        "sources.agency": agency,
        "sources.own": PUSH,
        **{f"volcanoes.{name}": volcano for name in names},
        "volcanoes.v.rules.felt": FELT,
        "webhooks.duty": {"url": "http://127.0.0.1:9/"},
    }


def quake(name, magnitude, seconds_ago=60, **values):
    time = utc_now().replace(microsecond=0) - timedelta(seconds=seconds_ago)
    return Event(name, time, 37.75, 15.0, 2.0, magnitude, "ML")._replace(**values)


def copy_of(events, **settings):
    return list(automatic_copy(Catalog.from_events(events), np.random.default_rng(1), **settings))


def counted(worker, volcano="v"):
    """Each event that counts, with its other reports."""
    with worker.view(volcano) as view:
        events = view.catalog(Selection(), with_ids=True, events="all")
        others = {name: each for (_, name), each in view.other_reports(events, None).items()}
    return [(e, [report.event for report in others.get(e.id, ())]) for e in events]


def test_the_catalogue_is_the_same_in_whatever_order_the_reports_come(start_worker):
    # Seconds apart, so that partners are contested and a late report takes one from another.
    real = simulated_events(Stage(70, per_day=20_000), prefix="r")
    own = copy_of(real, km=1, false=0.1)
    orders, chance, found = [f"v{n}" for n in range(3)], random.Random(1), []
    configuration = {}
    for name in orders:
        configuration |= {f"sources.{name}{kind}": PUSH for kind in "ao"}
        configuration[f"volcanoes.{name}"] = {"source": [f"{name}a", f"{name}o"], **HERE}
    worker = start_worker(configuration)
    worker.push(real, "v0a")
    worker.push(own, "v0o")
    for name in orders[1:]:
        steps = [(e, f"{name}a") for e in real] + [(e, f"{name}o") for e in own]
        chance.shuffle(steps)
        for event, source in steps[:15]:  # first solutions, and false ones, that do not last
            moved = event._replace(time=event.time + timedelta(seconds=chance.uniform(-9, 9)))
            worker.push([moved, moved._replace(id=f"x{event.id}", magnitude=1)], source)
        for number, (event, source) in enumerate(steps):
            worker.push([event], source)
            if number == 90:
                worker.compute(name)
        for event, source in steps[:15]:
            worker.retract(f"x{event.id}", source)
    for name in orders:
        learnt = [each.difference.pairs for each in worker.compute(name).sources if each.difference]
        found.append((learnt, counted(worker, name)))
    assert found[0] == found[1] == found[2]
    assert found[0][0] and sum(bool(others) for _, others in found[0][1]) > 55


def test_a_review_corrects_the_alert_of_an_automatic_event_and_ends_none(start_worker):
    worker = start_worker(tables())
    worker.push([quake("auto", 5.3)])
    assert {"felt", "large_event"} <= set(worker.compute().flags)
    told = [alert.id for alert in worker.alerts()]
    worker.push([quake("us1", 5.0, 64, latitude=37.78)], "agency")
    for _ in range(2):
        status = worker.compute()
        worker.sql("UPDATE volcanoes SET version = version + 1")
    assert (status.events_24h, status.largest_magnitude_24h) == (1, 5.0)
    assert [(a.id, a.state) for a in worker.alerts()] == [(name, "firing") for name in told]
    assert {u.title for a in worker.alerts() for u in a.updates} == {"the M 5.3 is now M 5.0"}
    assert worker.messages() == ["alert.firing"] * 2 + ["alert.updated"] * 2


def test_a_false_event_goes_when_it_is_retracted_and_not_for_being_unreviewed(start_worker):
    worker = start_worker(tables())
    worker.push([quake("false", 4.5, 600)])
    worker.push([quake("us1", 1.0, 900), quake("us2", 1.0)], "agency")
    assert "felt" in worker.compute().flags
    assert worker.retract("false").volcanoes["v"].deleted == 1
    assert "felt" not in worker.compute().flags
    (alert,) = worker.alerts("felt")
    assert alert.withdrawn and "no longer gives the M 4.5" in alert.resolution
    with pytest.raises(NotFound):
        worker.retract("us1")  # another source's


def test_an_id_that_is_used_again_loses_no_event(start_worker):
    worker = start_worker(tables())
    old, new = quake("1", 1.0, 9 * 86_400), quake("1", 2.0)
    for event in (old, new, new._replace(magnitude=2.2), new._replace(magnitude=2.2)):
        taken = worker.push([event]).volcanoes["v"]
    assert (taken.added, taken.revised, taken.deleted) == (0, 0, 0)
    assert [event.magnitude for event in worker.events()] == [1.0, 2.2]
    worker.retract("1")
    assert worker.events() == [old]


def test_posts_that_are_stored_together_are_each_answered_as_if_alone(start_worker):
    worker, a, b = start_worker(tables()), quake("a", 1.0), quake("b", 1.0, 30, latitude=38.3)
    posts = [
        Parsed([a]),
        Parsed([]),
        Parsed([b]),
        Parsed([a._replace(magnitude=2)]),
        Parsed([], deleted=[b]),
    ]
    with worker.engine.connect() as connection:
        receipts = take_posts(connection, worker.jobs.config.pushed_to["own"], posts)
    assert [(r.events, r.outside, *astuple(r.volcanoes["v"])) for r in receipts] == [
        (1, 0, 1, 1, 0, 0),
        (0, 0, 0, 0, 0, 0),
        (1, 1, 0, 1, 0, 0),
        (1, 0, 1, 0, 1, 0),
        (0, 0, 0, 0, 0, 1),
    ]
    assert worker.events() == [a._replace(magnitude=2)]


def test_b_is_on_one_scale_and_the_status_says_how(start_worker):
    real = simulated_events(Stage(1500, per_day=300), prefix="r")
    worker = start_worker(tables())
    worker.push(copy_of(real, bias=0.8, km=0.5, false=0))
    worker.push(real[:1000], "agency")
    status = worker.compute()
    assert status.sources[1].difference.magnitude == pytest.approx(0.8, abs=0.03)
    assert status.magnitude_corrections == ("own: ML = 1 M - 0.8, to match agency",)
    assert status.b == pytest.approx(1, abs=0.2) and status.rules["b_drop"] == "quiet"
    with worker.view() as view:
        used, published = (view.catalog(Selection(), with_ids=ids)[-300:] for ids in (False, True))
    assert published.magnitude - used.magnitude == pytest.approx(0.8)


def test_small_events_that_the_review_lacks_count_for_the_rate_and_not_for_b(start_worker):
    real = simulated_events(Stage(1200, per_day=1500), prefix="r")
    least = np.median([event.magnitude for event in real])
    worker = start_worker(tables())
    worker.push(copy_of(real, km=0.5, false=0, missing=0))
    worker.push([event for event in real if event.magnitude > least], "agency")
    status = worker.compute()
    assert status.events_24h == pytest.approx(1200, abs=3) and status.events_total < 650
    assert "left out of b below" in status.magnitude_corrections[0]


def test_one_source_down_is_said_but_does_not_blind(start_worker, monkeypatch):
    history = simulated_events(Stage(900, per_day=20))
    with StandIn("usgs", history) as agency:
        worker = start_worker(tables({"kind": "usgs", "url": agency.url}, ("v", "w")))
        for name in "vw":  # they share their requests
            assert worker.jobs.poller.group_of(f"{name}@agency").name == "v@agency and 1 more"
        worker.jobs.run("shared poll", "v@agency and 1 more")
        worker.poll()
    clock.advance(minutes=11)
    worker.push([quake("auto", 4.5)])
    status = worker.poll()
    worker.jobs.run("staleness")
    assert {"stale", "felt"} <= set(status.flags) and "Cannot tell" not in status.assessment
    assert [bool(source.stale_since) for source in status.sources] == [True, False]
    stale = next(alert for alert in worker.alerts("stale") if alert.volcano == "v")
    assert stale.title == "nothing is coming from agency"
    assert (
        "othing is coming from agency" in status.situation
        and "still watched through own" in stale.summary
    )

    clock.advance(minutes=11)
    for _ in range(2):
        worker.jobs.run("staleness")
    assert "out of date" in worker.status().assessment
    (worse,) = [alert for alert in worker.alerts("stale") if alert.volcano == "v"]
    assert (worse.id, [update.kind for update in worse.updates]) == (stale.id, ["escalated"])
    assert "No post has been taken from own" in worse.updates[0].summary
    judged = []
    monkeypatch.setattr(feed_rules, "_judge", lambda *arguments: judged.append(arguments))
    worker.jobs.run("staleness")
    assert not judged


def test_no_swarm_ends_while_the_source_that_saw_it_is_silent(start_worker):
    swarm = {"kind": "count", "events": 5, "hours": 1}
    worker = start_worker(tables() | {"volcanoes.v.rules.burst": swarm})
    worker.push([quake(str(n), 0.5, 100 * n) for n in range(1, 7)])
    assert "burst" in worker.compute().flags
    for heard in ("agency", "own"):
        clock.advance(hours=2 * (heard == "agency"), minutes=1)
        worker.push([], heard)
        assert ("burst" in worker.compute().flags) == (heard == "agency")


def test_the_order_of_trust_can_change_and_a_source_can_go(start_worker):
    worker = start_worker(tables())
    worker.push([quake("auto", 1.3)])
    worker.push([quake("us1", 1.0)], "agency")
    for source, name in {("own", "agency"): "auto", ("agency",): "us1"}.items():
        worker.configure(tables(source=source))
        assert [each.name for each in worker.compute().sources] == list(source)
        assert worker.ids() == [name]


def test_a_trusted_import_corrects_the_polled_events_until_it_is_undone(start_worker, tmp_path):
    reviewed = simulated_events(Stage(300, per_day=200), prefix="r")
    automatic = copy_of(reviewed, missing=0, false=0, km=1)
    write_catalogue(tmp_path / "own.csv", automatic)
    worker = start_worker(tables({"kind": "file", "path": "own.csv"}, source=["agency"]))
    worker.poll()
    reviewed = [event._replace(review_status="reviewed") for event in reviewed]
    record = worker.load(reviewed, trusted=True).record
    assert (record.added, record.matched, record.changed) == (0, 300, 300)
    assert worker.poll().sources[0].difference.reference == "the trusted imports"
    assert worker.events() == reviewed
    worker.undo()
    assert (worker.poll().magnitude_corrections, worker.events()) == ((), automatic)
