import csv
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import httpx
import obspy
import pytest

import bslope
from bslope.analysis.serialising import to_json
from bslope.catalog.event import Catalog
from bslope.stats.simulate import Stage
from bslope.times import iso, to_microseconds, utc_now
from testkit.catalogues import HERE, simulated_events, write_catalogue
from testkit.service import Service, wait_for

EVENTS = simulated_events(Stage(2000), Stage(800, b=0.6), seed=4)
# Forty at one instant, to be split across pages, and an id that a spreadsheet would run.
EVENTS[100:140] = [event._replace(time=EVENTS[100].time) for event in EVENTS[100:140]]
EVENTS[-1] = EVENTS[-1]._replace(id="=1+1")
V = "/v1/volcanoes/v"
READER, DUTY = ({"authorization": f"Bearer {token}"} for token in ("read-token", "duty-token"))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    write_catalogue(folder / "v.csv", EVENTS)
    write_catalogue(folder / "lone.csv", EVENTS[:1])
    tables = {
        "server": {"cors_origins": ["https://grafana.example"]},
        "sources.v": {"kind": "file", "path": "v.csv"},
        "sources.lone": {"kind": "file", "path": "lone.csv", "poll_seconds": 0.5},
        "volcanoes.lone.rules.stale": {"after_seconds": 3600},
        "volcanoes.v": {"source": "v", **HERE, "bootstraps": 200},
        "volcanoes.lone": {"source": "lone"},
        "webhooks.duty": {"url": "http://127.0.0.1:9/"},
    }
    env = {"BSLOPE_READ_TOKEN": "read-token", "BSLOPE_ACK_TOKEN": "duty-token"}
    with Service(folder, tables, env=env) as service:
        service.http.headers.update(READER)
        service.settled("v", len(EVENTS))
        service.settled("lone", 1)
        yield service


def test_a_request_takes_a_polygon_and_never_a_file(service):
    def ask(polygon):
        return service.http.get(f"{V}/estimate", params={"polygon": polygon})

    south = sum(event.latitude < 37.755 for event in EVENTS)
    assert ask("37.7,14.9,37.755,14.9,37.755,15.1,37.7,15.1").json()["n_events"] == south
    ring = [[14.9, 37.7], [14.9, 37.755], [15.1, 37.755], [15.1, 37.7]]
    geojson = to_json({"type": "Polygon", "coordinates": [ring]}).decode()
    assert ask(geojson).json()["n_events"] == south
    assert "swapped" in ask(str(ring)).json()["detail"]

    (file := service.folder / "south.geojson").write_text(geojson)
    refusals = [ask(name) for name in (str(file), file.name, "missing.geojson")]
    assert {reply.status_code for reply in refusals} == {422}
    assert len({reply.json()["detail"] for reply in refusals}) == 1


def test_the_outlook_is_that_of_the_file_at_the_same_time(service):
    def of_file(**options):
        return to_json(bslope.outlook(service.folder / "v.csv", **options))

    now = service.http.get(f"{V}/outlook")
    assert now.json()[0]["time"] > iso(EVENTS[-1].time)
    assert now.content == of_file(end=now.json()[0]["time"])
    past = {"end": iso(EVENTS[2000].time), "magnitudes": "2.5,4"}
    for more in ({}, {"history": True}):
        assert service.http.get(f"{V}/outlook", params=past | more).content == of_file(
            **past, **more
        )
    assert {row["reason"] for row in service.get("/v1/volcanoes/lone/outlook")} == {
        "too_few_events"
    }
    for volcano in ("v", "lone"):
        figure = service.http.get(f"/v1/volcanoes/{volcano}/outlook/figure?format=svg")
        assert "not of an eruption" in figure.text or volcano == "lone"
        assert figure.status_code == 200
    for refused in ("end=2999", "start=2020", "magnitudes=2.55", "magnitudes=nan"):
        assert service.http.get(f"{V}/outlook?{refused}").status_code == 422


def test_too_little_data_gives_null_and_never_an_all_clear(service):
    status = service.status("lone")
    assert (status["b"], status["b_peak"], status["alert"]) == (None, None, None)
    assert (status["quality"], status["rules"]["b_drop"]) == ("insufficient", "unknown")
    assert (
        service.get("/v1/volcanoes/lone/sliding")
        == service.get("/v1/volcanoes/lone/stochastic")
        == []
    )
    assert service.http.get("/v1/volcanoes/lone/pdf").json()["code"] == "too_few_events"


def test_an_estimate_takes_every_option_and_defaults_to_the_volcanos_own(service):
    options = {
        "start": iso(EVENTS[500].time),
        "max_depth_km": 5,
        "mc": 1.2,
        "estimator": "max-entropy",
    }
    centre = {"latitude": HERE["latitude"], "longitude": HERE["longitude"]}
    expected = bslope.estimate(
        Catalog.from_events(EVENTS), **options, **centre, radius_km=1, bootstraps=200
    )
    assert service.http.get(f"{V}/estimate", params=options | {"radius_km": 1}).content == to_json(
        expected
    )
    assert 0 < expected.n_events < 1500


def test_times_can_be_iso_with_an_offset_or_epoch_milliseconds(service):
    time = EVENTS[-10].time
    for start in (iso(time), time.isoformat(), to_microseconds(time) // 1000):
        assert len(service.http.get(f"{V}/sliding?start={start}").json()) == 10
    assert len(service.get(f"{V}/events", start=iso(EVENTS[-20].time), end=iso(time))) == 10


@pytest.mark.parametrize(
    ("route", "limit"), [("sliding", 700), ("stochastic", 100), ("events", 2680)]
)
def test_pages_start_from_the_newest_and_join_up(service, route, limit):
    everything = service.get(f"{V}/{route}", limit=20_000)
    assert service.get(f"{V}/{route}", limit=limit) == everything[-limit:]
    assert service.get_all(f"{V}/{route}", limit=limit) == everything
    assert service.get(f"{V}/{route}", limit="all") == everything


@pytest.mark.parametrize("format", ["csv", "text", "quakeml"])
def test_all_events_are_streamed_as_one_document(service, format):
    streamed = service.http.get(f"{V}/events", params={"format": format, "limit": "all"})
    assert "content-length" not in streamed.headers and "link" not in streamed.headers
    catalog = bslope.read_catalog(io.BytesIO(streamed.content))
    assert sorted(catalog.id) == sorted(event.id for event in EVENTS)
    assert not catalog.left_out


def test_pages_of_events_join_up_inside_a_run_of_equal_times(service):
    period = {"end": iso(EVENTS[150].time), "max_depth_km": 6}
    assert service.get_all(f"{V}/events", limit=7, **period) == service.get(f"{V}/events", **period)


@pytest.mark.parametrize("route", ["sliding", "stochastic", "events"])
def test_points_thin_evenly_and_keep_both_ends(service, route):
    everything, thinned = service.get(f"{V}/{route}"), service.get(f"{V}/{route}", points=3)
    assert thinned == [everything[0], everything[round((len(everything) - 1) / 2)], everything[-1]]


@pytest.mark.parametrize("method", ["sliding", "stochastic"])
def test_a_pdf_belongs_to_the_row_at_its_time(service, method):
    rows = service.get(f"{V}/{method}")
    for row, at in ((rows[-1], {}), (rows[400], {"at": rows[400]["time"]})):
        pdf = service.get(f"{V}/pdf", method=method, **at)
        assert (pdf["time"], pdf["event"]) == (row["time"], row["event"])
        assert (len(pdf["b"]), pdf["b"][-1], sum(pdf["p"])) == (401, 4, pytest.approx(1))
        assert row["b_low"] < pdf["b"][pdf["p"].index(max(pdf["p"]))] < row["b_high"]


def test_the_distribution_counts_every_event_and_fits_from_mc(service):
    bins = service.get(f"{V}/fmd", mc=1)
    assert sum(row["count"] for row in bins) == bins[0]["cumulative"] == len(EVENTS)
    first = next(row for row in bins if row["fit"])
    assert (first["magnitude"], first["fit"]) == (1.0, first["cumulative"])


def test_as_of_answers_from_what_was_known(service):
    assert service.get(f"{V}/estimate", as_of="2020-01-01")["n_events"] == 0
    assert service.get(f"{V}/events", as_of=iso(utc_now())) == service.get(f"{V}/events")


def test_events_export_for_spreadsheets_and_for_obspy(service):
    def export(format):
        return service.http.get(f"{V}/events", params={"format": format, "limit": 20}).content

    assert not list(csv.DictReader(io.StringIO(export("csv").decode("utf-8-sig"))))[-1][
        "id"
    ].startswith("=")
    for format in ("text", "quakeml"):
        read = obspy.read_events(io.BytesIO(export(format)))
        assert [event.magnitudes[0].mag for event in read] == [e.magnitude for e in EVENTS[-20:]]


def test_alerts_filter_page_and_are_acknowledged_with_the_duty_token(service):
    (alert,) = service.get("/v1/alerts", volcano="v", rule="b_drop", state="firing")
    assert (
        service.get("/v1/alerts", end=iso(EVENTS[0].time))
        == service.get("/v1/alerts", volcano="lone")
        == []
    )
    assert alert in service.get("/v1/alerts", start=iso(utc_now()))
    assert service.get_all("/v1/alerts", limit=1) == service.get("/v1/alerts")
    assert alert["id"] in [
        row["alert_id"] for row in service.get("/v1/deliveries", receiver="duty")
    ]

    path = f"/v1/alerts/{alert['id']}/acknowledge"
    assert service.http.post(path).status_code == 401
    first = service.http.post(path, json={"by": "night shift"}, headers=DUTY).json()
    assert (first["acknowledged_by"], first["state"]) == ("night shift", "firing")
    assert service.http.post(path, json={"by": "night shift"}, headers=DUTY).json() == first
    assert service.http.post(path, json={"by": "  "}, headers=DUTY).status_code == 422
    second = service.http.post(path, json={"remark": "It clips."}, headers=DUTY).json()
    assert [each["remark"] for each in second["acknowledgements"]] == [None, "It clips."]
    assert second["acknowledged_by"] == "night shift"


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/v1/volcanoes/nowhere", 404, "nowhere"),
        ("/v1/volcanoes/%00/sliding", 404, "watched"),
        ("/v1/alerts?volcano=nowhere", 404, "nowhere"),
        ("/v1/nothing", 404, "Not Found"),
        (f"{V}?rewind=2999", 422, "future"),
        (f"{V}?as_of=31 Nov 2020", 422, "as_of: expected"),
        (f"{V}?fields=situaton", 422, "situaton"),
        (f"{V}/estimate?mc=nan", 422, "mc: expected"),
        (f"{V}/estimate?estimater=aki-utsu", 422, "estimater: no such option"),
        (f"{V}/estimate?latitude=3", 422, "give all three"),
        (f"{V}/sliding?start=yesterday", 422, "start: expected a date"),
        (f"{V}/sliding?start=2012-01-01&end=2011-01-01", 422, "start must come before end"),
        (f"{V}/estimate?start=1790000000", 422, "epoch milliseconds"),
        (f"{V}/events?limit=20001", 422, "limit"),
        (f"{V}/pdf?at=1990-01-01&method=stochastic", 404, "no PDF"),
    ],
)
def test_mistakes_get_a_problem_document(service, path, status, words):
    reply = service.http.get(path)
    assert (reply.status_code, reply.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert words in reply.json()["detail"]


def test_polling_clients_get_etags_and_compression(service):
    reply = service.http.get(f"{V}/sliding")
    assert reply.headers["content-encoding"] == "gzip"
    again = service.http.get(f"{V}/sliding", headers={"if-none-match": reply.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")
    assert service.http.head(V).status_code == 200


def test_a_kept_status_is_compressed_tagged_and_guarded_like_any_reply(service):
    for _ in range(3):  # so soon after the first, no route is run
        packed = service.http.get(V, headers={"origin": "https://grafana.example"})
        plain = service.http.get(V, headers={"accept-encoding": "identity"})
        held = service.http.get(V, headers={"if-none-match": plain.headers["etag"]})
        assert service.http.get(V, headers={"authorization": ""}).status_code == 401
    assert packed.headers["content-encoding"] == "gzip" and packed.json()["b"] == plain.json()["b"]
    assert packed.headers["access-control-allow-origin"] == "https://grafana.example"
    assert not {"content-encoding", "access-control-allow-origin"} & plain.headers.keys()
    assert (held.status_code, held.content) == (304, b"")
    for fields in ("id", "name", "id"):
        assert service.get(V, fields=fields) == {fields: "v"}


def test_reads_need_the_token_but_probes_do_not(service):
    paths = ["/v1/volcanoes", "/metrics", "/healthz", "/readyz"]
    with httpx.Client(
        base_url=service.url, headers={"authorization": "Bearer wrong"}, trust_env=False
    ) as stranger:
        assert [stranger.get(path).status_code for path in paths] == [401, 401, 200, 200]


def test_only_configured_origins_may_read_from_a_browser(service):
    for origin, allowed in (("https://grafana.example", True), ("https://other.example", False)):
        headers = service.http.get(V, headers={"origin": origin}).headers
        assert ("access-control-allow-origin" in headers) == allowed


def test_a_flood_of_queries_is_turned_away_while_the_status_answers(service):
    def ask(_):
        return service.http.get(f"{V}/estimate?bootstraps=10000&bin_width=0.05").status_code

    with ThreadPoolExecutor(90) as pool:
        flood = pool.map(ask, range(90))
        assert {service.http.get(path).status_code for path in (V, "/v1/alerts", "/readyz")} == {
            200
        }
        assert set(flood) <= {200, 429}


def test_schemathesis_finds_no_error_and_no_departure_from_the_document(service, tmp_path):
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.id" = "v"\n')
    checks = "not_a_server_error,status_code_conformance,"
    checks += "content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    command += ["--checks", checks, "--header", "Authorization: Bearer duty-token", "--seed", "1"]
    command += ["--max-examples", "5", "--phases", "examples,fuzzing", "--request-timeout", "100"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-8000:]
    assert "Traceback" not in service.log


def test_events_come_by_size_by_recency_as_geojson_and_into_python(service, monkeypatch):
    large = [event for event in EVENTS if event.magnitude >= 2.5]
    reply = service.http.get(f"{V}/events?min_magnitude=2.5&format=geojson")
    assert reply.headers["content-type"] == "application/geo+json"
    places = [feature["geometry"]["coordinates"] for feature in reply.json()["features"]]
    assert sorted(places) == sorted([event.longitude, event.latitude] for event in large)
    every = service.get(f"{V}/events", format="geojson", limit="all", updated_after="-1d")
    assert len(every["features"]) == len(EVENTS)
    assert service.get(f"{V}/events", updated_after="+1h") == []
    days = [len(service.get(f"{V}/events", start=start)) for start in ("-24h", "-1d", "-2d")]
    assert 0 < days[0] == pytest.approx(days[1], abs=1) and days[1] < days[2]

    with pytest.raises(bslope.BslopeError, match="BSLOPE_READ_TOKEN"):
        bslope.read_catalog(f"{service.url}{V}/events")
    monkeypatch.setenv("BSLOPE_READ_TOKEN", "read-token")
    assert len(bslope.read_catalog(f"{service.url}{V}/events")) == len(EVENTS)


def test_a_status_is_rewound_and_trimmed_and_its_tag_outlasts_an_empty_poll(service):
    then = service.get(V, rewind=iso(EVENTS[1499].time), fields="events_total,flags,rewound")
    assert then.pop("rewound")["as_of"] is None and then == {"events_total": 1500, "flags": []}
    moment = iso(EVENTS[1499].time + timedelta(seconds=1))
    for asked in ({}, {"magnitudes": 3.5}):
        outlook = service.get(f"{V}/outlook", rewind=moment, **asked)
        assert all(row["time"][:15] == moment[:15] and row["probability"] for row in outlook)
    assert service.get(V, as_of="-30d", fields="events_total") == {"events_total": 0}
    assert service.get("/v1/alerts", rewind=iso(EVENTS[1499].time), rule="b_drop") == []
    assert service.get("/v1/volcanoes", fields="id") == [{"id": "lone"}, {"id": "v"}]

    def polled_again():
        reply = service.http.get("/v1/volcanoes/lone")
        return reply.json()["last_poll_time"] != first.json()["last_poll_time"] and reply

    first = service.http.get("/v1/volcanoes/lone")
    assert wait_for(polled_again).headers["etag"] == first.headers["etag"]


def test_every_route_refuses_an_unknown_parameter_and_docs_can_try_it(service):
    for path, operations in service.get("/openapi.json")["paths"].items():
        if get := operations.get("get"):
            reply = service.http.get(f"{path.replace('{id}', 'v')}?sinec=1")
            assert reply.status_code == 422 and "sinec" in reply.text, path
            assert ("security" in get) == path.startswith(("/v1", "/metrics")), path
            filled = {p["name"] for p in get.get("parameters", ()) if "default" in p["schema"]}
            assert not filled & {"mc", "estimator", "bin_width", "bootstraps"}
