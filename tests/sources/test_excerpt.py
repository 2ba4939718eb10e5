"""Rows appended to a long file are read alone, unless the whole file could give another result."""

import random
from datetime import datetime, timedelta

import pytest

from bslope.catalog.files import read_file
from bslope.catalog.readers.options import FileOptions
from bslope.config.sources import SourceConfig
from bslope.sources import download, excerpt, file
from bslope.sources.base import SourceError, one_per_id
from bslope.sources.registry import open_source
from testkit.catalogues import REAL_FILES
from testkit.reference_data import CATALOGUES
from testkit.standins.server import LoopbackServer, Response
from tests.marks import needs_real_data
from tests.sources.support import CIRCLE, DAY, END, RecordingLimiter, client

ROWS = 1600
UNSAMPLED = 1001  # a row that no even sample takes
HEADER = "id,time,latitude,longitude,depth,magnitude,magnitude_type"


def row(number, **cells):
    time = datetime.fromisoformat("2020-01-01") + timedelta(hours=number, seconds=7)
    usual = f"e{number}", time.isoformat(), 37.75, 15.25, 1 + number % 9, 1 + number % 7 / 2, "ML"
    values = dict(zip(HEADER.split(","), usual, strict=True)) | cells
    return ",".join(map(str, values.values())) + "\n"


def table(header=HEADER, **unsampled):
    rows = (row(n, **unsampled) if n == UNSAMPLED else row(n) for n in range(ROWS))
    return header + "\n" + "".join(rows)


class Followed:
    """A file source, and what a store would hold that takes only the additions when it may."""

    def __init__(self, path, data, monkeypatch):
        self.path, self.whole_readings, self.held, self._version = path, 0, {}, None
        read_path = file.read_path

        def counted(*arguments):
            self.whole_readings += 1
            return read_path(*arguments)

        monkeypatch.setattr(file, "read_path", counted)
        self._source = open_source(SourceConfig(kind="file", path=path), RecordingLimiter())
        self.write(data)

    def write(self, data):
        self.path.write_bytes(data if isinstance(data, bytes) else data.encode())
        listing = next(self._source.read(CIRCLE, END - DAY, END))
        self.added = listing.added_since.get(self._version)
        if self.added is None:
            self.held = {}
        self.held |= {e.id: e for e in (listing.events if self.added is None else self.added)}
        self._version = listing.version
        expected = one_per_id(read_file(self.path, FileOptions()).events)
        assert list(listing.events) == expected
        assert self.held == {event.id: event for event in expected}

    def append(self, data):
        self.write(self.path.read_bytes() + (data if isinstance(data, bytes) else data.encode()))


@pytest.fixture(autouse=True)
def _shorter_files_count_as_long(monkeypatch):
    monkeypatch.setattr(excerpt, "FEWEST_ROWS", ROWS // 2)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "SETTLE_SECONDS", 0)
    return lambda data: Followed(tmp_path / "events.csv", data, monkeypatch)


SAVED_AS = {
    "plain": lambda text: text,
    "no ids": lambda text: text.replace("id,", "note,"),
    "Windows": lambda text: text.replace("\n", "\r\n").replace("id,", "\ufeffid,"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "a title": lambda text: text.replace("id,", "Events of the north flank\n\nid,"),
    "spaces": lambda text: text.replace(",", "   "),
}


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
def test_appended_rows_are_read_without_the_rest(follow, saved):
    followed = follow(saved(table()))
    followed.append(saved(row(ROWS)))
    followed.append(saved(row(ROWS + 1, magnitude=2.5) + row(ROWS + 2, magnitude=4.4)))
    assert [event.magnitude for event in followed.added] == [2.5, 4.4]
    assert followed.whole_readings == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (table(), row(ROWS, id=f"e{UNSAMPLED}")),
        (table(), row(ROWS) + row(ROWS, magnitude=3)),
        (table(), row(ROWS, time="soon")),
        (table(), row(ROWS, depth=5000)),
        (table(), HEADER + "\n" + row(ROWS)),
        (table(magnitude=0, magnitude_type=""), row(ROWS, magnitude_type="")),
        (table(magnitude=-5), row(ROWS, magnitude=-4.5)),
        (table(magnitude=-4.5), row(ROWS, magnitude=-5) + row(ROWS + 1, time="")),
        (table(HEADER.replace("longitude", "longitude_west")), row(ROWS, longitude=-15.25)),
        (table(HEADER.replace("id", "note")), row(UNSAMPLED)),
    ],
    ids=[
        "an old id",
        "one id twice",
        "a bad row",
        "an impossible depth",
        "the header again",
        "a bare zero becomes a magnitude",
        "a placeholder becomes a magnitude",
        "a magnitude among bad rows",
        "the hemisphere changes",
        "a twin of an old row",
    ],
)
def test_a_row_that_could_change_the_others_has_the_whole_file_read(follow, old, new):
    followed = follow(old)
    followed.append(new)
    assert followed.whole_readings == 2


@pytest.mark.parametrize(
    ("old", "new", "magnitude"),
    [
        ({"magnitude": -4.5}, {"magnitude": -5}, -5),
        ({"magnitude_type": ""}, {"magnitude": 0, "magnitude_type": ""}, 0),
    ],
)
def test_one_old_row_anywhere_can_settle_how_a_new_one_is_read(follow, old, new, magnitude):
    followed = follow(table(**old))
    followed.append(row(ROWS, **new))
    assert followed.added[0].magnitude == magnitude
    assert followed.whole_readings == 1


@pytest.mark.parametrize("edited", [UNSAMPLED, ROWS], ids=["an old row", "an appended row"])
@pytest.mark.parametrize("becomes", ["", "revised"])
def test_no_edit_hides_behind_an_appended_row(follow, edited, becomes):
    followed = follow(table())
    followed.append(row(ROWS))
    text = followed.path.read_text().replace(row(edited), becomes and row(edited, latitude=37.76))
    followed.write(text + row(ROWS + 1))
    assert followed.added is None


def test_after_many_rows_the_whole_file_is_read_and_only_the_new_ones_are_told(follow):
    followed, many = follow(table()), excerpt.MOST_NEW_BYTES // len(row(ROWS))
    followed.append("".join(row(ROWS + n) for n in range(many // 2)))
    followed.append("".join(row(2 * ROWS + n) for n in range(many)))
    assert (followed.whole_readings, len(followed.added)) == (2, many)
    followed.append(row(9 * ROWS))
    assert (followed.whole_readings, len(followed.added)) == (2, 1)


def test_half_a_row_waits_for_its_other_half(follow):
    followed = follow(table())
    with pytest.raises(SourceError, match="half-written"):
        followed.append(row(ROWS)[:-9])
    followed.append(row(ROWS)[-9:])
    assert (followed.whole_readings, len(followed.added)) == (1, 1)


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_odd_rows_gives_what_the_whole_file_gives(follow, seed):
    chance, followed = random.Random(seed), follow(table(magnitude="", magnitude_type=""))
    odd = {"magnitude": ["", 0, -5, -4.5], "magnitude_type": ["", "Md"], "depth": ["", -999]}
    for number in range(ROWS, ROWS + 8):
        cells = {name: chance.choice(values) for name, values in odd.items()}
        followed.append(row(number, **{n: v for n, v in cells.items() if chance.random() < 0.3}))
    assert followed.whole_readings < 9


def test_a_downloaded_file_is_read_from_its_end_too(monkeypatch):
    body, sizes, read = [table()], [], download.read_data

    def measured(data, options):
        sizes.append(len(data))
        return read(data, options)

    monkeypatch.setattr(download, "read_data", measured)
    with (
        LoopbackServer(lambda request: Response(200, "".join(body).encode())) as server,
        client("file", server.url, latitude_first=True) as source,
    ):
        first = next(source.read(CIRCLE, END - DAY, END))
        body.append(row(ROWS))
        (added,) = next(source.read(CIRCLE, END - DAY, END)).added_since[first.version]
    assert (added.id, added.latitude) == (f"e{ROWS}", 15.25)
    assert sizes[1] < sizes[0] / 2


@needs_real_data
@pytest.mark.parametrize("volcano", ["el-hierro", "campi-flegrei", "geysers"])
def test_real_catalogues_grow_as_they_read_whole(follow, volcano):
    lines = (CATALOGUES / REAL_FILES[volcano]).read_bytes().splitlines(keepends=True)
    followed = follow(b"".join(lines[:6000]))
    followed.append(b"".join(lines[6000:6020]))
    assert (followed.whole_readings, len(followed.added)) == (1, 20)
