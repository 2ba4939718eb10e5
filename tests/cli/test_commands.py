import csv
import json
import subprocess
import sys

import pytest

import bslope as library
from bslope.analysis.serialising import to_json
from bslope.stats.simulate import Stage
from testkit.catalogues import HERE, simulated_events, write_catalogue
from testkit.receiver import Receiver
from testkit.service import bslope, free_port, toml
from testkit.standins import StandIn


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    events = simulated_events(Stage(2000), Stage(800, b=0.6), seed=4)
    events[0] = events[0]._replace(event_type="quarry blast")
    events[1] = events[1]._replace(magnitude=None)
    return write_catalogue(tmp_path_factory.mktemp("files") / "events.csv", events)


def test_analyze_reads_aloud_and_says_what_it_left_out(catalogue):
    result = bslope("analyze", catalogue, "--mc", "1")
    expected = library.estimate(library.read_catalog(catalogue), mc=1)
    assert result.stdout.startswith(f"b is {expected.b:.2f}, and with 95% confidence between")
    assert "Mc is 1.0, the bin of the value given" in result.stdout
    assert "left out 2 (1 no magnitude, 1 not an earthquake)" in result.stderr


def test_json_is_all_that_is_printed_and_matches_python(catalogue):
    flags = ["--min-depth-km", "-1", "--max-depth-km", "4", "--window", "300", "--step", "500"]
    events = library.read_catalog(catalogue, min_depth_km=-1, max_depth_km=4)
    printed = bslope("series", catalogue, *flags, "--json").stdout
    assert printed.encode() == to_json(library.sliding(events, window=300, step=500))


def test_the_outlook_is_told_in_words_and_matches_python(catalogue):
    told = bslope("outlook", catalogue).stdout
    assert "a chance of earthquakes, not of an eruption" in told and "came true" in told
    printed = bslope("outlook", catalogue, "--history", "--magnitudes", "3,2.5", "--json").stdout
    assert printed.encode() == to_json(
        library.outlook(catalogue, history=True, magnitudes=[2.5, 3])
    )


def test_a_series_is_csv_by_default(catalogue):
    rows = list(
        csv.DictReader(bslope("series", catalogue, "--method", "stochastic").stdout.splitlines())
    )
    expected = library.stochastic(library.read_catalog(catalogue))
    assert [float(row["b_peak"]) for row in rows] == [row.b_peak for row in expected]


def test_replay_lists_what_would_have_fired(catalogue):
    (alert,) = json.loads(bslope("replay", catalogue, "--rule", "b_drop", "--json").stdout)
    assert (alert["rule"], alert["state"]) == ("b_drop", "firing")
    assert alert["summary"].startswith("b fell from")


def test_python_keeps_blasts_that_were_asked_for_and_names_a_bad_option(catalogue):
    blasts = library.read_catalog(catalogue, event_type="qb")
    assert library.estimate(blasts).n_events == 1
    with pytest.raises(library.BslopeError, match="windw: no such option"):
        library.sliding(blasts, windw=5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "nowhere.csv"], "nowhere.csv"),
        (["analyze", "x.csv", "--mc", "high"], "--mc: expected a magnitude"),
        (["analyze", "x.csv", "--radius-km", "5"], "give all three"),
        (["replay", "x.csv", "--rule", "stale"], "cannot be replayed"),
        (["serve", "etan"], "Did you mean etna?"),
        (["backup", "b.dump", "--data-dir", "none"], "There is no database in none"),
        (["status", "--url", f"127.0.0.1:{free_port()}"], "No bslope answers"),
    ],
)
def test_bad_input_exits_with_one_clear_line(tmp_path, arguments, message):
    result = bslope(*arguments, cwd=tmp_path, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


def test_an_import_that_selects_nothing_is_refused(catalogue, tmp_path):
    result = bslope("import", "spurr", catalogue, "--data-dir", "data", cwd=tmp_path, check=False)
    assert "Nothing was imported: Spurr selects 0 events; left out 2,800" in result.stderr
    assert not (tmp_path / "data").exists()


def test_init_writes_a_file_and_never_overwrites_one(tmp_path):
    bslope("init", "etna", "spurr", cwd=tmp_path)
    assert "exists already" in bslope("init", "martin", cwd=tmp_path, check=False).stderr
    assert "[volcanoes.spurr]" in (tmp_path / "bslope.toml").read_text()


def test_check_tries_everything_once_and_says_what_is_wrong(tmp_path):
    with (
        StandIn("usgs", simulated_events(Stage(5))) as good,
        StandIn("ingv", fault_rate=1, faults=["html"]) as bad,
        Receiver() as duty,
        Receiver(lambda: 404) as gone,
    ):
        tables = {
            "sources.usgs": {"url": good.url},
            "sources.ingv": {"url": bad.url},
            "volcanoes.a": {"source": "usgs", **HERE},
            "volcanoes.b": {"source": "ingv", **HERE},
            "webhooks.duty": {"url": duty.url},
            "webhooks.gone": {"url": f"{gone.url}/secret-path", "format": "slack"},
        }
        (tmp_path / "bslope.toml").write_text(toml(tables))
        result = bslope("check", cwd=tmp_path, check=False)
        bslope("test-webhook", "duty", cwd=tmp_path)
    assert result.returncode == 1
    assert [line.split()[0] for line in result.stdout.splitlines()] == [
        "ok",
        "FAILED",
        "ok",
        "FAILED",
    ]
    assert "in the last 7 days, 5 events; none left out" in result.stdout
    assert "That is not enough for a b" in result.stdout
    assert "secret-path" not in result.stdout
    assert [request.json["type"] for request in duty.requests] == ["alert.test"] * 2


def test_one_estimate_waits_for_no_compiler(tmp_path):
    bslope("simulate", "example.csv", cwd=tmp_path)
    command = [sys.executable, "-X", "importtime", "-m", "bslope", "analyze", "example.csv"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert "b is " in result.stdout
    assert not {"numba", "scipy", "pandas", "rich"} & set(result.stderr.split())


@pytest.mark.parametrize("arguments", [["--help"], ["status", "--url", "127.0.0.1:9"]])
def test_quick_commands_import_neither_numba_nor_obspy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "bslope", *arguments]
    imported = subprocess.run(command, capture_output=True, text=True).stderr
    assert "typer" in imported
    assert "numba" not in imported
    assert "obspy" not in imported
