"""Four invented events, in each format that a locator, a spreadsheet or a library writes."""

import io
import json
import zipfile
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt

from tests.catalog.samples import utc

# Time, latitude, longitude, depth and magnitude.
TRUTH = [
    (utc(2021, 3, 14, 22, 5, 9, 500_000), 19.425, -155.275, 1.5, 1.2),
    (utc(2021, 3, 15, 3, 7, 41), 19.405, -155.285, 2.5, -0.4),
    (utc(2021, 3, 16, 11, 0, 2, 250_000), 19.415, -155.255, 0.5, 2.1),
    (utc(2021, 3, 17, 9, 30, 0), 19.435, -155.265, 3.5, 0.9),
]
NAMES = ["time", "latitude", "longitude", "depth", "magnitude"]
FRAME = pd.DataFrame(TRUTH, columns=NAMES)


def assert_true(events):
    events = list(getattr(events, "events", events))
    assert [event.time for event in events] == [event[0] for event in TRUTH]
    numbers = [value for event in events for value in event[2:6]]
    assert numbers == pytest.approx([value for event in TRUTH for value in event[1:]])


def written(header, row, footer=""):
    """`row` is a template. Its names that end in 100 are hundredths."""

    def line(n, t, lat, lon, z, m):
        values = {"lat": lat, "lon": lon, "west": -lon, "z": z, "m": m}
        values |= {"lat_min": lat % 1 * 60, "lon_min": -lon % 1 * 60, "metres": z * 1000}
        values |= {"s": t.second + t.microsecond / 1e6, "tenths": round(m * 10)}
        values |= {"epoch": t.timestamp(), "west_min": lon % -1 * 60}
        return row.format(
            jst=t + timedelta(hours=9),
            n=n,
            t=t,
            **values,
            **{f"{k}100": round(v * 100) for k, v in values.items()},
        )

    return "\n".join([header, *(line(n, *e) for n, e in enumerate(TRUTH, 901)), footer])


def saved(write):
    output = io.BytesIO()
    write(output)
    return output.getvalue()


def zipped(members):
    def write(output):
        with zipfile.ZipFile(output, "w") as archive:
            for name, text in members.items():
                archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)

    return saved(write)


def ods(rows):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Events">{rows}'
        '<table:table-row table:number-rows-repeated="1048570">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def _xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Events")
    for column, name in enumerate(["date", *NAMES]):
        sheet.write(0, column, name)
    for row, (time, *numbers) in enumerate(TRUTH, 1):
        day = (time - utc(1899, 12, 30)).total_seconds() / 86_400
        sheet.write(row, 0, day // 1, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
        sheet.write(row, 1, day % 1, xlwt.easyxf(num_format_str="hh:mm:ss"))
        for column, number in enumerate(numbers, 2):
            sheet.write(row, column, number)
    return saved(book.save)


def mat(matrix, compressed=False):
    variables = {"title": "Events", "faults": np.ones((3, 2)), "a": matrix}
    data = saved(lambda output: scipy.io.savemat(output, variables, do_compression=compressed))
    return b"MATLAB 5.0 MAT-file".ljust(116) + data[116:]  # without the time of writing


ZMAP = np.array([
    [lon, lat, t.year + 0.2, t.month, t.day, m, z, t.hour, t.minute, t.second + t.microsecond / 1e6]
    for t, lat, lon, z, m in TRUTH
])  # fmt: skip
_SPACED = "{t:%Y %_m %_d %_H %_M} {s:6.3f}"
_SUMMARY = (
    "{t:%Y%m%d%H%M}{s100:4}19 {lat_min100:4}155 {lon_min100:4}{z100:5}  0 14 95  3  12"
    + " " * 18
    + "310".ljust(66)
    + "{n:10}L{m100:3}  40"
)
_HYPO71 = "{t:%m%d %_H%M}{s:6.2f} 19-{lat_min:5.2f} 155-{lon_min:5.2f}{z:7.2f}"
_QUALITY = " 14  95  3.0 0.12  0.3  0.6 B"
_KML = written(
    '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>',
    "<Placemark><name>M {m}</name><TimeStamp><when>{t:%FT%T.%f}Z</when></TimeStamp><ExtendedData>"
    '<SchemaData><SimpleData name="mag">{m}</SimpleData><SimpleData name="depth">{z}</SimpleData>'
    "</SchemaData></ExtendedData><Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>",
    "</Folder></kml>",
)
_ODS_WORD = "<table:table-cell office:value-type='string'><text:p>{}</text:p></table:table-cell>"
_ODS_ROWS = written(
    f"<table:table-row>{''.join(map(_ODS_WORD.format, ['date', *NAMES]))}</table:table-row>",
    '<table:table-row><table:table-cell office:date-value="{t:%F}"/>'
    '<table:table-cell office:time-value="PT{t:%H}H{t:%M}M{s}S"/>'
    + "".join(f'<table:table-cell office:value="{{{name}}}"/>' for name in ("lat", "lon", "z", "m"))
    + "</table:table-row>",
)
_PLACE = "<latitude><value>{lat}</value></latitude><longitude><value>{lon}</value></longitude>"
_ORIGIN = '<origin publicID="o{n}"><time><value>{t:%FT%T.%f}Z</value></time>' + _PLACE
_SEISCOMP_ORIGIN = (
    _ORIGIN + '<depth><value>{z}</value></depth><magnitude publicID="m{n}"><magnitude>'
    "<value>{m}</value></magnitude></magnitude></origin>"
)
_SEISCOMP = '<seiscomp xmlns="urn:sc"><EventParameters>', "</EventParameters></seiscomp>"
_BY_TIME = FRAME.set_index("time").rename_axis(None)

# The name that bslope gives the format, then what tells the samples apart.
FORMATS = {
    "HypoInverse: summary": written("", _SUMMARY),
    "HypoInverse: archive": written(
        "",
        _SUMMARY + "\n$1\nKIL1 HV  EHZ IPU0{t:%Y%m%d%H%M} 1199   3100\n$   4\n" + "{n:72}",
    ),
    "HypoInverse: coda only": written("", _SUMMARY.partition("310")[0] + "{m100:3}"),
    "HypoInverse with two-digit years": written(
        "", _SUMMARY.partition("  0 14")[0].replace("%Y", "%y") + " " * 33 + "{tenths:2}"
    ),
    "Hypo71: with its header": written(
        " DATE    ORIGIN    LAT N    LONG W    DEPTH    MAG NO GAP DMIN  RMS  ERH  ERZ QM",
        "{t:%y}" + _HYPO71 + "  {m:5.2f}" + _QUALITY + "1",
    ),
    "Hypo71: Y2000": written(
        "", "{t:%Y}" + _HYPO71.replace("-", " ") + " D{m:5.2f}" + _QUALITY + "  {n:10}"
    ),
    "NonLinLoc's Hypo71 summary": written(
        "  DATE    ORIGIN    LAT      LONG      DEPTH    MAG NO DM GAP M  RMS  ERH  ERZ Q SQD",
        " {t:%y%m%d %H%M} {s:5.2f} 19 {lat_min:5.2f}-155 {west_min:5.2f} {z:6.2f} {m:6.2f} 14  3",
    ),
    "JMA's hypocentre records": written(
        "",
        "J{jst:%Y%m%d%H%M}{s100:04} 005 19{lat_min100:04} 020-155{lon_min100:04} 020{z100:5} 50"
        "{tenths:02}v   511   7276NEAR THE CRATER\n7400000 161207510 1 09 /////",
    ),
    "Antelope's origin table": written(
        "",
        "{lat:9.4f} {lon:9.4f} {z:9.4f} {epoch:17.5f} {n:8} {n:8} {t: %Y%j}   14   14   -1 "
        "      -1       -1 eq      -999.0000 f -999.00       -1 -999.00       -1 {m:7.2f} {n:8}",
    ),
    "hypoDD locations": written(
        "",
        "{n:9} {lat:10.6f} {lon:11.6f} {z:9.3f}  -310.2  44.0  1200.5  12.0 9.5  20.1 "
        + _SPACED
        + " {m:5.2f}  0  0  61  48 -9.000  0.071  1",
    ),
    "GrowClust": written(
        "",
        _SPACED + " {n:9} {lat:9.5f} {lon:10.5f} {z:7.3f} {m:5.2f}  7  2  31  6  40  22  0.02  0.03"
        "  -1.000  -1.000  -1.000  19.40000 -155.20000  5.000",
    ),
    "NonLinLoc": written(
        "",
        'NLLOC "loc/k.{n}" "LOCATED" "Location completed."\nPUBLIC_ID None\n'
        "GEOGRAPHIC  OT {t:%Y %m %d  %H %M} {s:f}  Lat {lat} Long {lon} Depth {z}\n"
        "QUALITY  Pmax 4e+11 RMS 0.1 Nphs 14 Gap 95 Dist 3 Mamp -9.90 0 Mdur {m} 6\n"
        "TRANSFORM  SIMPLE LatOrig 19.4  LongOrig -155.3  RotCW 0\nPHASE ID Ins Cmp\n"
        "KIL1 ? Z ? P U {t:%Y%m%d %H%M} 11.99\nEND_PHASE\nEND_NLLOC\n",
    ),
    "comma-separated text: ISC's": written(
        "<html><body><pre>\nDATA_TYPE EVENT_CATALOGUE\n  EVENTID,TYPE,AUTHOR   ,DATE      ,"
        "TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG ",
        "{n:9},  ke,HVO ,{t:%F,%T.%f}, {lat},{lon}, {z},  ,HVO ,ML , {m},NEIC ,mb , 3.3",
        "\nSTOP\n</pre></body></html>",
    ),
    "Pyrocko events: basic": written(
        "",
        "name = k{n}\ntime = {t:%F %T.%f}\nlatitude = {lat}\nlongitude = {lon}\nmagnitude = {m}\n"
        "depth = {metres}\ncatalog = own\n" + "-" * 44,
    ),
    "Pyrocko events: YAML": written(
        "%YAML 1.1",
        "--- !pf.Event\nlat: {lat}\nlon: {lon}\ntime: '{t:%F %T.%f}'\ndepth: {metres}\n"
        "name: k{n}\nmagnitude: {m}\nmoment_tensor: !pf.MomentTensor\n  magnitude: 3.3",
    ),
    "ZMAP's MATLAB matrix: plain": mat(ZMAP),
    "ZMAP's MATLAB matrix: compressed": mat(ZMAP, compressed=True),
    **{
        f"JSON: {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "split", "index", "table", "records")
    },
    "JSON: indexed by time": _BY_TIME.set_axis(_BY_TIME.index.as_unit("ms").astype(int)).to_json(),
    "JSON: lists": json.dumps({"data": FRAME.astype({"time": str}).to_dict("list"), "count": 4}),
    "comma-separated text: indexed by time": _BY_TIME.to_csv(),
    "comma-separated text: indexed by number": FRAME.to_csv(),
    "Parquet: plain": FRAME.to_parquet(),
    "Parquet: indexed, in single precision": _BY_TIME.astype("float32")
    .tz_convert("Japan")
    .to_parquet(),
    "JSON: with inner objects": json.dumps(
        [
            {"time": str(t), "where": {"lat": y, "lon": x, "depth": z}, "mag": {"value": m}}
            | {"error": {"depth": 9}}
            for t, y, x, z, m in TRUTH
        ]
    ),
    "QuakeML": written(
        '<quakeml xmlns="urn:q"><eventParameters>',
        '<event publicID="e{n}">' + _ORIGIN + "<depth><value>{metres}</value></depth></origin>"
        "<magnitude><mag><value>{m}</value></mag></magnitude></event>",
        "</eventParameters></quakeml>",
    ),
    "SeisComP XML: events": written(
        _SEISCOMP[0],
        _SEISCOMP_ORIGIN
        + '<event publicID="e{n}"><preferredOriginID>o{n}</preferredOriginID></event>',
        _SEISCOMP[1],
    ),
    "SeisComP XML: origins alone": written(_SEISCOMP[0], _SEISCOMP_ORIGIN, _SEISCOMP[1]),
    "KML": _KML,
    "KML: zipped": zipped({"doc.kml": _KML, "icon.png": "x"}),
    "the sheet 'Events': xls": _xls(),
    "the sheet 'Events': ods": ods(_ODS_ROWS),
}
