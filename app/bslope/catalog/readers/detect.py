"""Working out a file's format from its content. Its name is never asked."""

import re
from collections.abc import Callable
from dataclasses import replace

from bslope.catalog.readers import limits
from bslope.catalog.readers.events import Reading, concatenate, events_of_file, finish
from bslope.catalog.readers.formats import (
    containers,
    isolated,
    json_records,
    kml,
    obspy_plugins,
    quakeml,
    records,
    xml,
)
from bslope.catalog.readers.formats.locators import FORMATS
from bslope.catalog.readers.formats.text import as_utf8, tidy
from bslope.catalog.readers.options import FileOptions
from bslope.catalog.readers.table import Table
from bslope.catalog.readers.tables.advice import describe, refuse_if_in_doubt
from bslope.catalog.readers.tables.header import Wanted, position_of
from bslope.catalog.readers.tables.layout import TextTable, table_of_frame
from bslope.catalog.text import quoted
from bslope.errors import InputError

_ISC_HEADER = re.compile(rb'(?im)^(?=[\w ,;\t"]++$)(?=.*EVENTID).*DEPFIX')
_MATLAB_WAY_OUT = "In MATLAB, write ZMAP's matrix with: save('catalogue.mat', 'a', '-v7')"


def read_catalogue(load: Callable[[], bytes], options: FileOptions) -> Reading:
    """`load` gives the bytes, so that nobody holds them while the events are made."""
    try:
        return read_events(read_tables(load(), Wanted(options)), options)
    except InputError as error:
        raise InputError(options.with_own_pairs(str(error))) from None


def read_events(tables: list[Table], options: FileOptions) -> Reading:
    """Empties `tables`, whose cells are let go before ids are made up."""
    parts = []
    while tables:
        refuse_if_in_doubt(tables[0])
        absent = [name for name in options.renames if position_of(name, tables[0].names) is None]
        tables[0].notes.extend(f"--columns names {quoted(n)}, but no heading does" for n in absent)
        parts.append(finish(events_of_file(tables.pop(0), options)))
    return concatenate(parts)


def read_tables(data: bytes, wanted: Wanted) -> list[Table]:
    """One table, or one for each sheet of a workbook."""
    data = containers.unpack(data)
    if containers.is_workbook(data):
        return _workbook_tables(data, wanted)
    if re.match(rb"MATLAB \S+ MAT-file", data):
        return [_matlab_table(data, wanted)]
    if data.startswith(b"PAR1"):
        from bslope.catalog.readers.formats.parquet import parquet_frame

        return [usable(table_of_frame(parquet_frame(data), wanted), wanted)]
    notes: list[str] = []
    data = as_utf8(data, wanted.options.encoding, notes)
    table = _text_table(data, wanted)
    table.notes[:0] = notes
    return [table]


def usable(table: Table, wanted: Wanted) -> Table:
    if table.length and not wanted.is_met_by(table.headings):
        raise InputError(describe(table))
    return table


def _text_table(text: bytes, wanted: Wanted) -> Table:
    text = re.sub(rb"\A\s*```.*\s|\s```\s*\Z", b"", text) if b"```" in text[:100] else text
    text = re.sub(rb"\A//.*\n(?=[\[{])", b"", text) if text.startswith(b"//") else text
    if isc := _ISC_HEADER.search(text, 0, limits.MAX_LINE_LENGTH):
        text = text[isc.start() :].partition(b"\nSTOP")[0]  # out of its web page
    top = text[: limits.MAX_LINE_LENGTH].decode(errors="ignore")
    if not text or text.isspace():
        raise InputError("the file is empty")
    if re.match(r"\s*(?:\{\s*[\"}]|\[\s*[\[\]{])", top):
        return _json_table(text.decode(), wanted)
    is_page = re.match(r"(?i)\s*<(?:!doctype html|html|head|body|table)\b", top)
    is_xml = re.match(r"\s*<(?:\?xml|!|[\w:]+\s+xmlns|(?:\w+:)?(?:quakeml|seiscomp|kml))", top)
    if is_xml and not is_page:
        return _xml_table(text.decode(), wanted)
    if table := records.signed_table(FORMATS, text, top):
        headings = wanted.renamed(table.headings)  # the user may choose among what it has read
        return replace(
            table, columns=[replace(c, heading=headings[c.position]) for c in table.columns]
        )
    if is_page:
        raise InputError("this is a web page, not a catalogue; the download may have failed")
    layout = TextTable(text, wanted)
    is_bulletin = obspy_plugins.SIGNATURE.search(top[:5000])
    table = (
        (obspy_plugins.obspy_table(text.decode()) if is_bulletin else None)
        or layout.as_named()
        or records.fitting_table(FORMATS, text, top)
        or layout.as_guessed()
        or (obspy_plugins.obspy_table(text.decode()) if wanted.magnitude else None)
    )
    if table is None:
        raise InputError(describe(layout.sample()))
    return table


def _xml_table(text: str, wanted: Wanted) -> Table:
    elements = xml.elements(text)
    root = next(elements)
    if root.tag != "kml":
        return quakeml.event_table(root, elements)
    table = json_records.feature_table(kml.features(elements), wanted.headings)
    return usable(replace(table, format="KML"), wanted)


def _json_table(text: str, wanted: Wanted) -> Table:
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):
        text = "[" + ",\n".join(re.findall(r"\S.*", text)) + "]"  # one object to a line
    document = json_records.load_json(text)
    if (features := json_records.features_in(document)) is not None:
        return usable(json_records.feature_table(features, wanted.headings), wanted)
    tables = [table_of_frame(frame, wanted) for frame in json_records.frames(document)]
    fitting = [table for table in tables if wanted.is_met_by(table.headings)]
    if len(fitting) > 1 or not tables:
        raise InputError("this JSON is neither GeoJSON nor one table of events")
    known = {sum(h.is_read for h in table.headings): table for table in fitting or tables}
    return usable(known[max(known)], wanted)


def _sheets(data: bytes, kind: str, wanted: Wanted) -> dict[str, TextTable]:
    if (found := isolated.sheets(data)) is None:
        raise InputError(f"the {kind} is damaged or locked, or past the limit once unpacked")
    limits.refuse_past(limits.MAX_BYTES, sum(map(len, found.values())), "bytes once unpacked")
    return {name: TextTable(tidy(text.encode()), wanted, "\t") for name, text in found.items()}


def _matlab_table(data: bytes, wanted: Wanted) -> Table:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"this MATLAB file is of version 7.3. {_MATLAB_WAY_OUT}")
    found = _sheets(data, "MATLAB file", wanted)
    matrix = found.get("a") or (next(iter(found.values())) if len(found) == 1 else None)
    if not (table := matrix and matrix.as_named()):
        raise InputError(f"this MATLAB file holds {len(found)} ZMAP catalogues. {_MATLAB_WAY_OUT}")
    return replace(table, format="ZMAP's MATLAB matrix")


def _workbook_tables(data: bytes, wanted: Wanted) -> list[Table]:
    if not (sheets := _sheets(data, "workbook", wanted)):
        raise InputError("the workbook is empty")
    longest = max(sheets, key=lambda name: len(sheets[name].text))
    headed = [name for name, sheet in sheets.items() if sheet.has_header] or [longest]
    tables = []
    for name in headed:
        if not (table := sheets[name].as_named() or sheets[name].as_guessed()):
            raise InputError(describe(sheets[name].sample()))
        tables.append(replace(table, format=f"the sheet {quoted(name)}"))
    limits.refuse_past(limits.MAX_ROWS, sum(table.length for table in tables), "rows")
    if len(sheets) > 1:
        tables[0].notes.append(f"of {len(sheets)} sheets, these are read: {', '.join(headed)}")
    return tables
