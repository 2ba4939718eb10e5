"""Three invented events, which most tests write in one more way."""

from datetime import UTC, datetime

from bslope.catalog.event import Event
from bslope.catalog.files import naming, read_path
from bslope.catalog.readers.options import FileOptions


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


EVENTS = [
    Event("a1", utc(2021, 3, 14, 10, 15, 0), 28.5, -17.8, 10.5, 1.2, "ML"),
    Event("a2", utc(2021, 3, 15, 23, 5, 10), 28.61, -17.9, None, -0.3, "Md"),
    Event("a3", utc(2021, 4, 2, 0, 5, 10), 28.7, -17.85, 2.0, 2.0, "ML"),
]
HEADER = "id,time,latitude,longitude,depth,magnitude,magType,place\n"
ROWS = (
    "a1,2021-03-14T10:15:00Z,28.5,-17.8,10.5,1.2,ML,Montaña Alta\n"
    "a2,2021-03-15T23:05:10Z,28.61,-17.9,,-0.3,Md,Sea\n"
    "a3,2021-04-02T00:05:10Z,28.7,-17.85,2,2,ML,West of the old cone\n"
)
CSV = HEADER + ROWS


def read_file(path, **options):
    """Every row of one file, in its order."""
    with naming(path):
        return read_path(path, FileOptions(**options)).parsed()


def sizes(parsed):
    return [(event.time, event.magnitude) for event in parsed.events]


SIZES = [(event.time, event.magnitude) for event in EVENTS]
