"""From `bslope init` to a first b. Every source is pointed at a stand-in before it is asked."""

from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from bslope.cli.main import make_app
from bslope.config.builtin import VOLCANOES
from bslope.config.loading import load_config
from bslope.monitor.checks import check_everything
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events, write_catalogue
from testkit.standins import StandIn

FIVE = {
    "Santorini": "emsc",
    "Ruapehu": "geonet",
    "Piton de la Fournaise": "seiscomp",
    "Fagradalsfjall": "imo",
    "Great Sitkin": "usgs",
}
PLACE = ["--latitude", "37.75", "--longitude", "15"]


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def init(*arguments):
        if error := CliRunner().invoke(make_app(), ["init", *arguments]).exception:
            return str(error)
        return load_config(tmp_path / "bslope.toml")

    return init


def test_five_volcanoes_of_five_agencies_are_set_up_by_name(init, start_worker):
    tables = {}
    with ExitStack() as stack:
        for name, dialect in zip(init(*FIVE).volcanoes, FIVE.values(), strict=True):
            preset = VOLCANOES[name]
            place = {"latitude": preset.latitude, "longitude": preset.longitude}
            events = simulated_events(Stage(400, per_day=2), **place)
            agency = stack.enter_context(StandIn(dialect, events))
            tables |= {f"volcanoes.{name}": {}, f"sources.{preset.source}": {"url": agency.url}}
        worker = start_worker(tables)
        for finding in check_everything(worker.jobs.config):
            assert finding.ok
            assert "400 events; none left out. That is enough for a b" in finding.detail
        statuses = [worker.poll(name) for name in worker.jobs.config.volcanoes]
    assert [(s.events_total, s.b is None) for s in statuses] == [(400, False)] * 5
    assert [s.gvp_number for s in statuses] == [212040, 241100, 233020, 371032, 311120]


@pytest.mark.parametrize(("dialect", "path"), [("seiscomp", ""), ("file", "/week.csv")])
def test_any_volcano_needs_a_name_a_position_and_a_source(init, dialect, path):
    with StandIn(dialect, simulated_events(Stage(20))) as agency:
        config = init('Água de "Pau"', *PLACE, "--source", agency.url + path)
        (finding,) = check_everything(config)
    assert [(v.id, v.name) for v in config.volcanoes.values()] == [("agua-de-pau", 'Água de "Pau"')]
    assert "20 events; none left out. That is not enough for a b (" in finding.detail


def test_the_lines_for_a_second_volcano_fit_beside_the_first(init, tmp_path):
    for name in ("a.csv", "b.csv"):
        write_catalogue(tmp_path / name, [])
    init("Furnas", *PLACE, "--source", "a.csv")
    lines = CliRunner().invoke(make_app(), ["init", "Fogo", *PLACE, "--source", "b.csv"]).stderr
    with (path := tmp_path / "bslope.toml").open("a") as file:
        file.write(lines)
    assert [v.source.path.name for v in load_config(path).volcanoes.values()] == ["a.csv", "b.csv"]


def test_a_built_in_volcano_keeps_its_circle_with_a_file_of_ones_own(init, tmp_path):
    write_catalogue(tmp_path / "week.csv", [])
    (volcano,) = init("Taupō", "--source", "week.csv", "--rolling").volcanoes.values()
    assert (volcano.selection.circle, volcano.source.rolling) == ((-38.78, 175.89, 20), True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Fournaise"], "Did you mean piton-de-la-fournaise?"),
        (["Mt Ruapheu"], "Did you mean ruapehu?"),
        (["Merapi"], "bslope init NAME --latitude"),
        (["Merapi", *PLACE], "Add --source."),
        (["Merapi", *PLACE, "--source", "emcs"], "Did you mean emsc?"),
        (["Merapi", "--latitude", "110", "--longitude", "-7", "--source", "usgs"], "latitude"),
        (["Nevado", "del", "Ruiz", *PLACE], "Quote a name"),
    ],
)
def test_a_mistake_writes_nothing_and_shows_the_way(init, tmp_path, arguments, message):
    assert message in init(*arguments)
    assert not (tmp_path / "bslope.toml").exists()


def test_naming_a_built_in_volcanos_own_source_changes_nothing(init, tmp_path):
    plain = init("spurr").volcanoes["spurr"]
    (tmp_path / "bslope.toml").unlink()
    assert init("spurr", "--source", "usgs").volcanoes["spurr"].selection == plain.selection


@pytest.mark.parametrize("command", ["accept-loss", "imports", "undo-import"])
def test_a_mistyped_data_folder_is_refused_and_not_set_up(init, tmp_path, command):
    init("spurr")
    result = CliRunner().invoke(make_app(), [command, "spurr", "--data-dir", "dta"])
    assert "holds no database" in str(result.exception)
    assert not (tmp_path / "dta").exists()
