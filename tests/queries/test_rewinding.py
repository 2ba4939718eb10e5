"""A rewound status against that of a service which had got no further."""

from dataclasses import asdict
from datetime import timedelta

import pytest

from bslope.catalog.selection import Selection
from bslope.queries.charts import read_curves, read_heatmap
from bslope.queries.figures import StoredFigures
from bslope.queries.rewinding import status_at
from bslope.queries.volcano import VolcanoView
from bslope.stats.simulate import Stage
from bslope.store.alerts import Past, acknowledge, find_alerts
from bslope.times import utc_now
from testkit import clock
from testkit.catalogues import HERE, simulated_events, write_catalogue

OF_THE_SERVICE = {"rewound", "last_poll_time", "computed_at", "history_pending"}
TABLES = {
    "sources.file": {"kind": "file", "path": "v.csv", "poll_seconds": 3600},
    "volcanoes.v": {"source": "file", "bootstraps": 100, **HERE},
    "volcanoes.v.zones.deep": {"min_depth_km": 6},
}


def shown(status):
    fields = {key: value for key, value in asdict(status).items() if key not in OF_THE_SERVICE}
    fields["outlook"] = [row | {"time": None} for row in fields.get("outlook", ())]
    return fields | {"zones": [shown(zone) for zone in status.zones]}


def alerts_of(worker, past=None):
    with worker.engine.connect() as connection:
        found = find_alerts(connection, ["v", "v.deep"], past=past)
    return [(a.id, a.state, a.severity, a.updates, a.acknowledged_at) for a in found]


def rewound(worker, past, volcano="v"):
    with worker.view(volcano) as view:
        return status_at(view.connection, view.volcano, past)


def test_the_past_is_what_the_service_showed_then(start_worker, tmp_path):
    stages = Stage(1300, per_day=10), Stage(900, b=0.6, per_day=400), Stage(200, per_day=10)
    events = simulated_events(*stages)
    events[1700] = events[1700]._replace(magnitude=None, magnitude_type=None)
    moments = [events[n].time + timedelta(seconds=1) for n in (900, 1350, 2150, -1)]
    clock.set_to(moments[0])
    worker, seen = start_worker(TABLES), []
    for moment in moments:
        write_catalogue(tmp_path / "v.csv", [e for e in events if e.time <= moment])
        clock.set_to(moment)
        worker.poll_all()
        seen.append((utc_now(), worker.status(), alerts_of(worker)))
    assert seen[2][1].severity == "critical" and {"swarm", "b_drop"} <= {*seen[2][1].flags}
    with worker.engine.begin() as connection:
        acknowledge(connection, seen[1][2][-1][0], "A", utc_now())

    for time, status, alerts in seen[:-1]:
        assert shown(rewound(worker, Past(time))) == shown(status)
        assert alerts_of(worker, Past(time)) == alerts
    time, status, alerts = seen[2]
    assert shown(rewound(worker, Past(time), "v.deep")) == shown(status.zones[0])

    # Today's catalogue has a revision from before the checkpoint. That of the time has not.
    events[1990] = events[1990]._replace(magnitude=6.5)
    write_catalogue(tmp_path / "v.csv", events)
    worker.poll_all()
    assert "up to M 6.5" in rewound(worker, Past(time)).situation
    known = rewound(worker, Past(time, time))
    assert shown(known) == shown(status) and not known.rewound.settings_changed
    assert alerts_of(worker, Past(time, time)) == alerts
    worker.jobs.run("series", "v")
    with worker.view("v") as view:
        then, today = view.at(Past(time, time)), view.at(Past(time))
        newest = read_curves(then, events[2000].time, None, "time", 5).rows[-1]
        assert (newest.b, newest.b_now, newest.event) == (status.b, status.b_now, 2150)
        assert read_curves(today, None, None, "time", 1).rows[0].b_now < status.b_now
        assert then.pdf("sliding", None).p != today.pdf("sliding", None).p
        assert read_heatmap(then, None, None).columns[-1].end_time < time

    worker.configure(TABLES | {"volcanoes.v.rules": {"multimodal": False}})
    worker.poll_all()
    assert rewound(worker, Past(time, time)).rewound.settings_changed
    assert not rewound(worker, Past(utc_now(), utc_now())).rewound.settings_changed

    clock.advance(days=3)
    assert rewound(worker, Past(utc_now() - timedelta(1))).flags[-1] == "stale"
    assert "stale" not in rewound(worker, Past(time)).flags


@pytest.mark.parametrize("method", [{}, {"window": 300, "mc": "local"}])
def test_a_past_period_is_charted_from_its_own_reach_as_from_all_events(
    start_worker, monkeypatch, method
):
    worker = start_worker(TABLES | {"volcanoes.v": TABLES["volcanoes.v"] | method})
    events = simulated_events(Stage(24_000, shape="gradual"))
    worker.load(events)
    start, end, now = events[22_000].time, events[23_000].time, utc_now()

    def charts(view):
        drawn = StoredFigures(view, end - timedelta(hours=6), end).sliding_rows()
        return read_curves(view, start, end, "event", 20), read_heatmap(view, start, end), drawn

    def read_all(view, start, end):
        return view.sequence(Selection(end=end), view.volcano.method), 0

    with worker.view() as view:
        then = view.at(Past(now, now))
        assert then.reaching_back(start, end)[1] > 0
        curves, heatmap, drawn = charts(then)
        assert curves.rows[-1].event == drawn[-1].event == 23_000 and heatmap.columns
        monkeypatch.setattr(VolcanoView, "reaching_back", read_all)
        assert (curves, heatmap, drawn) == charts(then)
