import io
import subprocess
import sys

import openpyxl
import pytest
from pydantic import ValidationError

from bslope.catalog.files import read_activity, read_files
from bslope.catalog.readers.options import FileOptions
from bslope.errors import InputError
from bslope.times import to_microseconds
from tests.catalog.samples import CSV, EVENTS, HEADER, ROWS, read_file, utc


@pytest.fixture
def merge(tmp_path):
    def merge(*texts):
        paths = [tmp_path / f"part [{i}]*.csv" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_files(paths)

    return merge


def test_files_merge_in_time_order_without_doubles(merge):
    first, second, third = ROWS.splitlines(keepends=True)
    other_agency = "x9,2021-03-14T10:15:01Z,28.52,-17.8,9,1.4,mb,\n"
    catalog = merge(HEADER + third + first, HEADER + other_agency + second + third)
    assert list(catalog) == EVENTS
    assert catalog.left_out == {"also in another file": 2}


def test_the_copy_with_a_magnitude_is_kept(merge):
    assert list(merge(CSV.replace("1.2", ""), CSV)) == EVENTS


def test_within_a_file_only_a_repeated_row_is_a_double(merge):
    catalog = merge(CSV + ROWS.replace("a1", "b1"))
    assert (list(catalog.id), catalog.left_out) == (["a1", "b1", "a2", "a3"], {"a repeated row": 2})


def test_equal_rows_with_no_id_are_one_event_only_if_precise(merge):
    catalog = merge("time,mag\n" + "2021-03-14,1.0\n" * 3 + "2021-03-15 10:00:01.25,1.0\n" * 2)
    assert len(set(catalog.id)) == 4
    assert catalog.left_out == {"a repeated row": 1}


def test_derived_ids_do_not_depend_on_order_or_spelling(read):
    one = read("time,mag\n2021-03-14T10:00:00Z,1.0\n2021-03-15T10:00:00Z,2.0\n")
    other = read("mag;date\n2;15/03/2021 10:00\n1,0;14/03/2021 10:00\n")
    assert one.events == other.events[::-1]
    assert not one.has_ids


def test_files_that_number_their_rows_lose_nothing(merge):
    catalog = merge("id,time,mag\n1,2021-03-14,1\n", "id,time,mag\n1,2022-03-14,1\n")
    assert len(set(catalog.id)) == 2


def test_rows_left_out_are_counted_by_reason(merge):
    catalog = merge(
        "time,mag,status\n2021-03-14,1,reviewed\n2021-03-15,1,deleted\nTotal,2,\n2021-03-16,,\n"
    )
    assert len(catalog) == 2
    assert catalog.left_out == {"no readable time": 1, "deleted by the agency": 1}


def test_an_error_names_the_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_file(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "zip"},
        {"utc_offset": "Mars/Olympus"},
        {"utc_offset": "15"},
        {"columns": "time,magnitude=Md"},
    ],
)
def test_senseless_options_are_refused(options):
    with pytest.raises(ValidationError):
        FileOptions(**options)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("date,SO2\n2021-03-15,99\n2021-03-14,1200.5\n2021-03-16,\n2021-03-17,-999\n", None),
        ("Fecha;CO2;SO2 (t/d)\n14/03/2021;5;1.200,5\n15/03/2021;6;99\n", "so2"),
        ('when,flux\n2021-03-14,"1,200.5"\n2021-03-15,99\n', "flux"),
        ("day\tcount\n2021-03-14\t1200.5\n2021-03-15\t99\n", None),
        ("2021-03-14 1200.5\n2021-03-15 99\n", None),
        ('[{"time": "2021-03-14", "rsam": 1200.5}, {"time": "2021-03-15", "rsam": 99}]', None),
    ],
)
def test_an_activity_series_is_read_like_any_table(text, column):
    times, values = read_activity(text.encode(), column)
    assert times.tolist() == [to_microseconds(utc(2021, 3, day)) for day in (14, 15)]
    assert values.tolist() == [1200.5, 99]


def test_activity_rows_left_out_are_logged(caplog):
    read_activity(b"date,SO2\n2021-03-15,99\n2021-03-16,cloudy\n2021-03-17,4\n")
    assert "1 of 3 rows left out" in caplog.text


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("date,CO2,SO2\n2021-03-14,1,2\n", None, "numbers are in: 'CO2', 'SO2'"),
        ("date,CO2\n2021-03-14,1\n", "tilt", "no single column is named 'tilt'"),
        ("date;SO2\n2021-03-14;1,200\n2021-03-15;99\n", None, "decimals or thousands"),
    ],
)
def test_an_unclear_activity_series_is_refused(text, column, cause):
    with pytest.raises(InputError, match=cause):
        read_activity(text.encode(), column)


def test_an_activity_workbook_may_have_a_sheet_for_each_year():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for year in (2022, 2021):
        sheet = book.create_sheet(str(year))
        for row in (["date", "SO2"], [f"{year}-03-14", year], [f"{year}-03-15", 5]):
            sheet.append(row)
    book.save(saved)
    assert read_activity(saved.getvalue(), None)[1].tolist() == [2021, 5, 2022, 5]


def test_reading_text_imports_no_library_that_it_can_do_without(tmp_path):
    apart = "Etna\nDate;Time;Mag;Type\n14/3/2021;10:15:00;0;Unk\n15/3/2021;x\n2/4/2021;0005;1,5;ML"
    for name, text in {"usual": CSV + ROWS, "apart": apart}.items():
        (tmp_path / name).write_text(text)
    code = (
        "import sys; from bslope.catalog import inputs; "
        "print(len(inputs.read_inputs(sys.argv[1:], inputs.FileOptions())), *sys.modules)"
    )
    command = [sys.executable, "-c", code, *tmp_path.iterdir()]
    events, *imported = subprocess.check_output(command, text=True).split()
    assert events == "4"
    unneeded = {"pandas", "obspy", "scipy", "babel", "httpx", "charset_normalizer", "ssl", "numba"}
    assert not unneeded.intersection(imported)
