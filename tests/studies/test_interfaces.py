"""A study has one name and one answer, from a route, a command and Python."""

import gzip
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import bslope
from bslope import studies
from bslope.analysis.serialising import to_json
from bslope.cli.main import make_app
from bslope.times import from_microseconds, iso
from testkit.catalogues import write_catalogue
from testkit.planted import blobs, daily
from testkit.service import Service
from tests.plots.support import words

ROOT = "/v1/volcanoes/planted"
CSV = {"content-type": "text/csv; charset=utf-8"}
SHARED = {"start": "2020-01-03", "max_depth_km": 30, "estimator": "aki-utsu", "bootstraps": 100}
STUDIES = {
    "taper": ({}, "The plain law fits better"),
    "mbc": ({"bandwidth": 1.5}, "MBC chooses windows of"),
    "daynight": ({"band_width": 0.5}, "No clear excess of events at night"),
    "phases": ({"dates": "2020-02-01,2020-03-01"}, "no clear difference"),
    "bsignificant": ({"block_events": 20}, "No clear variation of b"),
    "correlate": ({"window": 200, "activity_column": "so2"}, "It is not significant"),
    "clusters": ({}, "2 clusters in"),
    "bmap": ({"view": "section", "line": "37.75,14.9,37.75,15.1"}, "beyond chance at none of"),
    "migration": ({"steps": 5}, "The middle of runs of about"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    write_catalogue(folder / "events.csv", blobs((1000, 1.0, 0, 5), (500, 1.0, 0, 15))[0])
    times, values = daily(np.random.default_rng(0).lognormal(size=100))
    rows = [f"{iso(from_microseconds(t))},{x:.3f},1\n" for t, x in zip(times, values, strict=True)]
    (folder / "gas.csv").write_text("".join(["time,so2,co2\n", *rows]))
    return folder


@pytest.fixture(scope="module")
def service(folder):
    volcano = {"latitude": 37.75, "longitude": 15.0, "radius_km": 20, "start": "2020-01-01"}
    tables = {
        "sources.local": {"kind": "file", "path": str(folder / "events.csv")},
        "volcanoes.planted": {"source": "local", "bootstraps": 100} | volcano,
    }
    with Service(folder, tables) as service:
        service.settled("planted", 1500)
        yield service


def ask(service, folder, path, options):
    if path.startswith("correlate"):
        body = (folder / "gas.csv").read_bytes()
        reply = service.http.post(f"{ROOT}/{path}", params=options, content=body, headers=CSV)
    else:
        reply = service.http.get(f"{ROOT}/{path}", params=options)
    assert reply.status_code == 200, reply.text
    return reply


def command_for(name, folder, options):
    flags = (f"--{key.replace('_', '-')}={value}" for key, value in options.items())
    return [name, str(folder / "events.csv"), *flags]


@pytest.mark.parametrize("mc", ["workflow", "local"])
@pytest.mark.parametrize("name", STUDIES)
def test_route_command_and_function_agree(service, folder, name, mc):
    options, verdict = SHARED | STUDIES[name][0] | {"mc": mc}, STUDIES[name][1]
    reply = ask(service, folder, name, options)
    if name == "correlate":
        options["activity"] = folder / "gas.csv"

    command = command_for(name, folder, options)
    assert json.loads(CliRunner().invoke(make_app(), [*command, "--json"]).stdout) == reply.json()
    assert verdict in CliRunner().invoke(make_app(), command).stdout
    catalog = bslope.read_catalog(folder / "events.csv")
    assert to_json(getattr(bslope, name)(catalog, **options)) == reply.content


TITLES = {
    "taper": "tapered against plain law",
    "mbc": "Magnitude Bandwidth Criterion",
    "daynight": "the day and night test",
    "phases": "magnitudes and b by phase",
    "bsignificant": "the b-significant test",
    "correlate": "b against activity",
    "clusters": "b by cluster",
    "bmap": "b on a section",
    "migration": "epicentres, depth and b",
}


@pytest.mark.parametrize("name", [study.name for study in studies.STUDIES])
def test_every_study_has_a_figure_from_its_route(service, folder, name):
    reply = ask(service, folder, f"{name}/figure", STUDIES[name][0] | {"format": "svg"})
    assert reply.headers["content-type"] == "image/svg+xml" and TITLES[name] in words(reply.content)


def test_the_command_and_python_draw_the_same_figure(folder):
    options = STUDIES["correlate"][0] | {"activity": folder / "gas.csv"}
    path = folder / "figure.svg"
    CliRunner().invoke(make_app(), command_for("correlate", folder, options | {"plot": path}))
    assert "events: b against activity" in words(path.read_bytes())
    sheet = bslope.plot(folder / "events.csv", "correlate", **options)
    assert sheet.render("svg") == path.read_bytes()


@pytest.mark.parametrize(
    ("mc", "estimator"),
    [("local", "tinti-mulargia"), ("ks", "b-more-positive"), ("lilliefors", "aki-utsu")],
)
def test_an_estimate_agrees_likewise(service, folder, mc, estimator):
    options = {"mc": mc, "estimator": estimator, "bootstraps": 100}
    served = service.get(f"{ROOT}/estimate", **options)
    assert served["mc_method"] == mc and served["b_low"] < 1 < served["b_high"]
    command = [*command_for("analyze", folder, options), "--json"]
    assert json.loads(CliRunner().invoke(make_app(), command).stdout) == served
    catalog = bslope.read_catalog(folder / "events.csv")
    assert json.loads(to_json(bslope.estimate(catalog, **options))) == served


@pytest.mark.parametrize(
    ("path", "status", "code"),
    [
        ("taper?end=2020-01-02", 404, "too_few_events"),
        ("clusters?end=2020-01-02", 404, "too_few_events"),
        ("bmap?end=2020-01-02", 404, "too_few_events"),
        ("bmap?view=section&line=1,2,3", 422, "bad_input"),
        ("mbc?bandwidth=0", 422, "bad_input"),
        ("daynight?band=1", 422, "bad_input"),
        ("phases", 422, "bad_input"),
    ],
)
def test_a_question_with_no_answer_gets_a_problem_document(service, path, status, code):
    reply = service.http.get(f"{ROOT}/{path}")
    assert (reply.status_code, reply.json()["code"]) == (status, code)


@pytest.mark.parametrize(
    ("body", "headers", "status", "cause"),
    [
        (b"time,so2\n", {}, 415, "text/csv"),
        (gzip.compress(b"time,so2\n", mtime=0), CSV, 415, "plain text"),
        (b"0" * 5_000_001, CSV, 413, "5,000,000 bytes"),
        (b"", CSV, 422, "empty"),
        (b"time,so2,co2\n2020-01-01,1,2\n", CSV, 422, "name the column"),
    ],
    ids=["untyped", "packed", "large", "empty", "ambiguous"],
)
def test_an_unusable_body_is_refused_as_documented(service, body, headers, status, cause):
    reply = service.http.post(f"{ROOT}/correlate", content=body, headers=headers)
    assert reply.status_code == status and cause in reply.json()["detail"]
    operation = service.get("/openapi.json")["paths"]["/v1/volcanoes/{id}/correlate"]["post"]
    assert reply.headers["content-type"] in operation["responses"][str(status)]["content"]
