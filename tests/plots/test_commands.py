"""`--plot`, `bslope report` and the figure route, on the real database."""

import json
import re
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from bslope.cli.main import make_app
from bslope.errors import ConfigError, InputError, NotFound, StoreError
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events, write_catalogue
from testkit.service import Service, toml
from tests.plots.support import SIGNATURES, words

KINDS = ("stochastic", "sliding", "activity", "fmd", "pdf", "map", "depths")
EVENTS = simulated_events(Stage(1500), Stage(600, b=0.5))


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    return write_catalogue(tmp_path_factory.mktemp("files") / "falling.csv", EVENTS)


def tables(catalogue, **keys):
    return {
        "server": {"timezone": "Europe/Athens"},
        "sources.file": {"kind": "file", "path": str(catalogue)},
        "volcanoes.falling": {"source": "file", "name": "Monte $x^$", "bootstraps": 100} | keys,
        "volcanoes.one": {"source": "file", "start": EVENTS[-1].time.isoformat()},
    }


@pytest.fixture(scope="module")
def service(catalogue, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("figures"), tables(catalogue)) as service:
        service.settled("falling", 2100)
        service.settled("one", 1)
        yield service


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    for name in ("BSLOPE_DATABASE_URL", "BSLOPE_CONFIG", "BSLOPE_DATA_DIR"):
        monkeypatch.delenv(name, raising=False)


def run(*arguments):
    """In this process, which has Matplotlib and the kernels loaded already."""
    result = CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def figure(service, volcano="falling", **query):
    reply = service.http.get(f"/v1/volcanoes/{volcano}/figure", params={"format": "svg"} | query)
    assert reply.headers["content-type"] == "image/svg+xml", reply.text
    return words(reply.content)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("stochastic", "b drop .* Peak of the PDF"),
        ("sliding", "b drop .* b now, .* Last baseline, .* Sliding b .* b is down from"),
        ("activity", "b drop .* Events in 3 hours .* Moment"),
        ("fmd", "Mc by MaxC: 1.0"),
        ("pdf", r"Peak: 0\.5"),
        ("map", "Depth .* Cluster 0"),
    ],
)
def test_each_kind_shows_its_data_and_says_whose_it_is(service, kind, expected):
    text = figure(service, kind=kind)
    assert re.search(expected, text)
    assert "Monte $x^$" in text
    assert service.status("falling")["settings_hash"] in text


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_period_says_so(service, kind):
    assert re.search("No events|too few events", figure(service, kind=kind, end="2001-01-01"))


def test_a_filter_is_named_on_the_figure_and_refused_for_b_through_time(service):
    deep = sum(event.depth_km >= 6 for event in EVENTS)
    text = figure(service, kind="map", colour="time", min_depth_km=6)
    assert f"by time {deep} events" in text and "Only the events at least 6 km deep." in text
    assert service.http.get("/v1/volcanoes/falling/figure?min_depth_km=6").status_code == 422


def test_a_single_event_is_drawn_even_in_the_longest_period(service):
    ages = {"start": "1000-01-01", "end": "9000-12-31"}
    assert "Too few events for an estimate" in figure(service, "one", kind="sliding", **ages)
    assert "Event number" in figure(service, "one", kind="activity", axis="event")


def test_a_time_gives_the_window_that_the_series_has(service):
    row = service.get("/v1/volcanoes/falling/sliding")[1200]
    text = figure(service, kind="fmd", at=row["time"])
    assert f"{row['n_events']} events from" in text
    assert f"b = {row['b']:.2f} (95% interval {row['b_low']:.2f} to {row['b_high']:.2f}" in text


def test_the_format_is_as_asked_and_a_wrong_one_is_refused(service):
    path = "/v1/volcanoes/one/figure"
    for format, media_type in (("png", "image/png"), ("pdf", "application/pdf")):
        reply = service.http.get(path, params={"kind": "pdf", "format": format})
        assert reply.headers["content-type"] == media_type
        assert reply.content.startswith(SIGNATURES[format])
    assert service.http.get(path, params={"format": "gif"}).status_code == 422


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["analyze"], "Mc by BVS"),
        (["series", "--step", "50"], "b is down from"),
        (["series", "--method", "stochastic"], "Peak of the PDF"),
        (["replay", "--rule", "b_drop"], "Level before an alert"),
    ],
)
def test_a_plot_comes_beside_the_answer(catalogue, tmp_path, command, expected):
    printed = run(*command, catalogue, "--bootstraps", 100, "--json", "--plot", tmp_path / "b.SVG")
    assert json.loads(printed)
    assert expected in words((tmp_path / "b.SVG").read_bytes())


@pytest.mark.parametrize("command", ["analyze", "series", "replay"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [("b.gif", "must end in"), ("none/b.png", "no folder"), ("in.png", "one of the catalogue")],
)
def test_a_bad_plot_file_is_refused_before_anything_is_read(tmp_path, command, name, cause):
    with pytest.raises(InputError, match=cause):
        run(command, tmp_path / "in.png", "--plot", tmp_path / name)


def test_a_bulletin_is_the_same_from_a_running_service_and_from_imported_events(
    service, catalogue, tmp_path, monkeypatch, outside_database
):
    start = EVENTS[1000].time.isoformat()
    options = ["--config", service.config, "--data-dir", service.data_dir]

    def bulletin():
        run("report", "falling", "--start", start, "--output", tmp_path / "b.svg", *options)
        return words((tmp_path / "b.svg").read_bytes())

    stored = bulletin()
    monkeypatch.setenv("BSLOPE_DATABASE_URL", outside_database["BSLOPE_DATABASE_URL"])
    with pytest.raises(NotFound, match="holds nothing of falling"):
        bulletin()
    run("import", "falling", catalogue, *options)
    computed = bulletin()

    estimate = service.get("/v1/volcanoes/falling/estimate", start=start)
    status = service.status("falling")
    [alert] = service.get("/v1/alerts", volcano="falling", rule="b_drop")
    for text in (stored, computed):
        order = "b is down from", "in the last 24 hours", "STILL FIRING", status["assessment"]
        assert text.index(order[0]) < text.index(order[1]) < text.index(order[2])
        assert text.index(order[2]) < text.index(order[3])
        assert f"give b = {estimate['b']:.2f} (95% interval {estimate['b_low']:.2f}" in text
        assert f"b = {status['b']:.2f} (95% interval {status['b_low']:.2f}" in text
        assert "b drop, warning, STILL FIRING since" in text and alert["title"] in text
        assert ("Peak of the PDF" in text) == ("Stacks of random windows" in text)
        assert "100 bootstraps" in text and "_" not in text
        assert status["settings_hash"] in text
        assert status["credit"] in text
        assert "not an eruption forecast" in text
    assert ("replayed" in stored, "replayed" in computed) == (False, True)


def report(service, tmp_path, volcano, *flags):
    options = ["--config", service.config, "--data-dir", service.data_dir]
    run("report", volcano, "--output", tmp_path / "b.svg", *options, *flags)
    return words((tmp_path / "b.svg").read_bytes())


def test_a_week_is_compared_with_the_one_before_and_takes_a_comment(service, tmp_path):
    end = EVENTS[-100].time
    flags = ["--days", 7, "--end", end.isoformat(), "--comment", "Ash <b> at $5^$\nNo lava."]
    text = report(service, tmp_path, "falling", *flags)
    for words_before, weeks in (("This period", 0), ("before it", 1)):
        week = [e.magnitude for e in EVENTS if 0 < (end - e.time) / timedelta(7) - weeks <= 1]
        assert f"{words_before}: {len(week)} events, up to M {max(week):.1f}" in text
    assert "Largest: M" in text and "Ash <b> at $5^$" in text
    drawn = (tmp_path / "b.svg").read_bytes()
    assert b"<!-- No lava. -->" in drawn and re.search(r"UTC \(.*\d\d:\d\d EEST\) to", text)
    query = {"days": 7, "end": end.isoformat(), "comment": flags[-1], "format": "svg"}
    assert service.http.get("/v1/volcanoes/falling/bulletin", params=query).content == drawn
    with pytest.raises(InputError, match="has not begun"):
        report(service, tmp_path, "falling", "--days", 7, "--end", "2999-01-01")
    with pytest.raises(InputError, match="not both"):
        report(service, tmp_path, "falling", "--days", 7, "--start", "2001-01-01")


def test_a_quiet_week_has_no_empty_panel_and_no_week_before_the_record(service, tmp_path):
    text = report(service, tmp_path, "one", "--days", 7)
    assert "This period: 1 event, up to" in text and "cannot be told" in text
    assert not re.search("Too few|No events|length before|Stacks", text)


def test_a_bulletin_of_nothing_is_one_pdf_page(service, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["--config", service.config, "--data-dir", service.data_dir]
    run("report", "falling", "--end", "2001-01-01", *options)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "falling-bulletin.pdf").read_bytes())) == 1


def test_a_bulletin_refuses_the_wrong_folder_or_selection(service, catalogue, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text(toml(tables(catalogue, max_depth_km=3)))
    command = ["report", "falling", "--config", other, "--output", tmp_path / "b.pdf", "--data-dir"]
    with pytest.raises(ConfigError, match="selected by another configuration"):
        run(*command, service.data_dir)
    with pytest.raises(StoreError, match="holds no database"):
        run(*command, tmp_path / "mistyped")
    assert list(tmp_path.iterdir()) == [other]
