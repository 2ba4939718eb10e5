"""A file that grows is judged only around its new rows, and gives what the whole file would."""

import random
from datetime import timedelta
from pathlib import Path

import pytest

from bslope.catalog.matching import last_revisions
from bslope.monitor.ingest.sync import SourceSync
from bslope.sources import file
from bslope.times import ALL_TIME
from testkit.clock import START
from tests.catalog.samples import read_file

HEADER = "id,time,latitude,longitude,magnitude\n"


def row(number, name=None, magnitude=1.5):
    time = START - timedelta(days=30) + timedelta(hours=number)
    return f"{name or f'e{number}'},{time:%Y-%m-%dT%H:%M:%S},37.75,15.0,{magnitude}\n"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "SETTLE_SECONDS", 0)
    path = tmp_path / "events.csv"
    path.write_text(HEADER + "".join(map(row, range(40))))
    return path


@pytest.fixture
def worker(path, start_worker):
    source = {"kind": "file", "path": str(path), "poll_seconds": 0.05}
    follower = {"source": "own"}
    worker = start_worker({"sources.own": source, "volcanoes.v": follower, "volcanoes.w": follower})
    worker.poll("v"), worker.poll("w")
    return worker


@pytest.fixture
def whole_readings(worker, monkeypatch):
    listings, absorb = [], SourceSync.absorb

    def noting(sync, listing):
        if listing.start == ALL_TIME[0]:
            listings.append(listing)
        return absorb(sync, listing)

    monkeypatch.setattr(SourceSync, "absorb", noting)
    return listings


def insert(path, line, text):
    lines = path.read_text().splitlines(keepends=True)
    lines.insert(line, text)
    path.write_text("".join(lines))


def as_read(path):
    return sorted(last_revisions(read_file(path).events), key=lambda e: (e.time, e.id))


@pytest.mark.parametrize("line", [1, 20, 99], ids=["top", "middle", "end"])
def test_new_rows_are_stored_without_the_whole_file(worker, path, whole_readings, line):
    insert(path, line, row(50) + row(51))
    assert worker.poll().events_total == 42
    assert worker.events() == as_read(path)
    assert not whole_readings


def test_a_volcano_that_polls_less_often_gets_every_row_it_missed(worker, path, whole_readings):
    for number in (50, 51, 52):
        insert(path, 99, row(number))
        worker.poll("v")
    worker.poll("w")
    assert worker.events("w") == as_read(path)
    assert not whole_readings


def test_a_row_dated_ahead_waits_for_its_time(worker, path):
    insert(path, 99, row(24 * 400))
    assert worker.poll().events_total == 40


def test_rows_that_went_missing_are_still_judged_while_the_file_grows(worker, path):
    path.write_text(path.read_text().replace(row(7), ""))
    assert worker.poll().unconfirmed_deletions == 1
    insert(path, 99, row(50))
    worker.poll_until(lambda status: not status.unconfirmed_deletions)
    assert worker.events() == as_read(path)


@pytest.mark.parametrize("with_ids", [True, False])
def test_any_mix_of_additions_and_edits_gives_what_the_whole_file_gives(worker, path, with_ids):
    chance = random.Random(1)
    if not with_ids:
        path.write_text(path.read_text().replace("id,", "note,"))
    for number in range(50, 70):
        revised = row(chance.randrange(40), magnitude=2.5)
        insert(path, chance.choice([1, 9, 99]), chance.choice([row(number), revised]))
        if number % 4 == 0:
            path.write_text(path.read_text().replace(",1.5\n", ",1.7\n", 1))
        worker.poll_until(lambda status: not status.unconfirmed_deletions)
        assert worker.events() == as_read(path)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(row(2), row(2, magnitude=1.6)),
        lambda text: text.replace(row(2), row(2, name="other")),
        lambda text: text.replace(row(2), ""),
        lambda text: text + row(91, name="e2"),
        lambda text: text + row(91, name="e90"),
    ],
    ids=["revised", "renamed", "removed", "an old id again", "a new id twice"],
)
def test_no_edit_hides_behind_a_new_row(worker, path, whole_readings, edit):
    path.write_text(edit(path.read_text() + row(90)))
    worker.poll_until(lambda status: not status.unconfirmed_deletions)
    assert whole_readings
    assert [e._replace(id=e.id.partition("~")[0]) for e in worker.events()] == as_read(path)


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"nothing, here\n")])
def test_the_status_names_a_failing_file_without_its_folder(worker, path, harm):
    harm(path)
    error = worker.poll().source_error
    assert "events.csv" in error and str(path.parent) not in error
