"""The output of locators, spreadsheets and libraries: whole, damaged, and past the limits."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bslope.errors import InputError
from tests.catalog.readers.written import (
    FORMATS,
    FRAME,
    TRUTH,
    ZMAP,
    assert_true,
    mat,
    ods,
    saved,
    written,
)
from tests.catalog.samples import utc

ISC = FORMATS["comma-separated text: ISC's"]


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_events_and_is_named(read, name):
    parsed = read(FORMATS[name])
    assert_true(parsed)
    assert not parsed.unreadable
    assert parsed.read_as[0].startswith(name.partition(":")[0])


@pytest.mark.parametrize("name", [name for name in FORMATS if isinstance(FORMATS[name], str)])
def test_line_ends_and_encoding_do_not_matter(read, name):
    assert_true(read(FORMATS[name].replace("\n", "\r\n").encode("utf-16")))
    assert_true(read(FORMATS[name].replace("  ", "\u00a0 ")))


@pytest.mark.parametrize("name", ["HypoInverse: archive", "Hypo71: Y2000", "GrowClust"])
def test_a_locators_own_ids_are_kept(read, name):
    assert [event.id for event in read(FORMATS[name]).events] == ["901", "902", "903", "904"]


def test_hemispheres_come_from_their_letters_or_the_header(read):
    summary = FORMATS["HypoInverse: summary"].replace("19 2550155 ", "19S2550155E")
    assert read(summary).events[0][2:4] == pytest.approx((-19.425, 155.275))
    headed = FORMATS["Hypo71: with its header"].replace("LAT N    LONG W", "LAT S    LONG E")
    assert read(headed).events[0][2:4] == pytest.approx((-19.425, 155.275))
    assert "not marked E are west" in read(FORMATS["Hypo71: Y2000"]).notes[0]


def test_hypoinverse_tells_a_magnitude_of_zero_from_none(read):
    first, second = FORMATS["HypoInverse: summary"].replace("310", "  0").split("\n")[1:3]
    parsed = read(f"{first[:146]}D  0  40\n{second[:146]}   0   0\n")
    assert [event.magnitude for event in parsed.events] == [0, None]


def test_a_damaged_line_costs_its_event_but_many_rule_out_the_format(read):
    text = FORMATS["GrowClust"]
    assert read(text + "2021  3 18  1 12\n").unreadable == {"wrong number of fields": 1}
    with pytest.raises(InputError, match="--columns"):
        read(text + "2021  3 18  1 12\n" * 4)


def test_numbers_that_overflow_in_hypodd_do_not_shift_the_rest(read):
    assert_true(read(FORMATS["hypoDD locations"].replace("  44.0  1200.5", "*" * 14)))


def test_a_table_is_not_taken_for_a_format_that_only_its_first_lines_fit(read):
    row = "{t:%Y %m %d %H %M} {s} {lat} {lon} {z} {m} 1e15 2 3 4 5 6"
    with pytest.raises(InputError, match="--columns"):
        read(written("", row).lstrip())


def test_the_pde_list_has_no_spaces_to_rely_on(read):
    line = " PDE-W 2021 0314220509.50   19.425-155.275 12  G  0.90{}\n"
    parsed = read(line.format("4.1 12     4.30MLHVO") + line.format("4.1 12"))
    assert [event[1:7] for event in parsed.events] == [
        (utc(2021, 3, 14, 22, 5, 9, 500_000), 19.425, -155.275, 12, *size)
        for size in ((4.3, "ML"), (4.1, "mb"))
    ]


def test_nonlinloc_with_two_magnitudes_asks(read):
    text = FORMATS["NonLinLoc"].replace("Mamp -9.90 0", "Mamp 3.3 2")
    with pytest.raises(InputError, match="magnitude=Mamp"):
        read(text)
    assert_true(read(text, columns="magnitude=Mdur"))


def test_nonlinlocs_hypo71_summary_has_east_positive(read):
    text = FORMATS["NonLinLoc's Hypo71 summary"].replace("-155 -", " 155 ")
    assert read(text).events[0].longitude == pytest.approx(155.275)


def test_jma_writes_small_magnitudes_with_a_letter_and_fixed_depths_without_decimals(read):
    text = FORMATS["JMA's hypocentre records"].replace("  150 5012v   511", " 10   50B3v   513")
    assert read(text).events[0][4:8] == (10, -2.3, "v", "other event")


def test_of_an_events_origins_in_antelope_the_last_counts(read):
    text = FORMATS["Antelope's origin table"]
    assert_true(read(text.split("\n")[1].replace("1.20", "3.30") + text))


REJECTED = "<evaluationStatus>rejected</evaluationStatus>"


@pytest.mark.parametrize(
    "text",
    [
        *(
            FORMATS[name].replace("</origin>", f"{REJECTED}</origin>", 1)
            for name in ("QuakeML", "SeisComP XML: events", "SeisComP XML: origins alone")
        ),
        FORMATS["NonLinLoc"].replace("LOCATED", "REJECTED", 1),
        FRAME.assign(evaluationStatus=["Rejected", "final", "", ""]).to_csv(),
        FRAME.assign(status=["rejected", "final", "", ""]).to_json(date_format="iso"),
    ],
    ids=range(6),
)
def test_a_rejected_origin_is_left_out(read, text):
    parsed = read(text)
    assert [event.magnitude for event in parsed.events] == [-0.4, 2.1, 0.9]
    assert (parsed.left_out, parsed.faults) == ({"rejected": 1}, ())


def test_a_rejected_magnitude_is_none(read):
    text = FORMATS["QuakeML"].replace("</mag>", f"</mag>{REJECTED}", 1)
    assert [event.magnitude for event in read(text).events] == [None, -0.4, 2.1, 0.9]


def test_origins_that_may_be_of_one_earthquake_are_not_taken_for_events(read):
    start, first, rest = FORMATS["SeisComP XML: origins alone"].split("\n", 2)
    with pytest.raises(InputError, match=r"5 origins.*no events"):
        read(start + first + first.replace("o901", "o900") + rest)


@pytest.mark.parametrize("picks", ["", " KIL1 SZ IP       22 5 11.99\n KIL2 SZ  IP  22 5 12.1\n\n"])
def test_nordic_is_read_whatever_its_picks_are_like(read, picks):
    origin = " 2021  314 2205  9.5 L  19.425-155.275  1.5  HVO  4 0.1 1.2LHVO".ljust(79) + "1\n"
    events = read((origin + picks) * 2).events
    assert [event[1:7] for event in events] == [(*TRUTH[0], "ML")] * 2
    assert len(read(origin * 2 + picks).events) == (1 if picks else 2)


def test_isc_rows_saved_again_by_a_spreadsheet_are_still_the_iscs(read):
    assert_true(read(ISC.replace(",", ";").replace("EVENTID", '"EventID"')))


def test_the_iscs_first_magnitude_is_found_in_any_order_of_columns(read):
    lines = ISC.replace("MAG \n", "MAG,AUTHOR,TYPE,MAG\n").split("\n")[2:7]
    parsed = read("\n".join(",".join(line.split(",")[::-1]) for line in lines))
    assert_true(parsed)
    assert parsed.events[0][6:8] == ("ML", "ke")


def test_a_review_status_may_be_in_full_width_letters(read):
    wide = {code: code + 0xFEE0 for code in range(ord("A"), ord("z") + 1)}
    words = [word.translate(wide) for word in ("Rejected", "reviewed", "AUTOMATIC", "")]
    events = read(FRAME.assign(status=words).to_csv()).events
    assert [event.review_status for event in events] == ["reviewed", "automatic", None]


def test_an_isc_event_may_have_no_magnitude(read):
    parsed = read(ISC.replace(",HVO ,ML , 1.2,NEIC ,mb , 3.3", ""))
    assert [event.magnitude for event in parsed.events] == [None, -0.4, 2.1, 0.9]


@pytest.mark.parametrize("start", ["DATA_TYPE BULLETIN IMS1.0:short\nA bulletin\n", ""])
def test_a_bulletin_gives_the_prime_authors_magnitude(read, start):
    def origin(author, number):
        place = f"{19.425:22.4f}{-155.275:10.4f}{1.5:22}"
        return f"2021/03/14 22:05:09.50{place}{'ke':>41} {author}{number:15}"

    lines = [
        f"{start}Event      901 Hawaii\n",
        "   Date       Time        Err   RMS Latitude Longitude",
        *(origin("HVO", 11), origin("ISC", 12), " (#PRIME)\n"),
        "Magnitude  Err Nsta Author      OrigID",
        *(f"ML     3.3          HVO{11:15}", f"mb     1.2          ISC{12:15}", "\nSTOP\n"),
    ]
    assert read("\n".join(lines)).events[0].magnitude == 1.2


def test_a_pyrocko_position_may_be_shifted_from_a_reference(read):
    text = FORMATS["Pyrocko events: YAML"].replace("lat: 19.425", "lat: 19.4\nnorth_shift: 2780")
    assert read(text).events[0].latitude == pytest.approx(19.425, abs=1e-5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600), "version 7.3"),
        (mat(np.ones((4, 3))), "0 ZMAP catalogues"),
        (mat(ZMAP)[:-9], "damaged"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), r"R data file.*write\.csv"),
        (FRAME.to_parquet()[:-9], "cut off"),
        (FRAME.drop(columns="magnitude").to_parquet(), "no magnitude column among: time, lat"),
    ],
    ids=range(6),
)
def test_what_holds_no_catalogue_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("name", FORMATS)
def test_the_limit_on_rows_holds(read, monkeypatch, name):
    monkeypatch.setattr("bslope.catalog.readers.limits.MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        read(FORMATS[name])


def repeated_in_ods(rows, columns):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" office:value="1.25"/>'
    return ods(f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (repeated_in_ods(10**9, 1), "limit"),
        (repeated_in_ods(1, 2000), "1,000 columns"),
        (repeated_in_ods(1000, 1000), "bytes once unpacked"),
        (mat(np.tile(ZMAP, (1000, 1)), compressed=True), "bytes once unpacked"),
        (pd.concat([FRAME] * 100).assign(id="x" * 1000).to_parquet(), "bytes once unpacked"),
        (pd.DataFrame(np.ones((1, 1001))).rename(columns=str).to_parquet(), "1,000 columns"),
    ],
    ids=range(6),
)
def test_a_small_file_cannot_unpack_past_the_limits(read, monkeypatch, content, cause):
    monkeypatch.setattr("bslope.catalog.readers.limits.MAX_BYTES", len(content) + 50_000)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_workbook_with_a_cell_in_each_far_corner_cannot_take_the_process_down(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match="limit"):
        read(saved(book.save))
