import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from typer.testing import CliRunner

import bslope
from bslope.catalog.polygon_reading import read_polygon
from bslope.catalog.selection import Selection
from bslope.cli.main import make_app
from bslope.config.loading import load_config
from bslope.errors import ConfigError, InputError
from bslope.monitor.scheduling.reloading import ConfigWatcher
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events, write_catalogue
from tests.catalog.test_selection import CATALOG


def box(south, north, west, east):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def area(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry, name=None):
    return {"type": "Feature", "geometry": geometry, "properties": name and {"Name": name}}


def holds(polygon, *points):
    return read_polygon(polygon).contains(*np.array(points, float).T).tolist()


@pytest.mark.parametrize(
    "given",
    [
        "10,20,10,22,11,22,11,20",
        "10 20; 10 22; 11 22; 11 20; 10 20",
        "(11, 20), (11, 22), (10, 22), (10, 20)",
        [[10, 20], [10, 22], [11, 22], [11, 20]],
        area(box(10, 11, 20, 22)),
        json.dumps(feature(area([[*corner, 1500] for corner in box(10, 11, 20, 22)]))),
        {"type": "GeometryCollection", "geometries": [area(box(10, 11, 20, 22))]},
    ],
)
def test_each_way_to_write_a_polygon_gives_the_same_area(given):
    points = (10.5, 21.5), (21.5, 10.5), (10.5, 22.5), (np.nan, np.nan)
    assert holds(given, *points) == [True, False, False, False]
    selection = Selection(polygon=given)
    assert Selection.model_validate_json(selection.model_dump_json()) == selection


def test_holes_are_left_out_and_overlapping_parts_are_not():
    parts = [[box(0, 4, 0, 4), box(1, 3, 1, 3)], [box(2, 6, 2, 6)]]
    vent = feature({"type": "Point", "coordinates": [1.5, 1.5]})
    features = [feature({"type": "MultiPolygon", "coordinates": parts}), vent, feature(None)]
    whole = {"type": "FeatureCollection", "features": features}
    points = (0.5, 0.5), (1.5, 1.5), (2.5, 2.5), (3.5, 3.5), (5, 1)
    assert holds(whole, *points) == [True, False, True, True, False]
    assert len(Selection(polygon=whole).outlines(0)) == 3


def test_a_ragged_outline_agrees_with_matplotlib():
    rng = np.random.default_rng(0)
    corners = rng.uniform(0.2, 1, 200) * np.exp(1j * np.linspace(0, 6.2, 200))
    corners, points = np.column_stack([corners.real, corners.imag]), rng.uniform(-1, 1, (5000, 2))
    assert holds(corners, *points) == Outline(corners).contains_points(points).tolist()


def test_neighbours_share_no_event_on_their_border_and_lose_none():
    points = [(round(37.6 + i / 100, 2), round(14.9 + i / 100, 2)) for i in range(1, 20)]
    one = holds("37.6,14.9 37.8,15.1 37.8,14.9", *points)
    other = holds("37.6,14.9 37.6,15.1 37.8,15.1", *points)
    assert all(a != b for a, b in zip(one, other, strict=True))


@pytest.mark.parametrize(
    "polygon",
    [
        "-0.5,179.5 -0.5,-179.5 0.5,-179.5 0.5,179.5",
        "-0.5,179.5 -0.5,180.5 0.5,180.5 0.5,179.5",
        {
            "type": "MultiPolygon",
            "coordinates": [[box(-0.5, 0.5, 179.5, 180)], [box(-0.5, 0.5, -180, -179.5)]],
        },
    ],
)
def test_a_polygon_may_cross_longitude_180(polygon):
    selected = Selection(polygon=polygon).apply(CATALOG)
    assert list(selected.id) == ["centre", "across"]
    assert (selected.left_out["outside the polygon"], selected.left_out["no location"]) == (1, 1)
    assert "unlocated" in Selection(polygon=polygon, keep_unlocated=True).apply(CATALOG).id
    assert holds(polygon, (0, 0), (0, 180), (0, -180)) == [False, True, True]
    drawn = [x for line in Selection(polygon=polygon).outlines(-179) for x in line.longitude]
    assert (min(drawn), max(drawn)) == (-180.5, -179.5)


@pytest.mark.parametrize(
    ("polygon", "cause"),
    [
        ("", "three corners"),
        ("1,2,3,4", "three corners"),
        ("1,2,3,4,5", "pairs"),
        ("0,0,1,1,2,2", "one line"),
        ("0,0 1,1 0,1 1,0", "edges cross"),
        ("-155,19,-155,20,-154,20", "-155 is no latitude"),
        ("80,0,80,120,80,-120", "pole"),
        ([[0, 0], [1, np.nan], [1, 0]], "not a number"),
        (area(box(4_170_000, 4_180_000, 495_000, 505_000)), "EPSG:4326"),
        ({"type": "LineString", "coordinates": box(0, 1, 0, 1)}, "no Polygon"),
        ({"type": "Polygon", "coordinates": box(0, 1, 0, 1)}, "not GeoJSON"),
        ({"type": "polygon", "coordinates": [box(0, 1, 0, 1)]}, "'polygon' is no type"),
        ('{"type": ', "not GeoJSON"),
        ("missing.geojson", "cannot be read"),
        (True, "pairs"),
    ],
)
def test_what_is_no_area_is_refused_with_the_cause(polygon, cause):
    with pytest.raises(InputError, match=f"polygon: .*{cause}"):
        bslope.read_catalog(CATALOG, polygon=polygon)


@pytest.fixture
def parts(tmp_path):
    south, north = area(box(37.7, 37.755, 14.9, 15.1)), area(box(37.755, 38.2, 14.9, 15.1))
    features = [feature(south, "south"), feature(north, "Fjörður")]
    text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (tmp_path / "parts.geojson").write_text(text, "utf-8-sig")
    return tmp_path / "parts.geojson"


def test_commands_and_python_read_a_file_or_one_feature_of_it(parts, tmp_path):
    file = write_catalogue(tmp_path / "events.csv", simulated_events(Stage(70)))
    assert len(bslope.read_catalog(file, polygon=parts)) == 70
    assert len(bslope.read_catalog(file, polygon=f"{parts}#Fjörður")) == 40
    with pytest.raises(InputError, match="Their names are: south, Fjörður"):
        bslope.read_catalog(file, polygon=f"{parts}#west")
    result = CliRunner().invoke(
        make_app(), ["analyze", str(file), "--polygon", f"{parts}#south", "--json"]
    )
    assert json.loads(result.stdout)["n_events"] == 30
    swapped = bslope.read_catalog(file, polygon=box(37.7, 38, 14.9, 15.1))
    assert not len(swapped) and "swapped" in swapped.notes[-1]


def test_a_volcano_is_given_a_circle_that_holds_its_polygon(parts, tmp_path):
    def load(keys, name="etna"):
        (tmp_path / "bslope.toml").write_text(f"[volcanoes.{name}]\n{keys}")
        return load_config(tmp_path / "bslope.toml").volcanoes[name]

    assert load('polygon = "parts.geojson#south"').feed_hash == load("").feed_hash
    wider = load('polygon = "parts.geojson"').selection
    assert (wider.circle, len(wider.outlines(15))) == ((37.748, 14.999, 52), 2)
    cut = load('polygon = "parts.geojson"\nradius_km = 9').selection
    assert (cut.radius_km, len(cut.outlines(15))) == (9, 3)
    own = load('source = "usgs"\npolygon = [[51, 179.8], [51, -179.6], [51.2, -179.6]]', "own")
    assert own.selection.circle == (51.1, -179.9, 24)
    with pytest.raises(ConfigError, match=r"etna\.polygon: it lies wholly outside.*latitude first"):
        load(f"polygon = {box(37.7, 38, 14.9, 15.1)}")


def test_an_edit_of_the_polygons_file_is_put_into_force(parts, tmp_path):
    (tmp_path / "bslope.toml").write_text('[volcanoes.etna]\npolygon = "parts.geojson"')
    watcher, adopted = ConfigWatcher(tmp_path / "bslope.toml", []), []
    for text, error in [("{", True), (json.dumps(area(box(37.7, 37.8, 14.9, 15))), False)]:
        parts.write_text(text)
        for _ in range(3):
            watcher.check(adopted.append)
        assert bool(watcher.error) == error
    assert [c.volcanoes["etna"].selection.polygon.n_corners for c in adopted] == [4]


def test_a_polygon_stays_watched_if_the_configuration_is_saved_during_a_check(
    parts, tmp_path, monkeypatch
):
    path, text = tmp_path / "bslope.toml", '[volcanoes.etna]\npolygon = "parts.geojson"'
    path.write_text(text)
    read_bytes = Path.read_bytes

    def emptied_once_read(file):
        contents = read_bytes(file)
        path.write_text("")
        return contents

    with monkeypatch.context() as saving:
        saving.setattr(Path, "read_bytes", emptied_once_read)
        watcher, adopted = ConfigWatcher(path, []), []
    path.write_text(text)
    parts.write_text(json.dumps(area(box(37.7, 37.8, 14.9, 15))))
    for _ in range(2):
        watcher.check(adopted.append)
    assert len(adopted) == 1
