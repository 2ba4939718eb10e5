"""What the agencies' parsers share.

A parser raises InputError for a body that is not its format, since taking an error page for an
empty list would look as if every event had been deleted.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from bslope.catalog.readers.events import Parsed, events_of_reply
from bslope.catalog.readers.formats.delimited import one_row_to_a_line, split_table
from bslope.catalog.readers.formats.json_records import feature_table, features_of, load_json
from bslope.catalog.readers.formats.text import tidy, top_lines
from bslope.catalog.readers.table import Heading, Table
from bslope.catalog.text import quoted, words_of
from bslope.errors import InputError
from bslope.sources.base import SourceError
from bslope.sources.fetching.http import Http, Reply

Read = TypeVar("Read")

_REQUIRED_ROLES = {"id", "time", "latitude", "longitude", "magnitude"}


class ColumnMap:
    """What each of an agency's columns holds. Case, spaces and punctuation do not count.

    A column that is not named here is ignored. Of two with one role, the first named is used.
    """

    def __init__(self, roles: dict[str, str], scales: dict[str, str] | None = None) -> None:
        """`scales` gives the magnitude type of a column that is named for one."""
        self._known = {
            _key(name): Heading(name, role, rank, scale=(scales or {}).get(name))
            for rank, (name, role) in enumerate(roles.items())
        }
        self.required = _REQUIRED_ROLES | ({"date"} & set(roles.values()))

    def fits(self, names: Sequence[str]) -> bool:
        return self.required <= {heading.role for heading in self.headings(names)}

    def headings(self, names: Sequence[str]) -> list[Heading]:
        return [
            self._known.get(_key(name), Heading(name))._replace(name=name, words=words_of(name))
            for name in names
        ]


def _key(name: str) -> str:
    return "".join(words_of(name))


def delimited_table(data: bytes, format_name: str, separator: str, columns: ColumnMap) -> Table:
    """One line of names, then rows. Only where commas separate may a cell be quoted."""
    text, quotes = tidy(data.decode(errors="replace").encode()), separator == ","
    text = one_row_to_a_line(text, separator) if quotes else text
    (_, header), (start, _), *_ = *top_lines(text), *[(len(text), "")] * 2
    names = [name.strip() for name in header.split(separator)]
    if not columns.fits(names):
        raise wrong_format(format_name, text.decode())
    last = text[start:].rpartition(b"\n")[2].decode()
    # A whole reply may lack its last line end too, as INGV's does.
    if last.strip() and last.count(separator) < len(names) - 1:
        raise InputError(f"the reply is cut off in the row {quoted(last)}")
    return split_table(text, start, separator, columns.headings(names), quotes=quotes)


def geojson_events(data: bytes, columns: ColumnMap) -> Parsed:
    text = tidy(data).decode(errors="replace")
    features = features_of(load_json(text)) if text.lstrip().startswith("{") else None
    if features is None:
        raise wrong_format("GeoJSON", text)
    return events_of_reply(feature_table(features, columns.headings, from_service=True))


def wrong_format(format_name: str, text: str) -> InputError:
    start = text.lstrip()
    found = f"one that starts {quoted(start)}" if start else "an empty one"
    return InputError(f"expected a reply in {format_name}, but got {found}")


def read_body(http: Http, reply: Reply, parse: Callable[[bytes], Read]) -> Read:
    """Refuses a body that is empty or visibly cut."""
    if not reply.body.strip():
        raise SourceError(f"{http.name} sent an empty reply.")
    if reply.body.lstrip()[:15].lower().startswith((b"<!doctype html", b"<html")):
        raise SourceError(f"{http.name} sent an HTML page instead of events.")
    try:
        return parse(reply.body)
    except InputError as error:
        cause = http.printable(str(error))
        raise SourceError(f"{http.name} sent an unreadable reply: {cause}.") from None
