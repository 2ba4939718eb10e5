import pytest
from typer.testing import CliRunner

import bslope
from bslope.cli.main import make_app


def simulate(file, *flags):
    return CliRunner().invoke(make_app(), ["simulate", str(file), *flags])


def test_the_example_holds_the_b_values_that_it_announces(tmp_path):
    said = simulate(file := tmp_path / "example.csv").stdout
    catalog = bslope.read_catalog(file)
    for b, depth in ((1.5, 3), (1.0, 8), (0.7, 12)):
        assert f"b = {b}" in said
        found = bslope.estimate(catalog, min_depth_km=depth - 1.5, max_depth_km=depth + 1.5, mc=1)
        assert found.b == pytest.approx(b, rel=0.1)


def test_the_seed_and_the_end_decide_the_file(tmp_path):
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        simulate(tmp_path / name, "--seed", seed, "--end", "2020-03-01")
    first, same, other = ((tmp_path / name).read_text() for name in "abc")
    assert first == same != other
    assert ",2020-02-29T" in first.splitlines()[-1]


def test_it_never_overwrites_another_catalogue(tmp_path):
    (file := tmp_path / "real.csv").write_text("time,magnitude\n")
    assert "exists already" in str(simulate(file).exception)
    assert file.read_text() == "time,magnitude\n"
    assert simulate(tmp_path / "new.csv").exit_code == simulate(tmp_path / "new.csv").exit_code == 0


def test_a_missing_folder_is_named(tmp_path):
    assert "no/a.csv cannot be written: No such" in str(simulate(tmp_path / "no/a.csv").exception)
