"""Tables that could be read wrongly without a word, and the advice given when bslope stops."""

import re
from datetime import timedelta

import pytest

from bslope.errors import InputError
from tests.catalog.readers.written import assert_true, written
from tests.catalog.samples import ROWS, SIZES, sizes, utc

PLACE = "{lat},{lon},{z},{m}"
ARC = "19,{lat_min:.2f},-155,{lon_min:.2f},{z},{m}"


def advice(read, text, **options):
    """The options that each way out in the refusal stands for."""
    with pytest.raises(InputError) as refusal:
        read(text, **options)
    flags = re.findall(r'--([a-z-]+) ("[^"]+"|\S+)', str(refusal.value))
    return [{flag.replace("-", "_"): value.strip('"')} for flag, value in flags]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,time_orig,lat_orig,long_orig,depth,mag", "{t:%F},{t:%T.%f}," + PLACE),
        ("date,hhmm,sec,lat,lon,depth,mag", "{t:%Y%m%d},{t:%H%M},{s}," + PLACE),
        ("yymmdd,HrMn,sec,lat,lon,depth,mag", "{t:%y%m%d},{t:%-H%M},{s}," + PLACE),
        ("time,sec,evla,evlo,evdp,mag", "{t:%F %R},{s}," + PLACE),
        (",lat,lon,depth,mag", "{t}," + PLACE),
        ("time,Lat_deg,Lat_min,Lon_deg,Lon_min,depth,mag", "{t}," + ARC),
        ("time,Lat_deg,Lat_min,Lon_deg,Lon_min,depth,mag\n,,min,,min,km,", "{t}," + ARC),
        ("time,lat,min,lon,min,depth,mag", "{t}," + ARC),
        ("time,lat,h1,lon,h2,depth,mag", "{t},{lat},N,{west},W,{z},{m}"),
        ("time,lat,lon,depth,mag,E/W", "{t},{lat},{west},{z},{m},w"),
        ("time,lat,lon,Depth/km,mag", "{t},{lat},{lon},{z}e3,{m}"),
        ("time,lat,lon,depth,Mamp,Mdur", "{t}," + PLACE + ",-9.9"),
        ("Fecha,Hora,Lat,Long,Prof.,,\n(km),Mag", "{t:%d/%m/%Y},{t:%T.%f}," + PLACE),
        ("Tarih,Saat,Enlem,Boylam,Derinlik,xM,ML", "{t:%Y.%m.%d},{t:%T.%f}," + PLACE + ",0"),
        ("time,lat,lon,depth,ML,x (m),NS", "{t}," + PLACE + ",{n}e-2,4"),
        ("time,phase,lat,lon,depth,mag", "{t},S," + PLACE),
        ("date,time,lat,lon,depth,mag,orig_time", "{t:%F},{t:%T.%f}," + PLACE + ",{t:%F %R}"),
        ("date,hhmm,sec,lat,lon,depth,mag", "{t:%Y%m%d}.0,{t:%H%M}.0,{s}," + PLACE),
        ("time,lat,lon,depth,mag,lat_min,lon_min", "{t}," + PLACE + ",19,-156"),
        ("time,lat,lon,depth,mag,updated,stla,stlo", "{t}," + PLACE + ",{t},{lat},{lon}"),
        (
            "    DATE        TIME     LAT.     LONG.  DEPTH   MAG",
            "{t:%Y %b %d}   {t:%H %M} {s:05.2f} {lat} {lon}   {z}   {m:4}",
        ),
    ],
)
def test_every_column_that_a_value_is_spread_over_is_read(read, header, row):
    assert_true(read(written(header, row)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,klukka,lat,lon,depth,mag", "{t:%F},{t:%T.%f}," + PLACE),
        ("date,k,lat,lon,depth,mag", "{t:%F},{t:%H%M%S.%f}," + PLACE),
        ("time,klukka,lat,lon,depth,mag", "{t:%F},{t:%T.%f}," + PLACE),
        ("dagur,time,lat,lon,depth,mag", "{t:%F},{t:%T.%f}," + PLACE),
        ("to_timestamp,lat,lon,depth,mag", "{t}," + PLACE),
        ("time,phi,lambda,depth,mag", "{t}," + PLACE),
        ("time,x,y,depth,mag", "{t},{lon},{lat},{z},{m}"),
        ("time,lat_best,lon_best,depth_best,mag", "{t}," + PLACE),
        ("time,lat,a,lon,b,depth,mag", "{t}," + ARC),
        ("time,lat,lon,side,depth,mag", "{t},{lat},{west},W,{z},{m}"),
        ("time,lat,lon,depth,mag_final,Mc", "{t}," + PLACE + ",0.8"),
        ("time,lat,lon,depth,MAG,MAG", "{t}," + PLACE + ",3.3"),
        ("DT,X,Y,Z,COA,ML", "{t},{lon},{lat},{z},3.1,{m}"),
        ("", "{t:%F}\t{t:%T.%f}\t{lat}\t{lon}\t{z} km\t{m}"),
        ("", "{t:%Y%m%d} {t:%_H%M}{s100:04} {lat} {lon} {z} {m} 0.2"),
        ("Etna,,,,", "{t}," + PLACE),
        ("q,r,s,u,v", "{t}," + PLACE),
        ("", "{t:%Y %m %d %H %M} {s} 77 {lat} {lon} {z} {m} 0.05"),
        ("", "{t:%Y%m%d %H%M} {s} {lat} {lon} {z} {m}"),
    ],
)
def test_a_refusals_own_advice_gives_the_right_events(read, header, row):
    text = written(header, row)
    assert_true(read(text, **advice(read, text)[0]))


def test_x_is_the_longitude_also_where_it_could_be_a_latitude(read):
    text = "time,X,Y,mag\n2021-03-14,-17.843,28.571,1.2\n"
    assert read(text, **advice(read, text)[0]).events[0][2:4] == (28.571, -17.843)


def test_a_doubtful_column_can_be_ignored(read):
    text = written("date,klukka,mag", "{t:%F},{t:%T},{m}")
    assert read(text, **advice(read, text)[1]).events[0].time == utc(2021, 3, 14)


def test_further_advice_keeps_what_was_settled(read):
    text = written("when,lat,lon,depth,ML,Md", "{t}," + PLACE + ",3.3")
    (first,) = advice(read, text)
    (second,) = advice(read, text, **first)
    assert second == {"columns": "time=when,magnitude=ML"}
    assert_true(read(text, **second))


@pytest.mark.parametrize("tally", [lambda day: day / 10, lambda day: "0.5" * (day < 13)])
def test_a_tally_beside_the_data_is_not_the_magnitude(read, tally):
    rows = (f"2021-03-{day},{day % 7 / 4},{tally(day)}\n" for day in range(10, 30))
    assert advice(read, "date,Md,M\n" + "".join(rows))[0] == {"columns": "magnitude=Md"}


def test_columns_that_only_sound_like_a_time_or_a_place_stop_nothing(read):
    header = "date,mag,estimate,origin_id,time_zone,latency,long_period,depth_error,duration"
    text = written(header, "{t:%F},{m},{n},{n},9,{z},{m},{z},00:01:{t:%S}")
    assert len(read(text).events) == 4


def test_longitudes_with_no_hemisphere_get_a_note_whose_advice_works(read):
    header = "time                              Lat(D M)  Lon(D M)  depth  mag"
    row = "{t:%FT%T.%f}        19 {lat_min:05.2f}  155 {lon_min:05.2f}  {z}   {m:4}"
    parsed = read(written(header, row))
    assert parsed.events[0].longitude == pytest.approx(155.275)
    assert_true(read(written(header, row), columns=re.search('"(.*)"', parsed.notes[0])[1]))


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("time,a,b,c,mag", "{t}," + PLACE, "time,lat,lon,depth,mag"),
        ("time,lat,lon,depth,Md,M", "{t}," + PLACE + ",3.3", "time,lat,lon,depth,mag"),
        ("time,mag,b,c,d", "{t}," + PLACE, "time,lat,lon,depth,mag"),
        ("time mag", "{t:%F %T.%f} {lat} {lon} {z} {m}", "date,time,lat,lon,depth,mag"),
    ],
)
def test_a_list_of_names_wins_over_a_half_recognised_header(read, header, row, names):
    assert_true(read(written(header, row), columns=names))


def test_a_list_of_names_meant_for_other_files_leaves_a_whole_header_alone(read):
    text = written("time,lat,lon,depth,mag", "{t}," + PLACE)
    assert_true(read(text, columns="time,lat,lon,mag,depth"))


def test_a_pair_wins_even_over_a_fuller_column_and_a_misspelt_one_is_reported(read):
    text = "time,mag,Md\n2021-03-14,1.5,\n"
    assert read(text, columns="magnitude=Md").events[0].magnitude is None
    assert "'Mdd', but no heading" in read(text, columns="magnitude=Mdd").notes[0]


def test_the_format_and_the_columns_are_told(read):
    parsed = read(written("Date;Time;Md;RMS;;Place", "{t:%F};{t:%T};{m};0.1;;Sea"))
    assert parsed.read_as == (
        "semicolon-separated text; used time=Date+Time, magnitude=Md; ignored RMS, Place",
    )


def test_pst_is_pacific_only_where_the_file_shows_it(read):
    text = "time,lat,lon,mag\n2021-01-14 20:00 PST,14.0,121.0,2.1\n"
    asia, america = advice(read, text)
    assert read(text, **asia).events[0].time == utc(2021, 1, 14, 12)
    for parsed in (
        read(text, **america),
        read(text.replace("14.0,121", "46.2,-122")),
        read(text + "2021-07-14 20:00 PDT,,,1\n"),
    ):
        assert parsed.events[0].time == utc(2021, 1, 15, 4)


def test_an_offset_moves_only_times_that_name_no_zone(read):
    parsed = read("time,mag\n2021-03-14 09:00:00,1\n2021-03-14T09:00:00Z,2\n", utc_offset=9)
    assert [event.time.hour for event in parsed.events] == [0, 9]


def test_minus_five_is_a_placeholder_outside_the_laboratory(read):
    text = "time,mag\n2021-03-14,-5\n2021-03-15,{}\n"
    assert read(text.format(0.4)).events[0].magnitude is None
    assert read(text.format(-5.2)).events[0].magnitude == -5


@pytest.mark.parametrize(
    ("clock", "seconds"), [("60;4.5", 3604.5), ("20;62.5", 1262.5), ("10;-0.2", 599.8)]
)
def test_minutes_and_seconds_carry_over(read, clock, seconds):
    moment = utc(2021, 3, 14, 23) + timedelta(seconds=seconds)
    assert read(f"yr;mo;dy;hr;mi;se;mag\n2021;3;14;23;{clock};1\n").events[0].time == moment
    assert read(f"time;mag\n2021-03-14 23:{clock.replace(';', ':')};1\n").events[0].time == moment


def test_a_row_may_omit_only_cells_that_can_be_empty(read):
    rows = ["2021-03-14,5,1.2,0.1,Sea,\n"] * 9
    header = "time,depth,mag,rms,remark,strike\n"
    assert not read("".join([header, "2021-03-15,5,1.3,0.1,Sea\n", *rows])).unreadable
    for lost in ("2021-03-15,1.3,0.1,Sea,\n", "2021-03-15,5,1.\n"):
        assert read("".join([header, *rows, lost])).unreadable == {"wrong number of fields": 1}


def test_an_id_past_the_limit_is_reported(read):
    parsed = read(ROWS.replace("a2", "a" * 201), columns="id,time,lat,lon,depth,mag")
    assert sizes(parsed) == SIZES
    assert "1 ids are longer than the limit of 200" in parsed.notes[0]


def test_a_file_too_large_for_memory_gets_a_message(read, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("bslope.catalog.readers.detect.as_utf8", exhausted)
    with pytest.raises(InputError, match="catalogue: too large for the free memory"):
        read(ROWS)


def test_a_marker_for_no_position_does_not_turn_west_into_east(read):
    rows = ["2021-03-14,19.4,155.2,1", "2021-03-15,19.4,155.3,1", "2021-03-16,-999,-999,1"]
    events = read("\n".join(["time,Lat N,Lon W,mag", *rows])).events
    assert [event.longitude for event in events] == [-155.2, -155.3, None]


@pytest.mark.parametrize(
    ("header", "row", "options", "time"),
    [
        ("yymmdd,hhmmss", "030115,041500", {"date_order": "ymd"}, utc(2003, 1, 15, 4, 15)),
        ("date,time", "2011-10-10T00:00:00+09:00,04:15:00", {}, utc(2011, 10, 9, 19, 15)),
        (
            "date,time",
            "2011-10-10 00:00:00+09:00,04:15:00",
            {"utc_offset": 9},
            utc(2011, 10, 9, 19, 15),
        ),
    ],
)
def test_a_date_beside_a_clock_keeps_its_day(read, header, row, options, time):
    assert read(f"{header},mag\n{row},1.2\n", **options).events[0].time == time
