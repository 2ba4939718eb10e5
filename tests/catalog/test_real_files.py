import obspy
import pytest

from bslope.catalog.files import read_files
from bslope.catalog.geography import distance_km
from bslope.catalog.readers.options import FileOptions
from bslope.catalog.selection import Selection
from bslope.errors import InputError
from bslope.sources.fdsn import read_fdsn_text
from bslope.sources.gossip import read_gossip_csv
from bslope.sources.ign import read_ign_csv
from bslope.sources.usgs import read_geojson
from testkit.reference_data import CATALOGUES, REPLIES
from tests.catalog.samples import read_file
from tests.marks import needs_real_data

pytestmark = needs_real_data


@pytest.mark.parametrize(
    ("name", "events", "no_magnitude", "no_depth"),
    [
        ("el-hierro-ign.txt", 21_355, 0, 375),
        ("redoubt-avo.pha", 4_209, 0, 0),
        ("california-ncss-2009.csv", 24_418, 553, 0),
        ("campi-flegrei-gossip.csv", 28_300, 689, 8_202),
    ],
)
def test_catalogues_load_with_their_published_counts(name, events, no_magnitude, no_depth):
    catalog = read_files([CATALOGUES / name])
    assert (len(catalog), catalog.left_out) == (events, {})
    assert sum(event.magnitude is None for event in catalog) == no_magnitude
    assert sum(event.depth_km is None for event in catalog) == no_depth


def test_etna_needs_its_columns_named():
    with pytest.raises(InputError, match="--columns"):
        read_files([CATALOGUES / "etna-ingv.txt"])
    options = FileOptions(columns="id,date,time,latitude,longitude,depth,magnitude,type,place")
    catalog = read_files([CATALOGUES / "etna-ingv.txt"], options)
    assert (len(catalog), set(catalog.magnitude_type)) == (13_069, {"1", "2"})
    assert len(Selection(latitude=37.748, longitude=14.999, radius_km=25).apply(catalog)) == 8_016


def test_the_geysers_and_redoubts_real_zeros():
    california = read_files([CATALOGUES / "california-ncss-2009.csv"])
    assert (
        distance_km(38.79, -122.78, california.latitude, california.longitude) <= 15
    ).sum() == 10_792
    assert (read_files([CATALOGUES / "redoubt-avo.pha"]).magnitude == 0).sum() == 294


@pytest.mark.parametrize(
    ("name", "reader", "events", "deleted"),
    [
        ("usgs/feed-all-week.geojson", read_geojson, 1_707, 0),
        ("usgs/query-historic.geojson", read_geojson, 25, 0),
        ("usgs/query-deleted-only.geojson", read_geojson, 0, 98),
        ("emsc/eventid-late-update.json", read_geojson, 1, 0),
        ("emsc/world-2017-spaced-header.txt", read_fdsn_text, 6, 0),
        ("ingv/italy-2025-10000-rows.txt", read_fdsn_text, 10_000, 0),
        ("ingv/italy-2019-13-columns.txt", read_fdsn_text, 400, 0),
        ("iris/hood-2021.txt", read_fdsn_text, 242, 0),
        ("ign/download-2017.csv", read_ign_csv, 12, 0),
        ("gossip/flegrei-2023-11-columns.csv", read_gossip_csv, 500, 0),
        ("gossip/flegrei-2025-as-of-02-28.csv", read_gossip_csv, 2_526, 0),
    ],
)
def test_a_reply_reads_the_same_polled_or_saved(name, reader, events, deleted):
    polled = reader((REPLIES / name).read_bytes())
    assert (len(polled.events), len(polled.deleted), polled.unreadable) == (events, deleted, {})
    assert read_file(REPLIES / name).events == polled.events


@pytest.mark.parametrize("name", ["usgs/query-hood-2023.xml", "seiscomp/test-server.xml"])
def test_quakeml_agrees_with_obspy(name):
    pairs = zip(read_file(REPLIES / name).events, obspy.read_events(REPLIES / name), strict=True)
    for ours, theirs in pairs:
        origin = theirs.preferred_origin()
        assert ours.id in str(theirs.resource_id)
        assert obspy.UTCDateTime(ours.time) == origin.time
        assert ours[2:5] == pytest.approx((origin.latitude, origin.longitude, origin.depth / 1000))
        assert ours.magnitude == theirs.preferred_magnitude().mag
