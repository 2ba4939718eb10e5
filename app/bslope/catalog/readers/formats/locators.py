"""What locators and agencies write. `records` reads them all."""

import math
import re

from bslope.catalog.readers.cells import read_number
from bslope.catalog.readers.formats.records import Fields, Format
from bslope.catalog.readers.table import Heading

_METRES_PER_DEGREE = 111_195
_NUMBER = r"(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|(?i:nan)|\*+)"
_MONTH_TO_MINUTE = (
    r"(?P<month>[ 0][1-9]|1[0-2])(?P<day>[ 0-3]\d){}(?P<hour>[ 0-2][ \d])(?P<minute>[ 0-6]\d)"
)
_GAP = r"[ \t]+"
_TIME = _GAP.join(rf"(?P<{part}>\d\d?)" for part in ("month", "day", "hour", "minute"))
_TIME = rf"(?P<year>\d\d(?:\d\d)?){_GAP}{_TIME}{_GAP}(?P<second>-?[\d.]+)"


def _numbers(names: str) -> str:
    return "".join(f"{_GAP}(?P<{name}>{_NUMBER})" for name in names.split())


def _entries(value: str, **patterns: str) -> str:
    """Values that follow their keys, in any order or not at all. `{}` is the value."""
    found = (key.format(f"(?P<{name}>{value})") for name, key in patterns.items())
    return "".join(rf"(?=(?:[\s\S]*?{entry})?)" for entry in found)


def _card(fields: Fields) -> None:
    """A blank 0 is left out, and so is the W of a longitude."""
    for name in ("hour", "latitude", "longitude"):
        fields[name] = fields[name] or "0"
    fields["longitude_side"] = fields["longitude_side"] or "W"
    number = fields.get("id", "")
    fields["id"] = number.lstrip("0") if number.isdigit() and len(fields["year"]) == 4 else ""


def _jma(fields: Fields) -> None:
    # From -1.0 down, a letter stands for the sign and the first digit.
    fields["magnitude"] = re.sub("^[ABC]", lambda a: f"-{ord(a[0]) - 64}", fields["magnitude"])
    kinds = {"3": "other event", "4": "eruption", "5": "low frequency"}
    fields["event_type"] = kinds.get(fields["event_type"], "")


def _css(fields: Fields) -> None:
    fields["id"] = "" if fields["id"] == "-1" else fields["id"]


def _nonlinloc(fields: Fields) -> None:
    fields["id"] = "" if fields["id"] == "None" else fields["id"]
    if fields["_transform"] == "NONE":  # then these are kilometres on its grid
        fields.update(latitude="", longitude="", depth="")


def _pyrocko(fields: Fields) -> None:
    """A position may be given in metres from a reference point."""
    north, east = (read_number(fields[name] or "0") for name in ("_north", "_east"))
    if (north or east) and abs(latitude := read_number(fields["latitude"])) < 90:
        width = _METRES_PER_DEGREE * math.cos(math.radians(latitude))
        fields["latitude"] = f"{latitude + north / _METRES_PER_DEGREE:.6f}"
        fields["longitude"] = f"{read_number(fields['longitude']) + east / width:.6f}"


_HYPOINVERSE = _MONTH_TO_MINUTE.format("") + (
    r"[- \d]{3}\d(?:[ \d]{2}[ NS][ \d]{3}\d[ \d]{3}[ EW][ \d]{3}\d[- \d]{4}\d| {20}| *$)"
)
# Not shadow lines, the line that ends an event, or phases, which start with a station.
_ARCHIVE_EVENT = r"(?![$#%A-Za-z]| {4}|.{0,11}[A-Za-z]{2})[^\d\n]*\d.*"
_HYPO71_TIME = r" ?(?P<year>\d{4}|[ \d]\d)" + _MONTH_TO_MINUTE.format(" ")
_HYPO71 = Format(
    "Hypo71",
    _HYPO71_TIME + r"(?P<second>[- \d]{3}\.\d\d)"
    r"(?P<latitude>[ \d]{3})(?:(?P<latitude_side>[NSns])|[- ])(?P<latitude_minutes>[ \d]{2}\.\d\d)"
    r"(?P<longitude>[ \d]{4})(?:(?P<longitude_side>[EWew])|[- ])"
    r"(?P<longitude_minutes>[ \d]{2}\.\d\d)(?P<depth>[- \d]{4}\.\d\d)"
    r"(?:[ *](?P<magnitude_type>[ A-Za-z])(?P<magnitude>[- \d.]{5})| *$)",
    "id 84-93",
    mend=_card,
    note="longitudes that are not marked E are west, as this format has it",
)
_PYROCKO_DIVIDER = r"---(?:-+| !\w*\.?Event)[ \t]*$"
_PYROCKO_KEYS = {
    **{name: name for name in ("time", "depth", "magnitude", "magnitude_type")},
    "id": "name",
    "latitude": "lat(?:itude)?",
    "longitude": "lon(?:gitude)?",
    "_north": "north_shift",
    "_east": "east_shift",
}

FORMATS = (
    Format(
        "a hypoDD phase file",
        rf"[ \t]*#[ \t]*{_TIME}{_numbers('latitude longitude depth magnitude _eh _ez _rms')}"
        rf"{_GAP}(?P<id>\S+)[ \t]*$",
        record=r"[ \t]*#[ \t]*\d.*",
        signature=rf"^[ \t]*#[ \t]*\d{{2,4}}({_GAP}\d\d?){{4}}({_GAP}{_NUMBER}){{8}}{_GAP}\S+ *$",
    ),
    Format(
        "NonLinLoc",
        _entries(
            r"[^\s\"]+",
            id=r"PUBLIC_ID\s+{}\s",
            status=r'"(?=REJECTED){}"',
            _transform=r"^[ \t]*TRANSFORM\s+{}\s",
            # Each magnitude is followed by its number of readings.
            Mamp=r"\sMamp\s+{}\s+[1-9]",
            Mdur=r"\sMdur\s+{}\s+[1-9]",
        )
        + rf'(?!.*"ABORTED")(?>[\s\S]*?GEOGRAPHIC)\s+OT\s+{_TIME}\s+Lat{_numbers("latitude")}'
        + rf"\s+Long{_numbers('longitude')}\s+Depth{_numbers('depth')}[\s\S]*END_NLLOC",
        record=r'[ \t]*NLLOC\s+".*(?:\n(?![ \t]*NLLOC\s).*)*',
        signature=r'^[ \t]*NLLOC\s+"',
        mend=_nonlinloc,
        headings={name: Heading(name, "magnitude", scale=name) for name in ("Mamp", "Mdur")},
    ),
    Format(
        "NonLinLoc's Hypo71 summary",  # east is positive, and the minutes have a sign too
        _HYPO71_TIME + r" +(?P<second>-?\d+\.\d\d) *(?P<latitude>-?\d+) +"
        r"(?P<latitude_minutes>-?\d+\.\d\d) *(?P<longitude>-?\d+) +"
        r"(?P<longitude_minutes>-?\d+\.\d\d) +(?P<depth>-?\d+\.\d\d) +(?P<magnitude>-?\d+\.\d\d)",
        signature=r"^ *DATE +ORIGIN +LAT +LONG +DEPTH +MAG NO DM GAP M .*\n+ \d{6} \d{4} .{8} "
        r"|^ \d{6} \d{4} [ \d.]{5}.{0,12}[- ]\d+ +-\d+\.\d\d[- \d]+\.\d\d ",
        headings={"longitude": Heading.of("longitude east")},
    ),
    _HYPO71._replace(
        signature=r"(?i:^ *DATE +ORIGIN +LAT *(?P<latitude_side>[NS]?) +LONG? *"
        r"(?P<longitude_side>[EW]?) +DEPTH +MAG\b)",
        note="",
    ),
    Format(
        "Pyrocko events",
        _entries(
            r"[^#\n]*", **{name: f"^{key}(?: ?=|:){{}}" for name, key in _PYROCKO_KEYS.items()}
        ),
        record=rf"\w+(?: ?=|:).*(?:\n(?!{_PYROCKO_DIVIDER}).*)*",
        signature=r"\A(?![\s\S]*^(?![-#%\s]|\w+( ?=|:)).+\n)"  # no line of another kind
        r"(?=[\s\S]*^lat(itude)?( ?=|:))[\s\S]*^time( ?=|:)",
        mend=_pyrocko,
        headings={"depth": Heading.of("depth (m)")},
    ),
    _HYPO71,
    Format(
        "HypoInverse",
        r"(?P<year>(?:1[89]|20)\d\d)" + _HYPOINVERSE,
        "second 13-16/100, latitude 17-18, latitude_side 19, latitude_minutes 20-23/100, "
        "longitude 24-26, longitude_side 27, longitude_minutes 28-31/100, depth 32-36/100, "
        "id 137-146",
        (  # the preferred one, or else the coda, amplitude or external one
            "magnitude 148-150/100, magnitude_type 147, _weight 151-154",
            "magnitude 71-73/100, magnitude_type 118=D, _weight 101-104",
            "magnitude 37-39/100, magnitude_type 122=X, _weight 97-100",
            "magnitude 124-126/100, magnitude_type 123, _weight 127-129",
        ),
        _ARCHIVE_EVENT,
        mend=_card,
    ),
    Format(
        "HypoInverse with two-digit years",
        r"(?P<year>[ \d]\d)" + _HYPOINVERSE,
        "second 11-14/100, latitude 15-16, latitude_side 17, latitude_minutes 18-21/100, "
        "longitude 22-24, longitude_side 25, longitude_minutes 26-29/100, depth 30-34/100",
        (
            "magnitude 68-69/10, magnitude_type=D, _weight=0",
            "magnitude 35-36/10, magnitude_type=X, _weight=0",
        ),
        _ARCHIVE_EVENT,
        mend=_card,
    ),
    Format(
        "hypoDD locations",  # offsets and errors that overflow their width run into one another
        rf"[ \t]*(?P<id>\d+){_numbers('latitude longitude depth')}"
        rf"(?:(?:{_GAP}{_NUMBER}){{6}}|(?=.{{0,99}}\*)[-\d.* ]{{1,99}}?){_GAP}(?=\d{{4}}){_TIME}"
        rf"{_numbers('magnitude')}(?:{_GAP}{_NUMBER}){{1,7}}[ \t]*$",
    ),
    Format(
        "GrowClust",
        rf"[ \t]*(?=\d{{4}}){_TIME}{_numbers('id latitude longitude depth magnitude')}"
        rf"(?:{_GAP}\d+){{6}}(?:{_GAP}{_NUMBER}){{8}}[ \t]*$",
    ),
    Format(
        "NEIC's PDE list",  # the first contributed magnitude, or else mb or Ms
        r" ?PDE[-\w ]{3}(?P<year>\d{4}) " + _MONTH_TO_MINUTE.format("") + r"(?P<second>[ \d.]{5}).."
        r"(?P<latitude>[- \d.]{7})(?P<longitude>[- \d.]{8})(?P<depth>[ \d]{3})"
        r"(?:.{9,50}?(?P<magnitude>-?\d\.\d\d)(?P<magnitude_type>[A-Za-z]{2}))?",
        magnitudes=("magnitude 55-57, magnitude_type=mb", "magnitude 60-62, magnitude_type=Ms"),
    ),
    Format(
        "JMA's hypocentre records",
        r"[JUI](?P<year>\d{4})" + _MONTH_TO_MINUTE.format("") + r"[ \d]{8}[- \d]{28}",
        "second 14-17/100, latitude 22-24, latitude_minutes 25-28/100, longitude 33-36, "
        "longitude_minutes 37-40/100, depth 45-49/100, magnitude 53-54/10, magnitude_type 55, "
        "event_type 61",
        record=r"[JUI].*\d.*",  # the other lines are of stations
        mend=_jma,
        headings={"hour": Heading.of("hour (JST)"), "longitude": Heading.of("longitude east")},
    ),
    Format(
        "Antelope's origin table",
        r"(?:[- \d]{4}\.\d{4} ){3}[- \d]{11}\.\d{5}(?: [- \d]{7}\d){3} ",
        "latitude 1-9, longitude 11-19, depth 21-29, time 31-47, id 58-65, event_type 109-110",
        (
            "magnitude 163-169, magnitude_type=ml",
            "magnitude 129-135, magnitude_type=mb",
            "magnitude 146-152, magnitude_type=ms",
        ),
        mend=_css,
        last_of_each_id=True,
    ),
)
