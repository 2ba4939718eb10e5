"""From lines of text, or named columns, to a table."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from bslope.catalog.readers import limits
from bslope.catalog.readers.cells import matching
from bslope.catalog.readers.formats import delimited
from bslope.catalog.readers.formats.delimited import COMMENT
from bslope.catalog.readers.formats.text import top_lines
from bslope.catalog.readers.limits import HEADER_SEARCH_LINES
from bslope.catalog.readers.table import (
    GIVEN,
    SAMPLE_ROWS,
    TIME_ROLES,
    Frame,
    Heading,
    Row,
    Table,
    tabulate,
)
from bslope.catalog.readers.tables import aligned
from bslope.catalog.readers.tables.header import (
    Header,
    Wanted,
    count_numbers,
    find_header,
    looks_like_data,
)
from bslope.catalog.readers.tables.synonyms import read_headings
from bslope.catalog.readers.values.dates import is_date
from bslope.catalog.text import quoted
from bslope.errors import InputError

_DIGIT = re.compile(r"\d")
_SPACES = " "


class TextTable:
    """Lines that may be a table, with its separator and header yet to be trusted."""

    def __init__(self, text: bytes, wanted: Wanted, separator: str | None = None) -> None:
        self._wanted = wanted
        self._separator = separator or _separator_of([line for _, line in top_lines(text)], wanted)
        spaced = self._separator == _SPACES
        self.text = text if spaced else delimited.one_row_to_a_line(text, self._separator)
        self._top = top_lines(self.text)
        self._rows = [_split(line, self._separator) for _, line in self._top]
        limits.refuse_past(limits.MAX_COLUMNS, max(map(len, self._rows), default=0), "columns")
        self._header = find_header(self._rows[:HEADER_SEARCH_LINES], wanted)
        data = _data_rows(self._rows)
        self._first, self._data = min(data, default=len(self._rows)), list(data.values())
        self._above = self._rows[self._first - 1] if self._first else []
        self.has_header = bool(self._header and wanted.is_met_by(self._header.headings))

    def as_named(self) -> Table | None:
        """By its header, or by the user's names."""
        header, names = self._header, self._wanted.options.names
        if header and self.has_header:
            width = max(map(len, self._data), default=0)
            if not names or self._wanted.with_names(header.headings):
                return self._by_header(header)
            if not (len(names) <= width and self._wanted.names_say_more(header.headings)):
                table = self._by_header(header)
                table.notes.append(
                    "its header has other columns, and is used in place of --columns"
                )
                return table
        return self._by_names(names) if names else None

    def as_guessed(self) -> Table | None:
        is_other = self._header and self._header.is_recognised  # its columns are not those wanted
        if is_other or not (names := self._data and self._wanted.guess(self._above, self._data)):
            return None
        table = self._by_names(names)
        table.notes.append(f"with no known header, the columns are read as {','.join(names)}")
        return table

    def sample(self) -> Table:
        """The first rows, under such names as stand over them."""
        width = len(self._data[0]) if self._data else 0
        header = self._header or Header(self._wanted.headings(self._above), self._first)
        if header.is_recognised and self._separator == _SPACES:
            lines = [line for _, line in self._top]
            return aligned.by_header(lines, header.end, self._wanted)
        is_title = sum(bool(heading.name) for heading in header.headings) < 2
        is_header = header.is_recognised or (len(header.headings) == width and not is_title)
        headings = header.headings if is_header else [Heading("")] * width
        return tabulate("", headings, self._data) if headings else Table("", [], np.ones(0, bool))

    def _by_header(self, header: Header) -> Table:
        if self._separator == _SPACES:
            return aligned.by_header(self._lines(), header.end, self._wanted)
        headings, top = header.headings, self._data[:20]
        time = next((i for i, h in enumerate(headings) if h.role in ("date", "time")), -1)
        # R writes a name before each row, and no heading for it.
        longer = time >= 0 and top and all(len(row) == len(headings) + 1 for row in top)
        if longer and all(is_date(row[time + 1]) and not is_date(row[time]) for row in top):
            headings = [Heading(""), *headings]
        return self._delimited(self._wanted.settled(headings, top), header.end)

    def _by_names(self, names: Sequence[str]) -> Table:
        """Columns past the last name are ignored."""
        headings = [h._replace(rank=h.rank + 2 * GIVEN) for h in read_headings(names)]
        if not self._wanted.is_met_by(headings):
            needed = " and a magnitude" * self._wanted.magnitude
            raise InputError(f"--columns must name a time (or a date){needed}")
        widths = Counter(map(len, self._data))
        if widths and max(widths) < len(headings):
            raise InputError(
                f"--columns gives {len(headings)} names, but the rows have only {max(widths)} "
                f"columns, as in {quoted(' '.join(self._data[0]))}"
            )
        if self._separator == _SPACES:
            return aligned.by_names(self._lines()[self._first :], headings)
        if widths and headings[-1].role != "place":
            headings += [Heading("", rank=GIVEN)] * (widths.most_common(1)[0][0] - len(headings))
        return self._delimited(headings, self._first)

    def _lines(self) -> list[str]:
        limits.refuse_past(limits.MAX_LINES, self.text.count(b"\n"), "lines")
        lines = [line for line in self.text.decode().split("\n") if line.strip(" \t\v\f")]
        limits.refuse_past(limits.MAX_ROWS, len(lines) - HEADER_SEARCH_LINES, "rows")
        return lines

    def _delimited(self, headings: Sequence[Heading], first: int) -> Table:
        start = self._top[first][0] if first < len(self._top) else len(self.text)
        keep_all = not self._wanted.magnitude
        table = delimited.split_table(
            self.text, start, self._separator, headings, ragged=True, keep_all=keep_all
        )
        return _only_data(table, self._wanted)


def table_of_frame(frame: Frame, wanted: Wanted) -> Table:
    """It may lack what is wanted."""
    limits.refuse_past(limits.MAX_COLUMNS, len(frame.names), "columns")
    limits.refuse_past(limits.MAX_ROWS, frame.length, "rows")
    tops = (frame.cells(i, SAMPLE_ROWS).to_pylist() for i in range(len(frame.names)))
    rows = list(map(list, zip(*tops, strict=False)))
    headings = wanted.settled(wanted.headings(frame.names), rows)
    return frame.under(headings, keep_all=not wanted.magnitude)


def _split(line: str, separator: str) -> Row:
    return (
        aligned.split_names(line) if separator == _SPACES else delimited.split_row(line, separator)
    )


def _separator_of(lines: Sequence[str], wanted: Wanted) -> str:
    """The first that splits most lines of data into several numbers, or else the header."""
    data = [line for line in lines if _DIGIT.search(line)][-50:]
    for separator in delimited.FORMATS:
        rows = [_split(line, separator) for line in data]
        split = sum(sum(bool(_DIGIT.search(cell)) for cell in row) > 1 for row in rows)
        # Commas in a table of spaces are decimal marks, or part of a place's name.
        crowded = sum(any(map(_holds_columns, row)) for row in rows)
        if split * 2 >= len(rows) > 0 and (separator != "," or crowded * 2 <= len(rows)):
            return separator
    for separator in delimited.FORMATS:
        header = find_header([_split(line, separator) for line in lines], wanted)
        if header and wanted.is_met_by(header.headings) and all(separator in d for d in data[-1:]):
            return separator
    return _SPACES


def _holds_columns(cell: str) -> bool:
    spaced = re.search(r"\d\s+-?\d[^:]*(\s|$)", cell[:200])
    return bool(spaced) and not (is_date(cell) or is_date(f"2000-01-01 {cell}"))


def _data_rows(rows: Sequence[Row]) -> dict[int, Row]:
    """Each by its position."""
    data = {i: r for i, r in enumerate(rows) if looks_like_data(r) and not COMMENT.match(r[0])}
    filled = {i: sum(map(bool, map(str.strip, row))) for i, row in data.items()}
    usual = sorted(filled.values())[len(filled) // 2] if filled else 0
    # A title may hold a date, but has fewer cells than the rows below it.
    first = next(
        (i for i in data if filled[i] * 2 > usual or count_numbers(rows[i]) > 1), len(rows)
    )
    return {i: row for i, row in data.items() if i >= first}


def _only_data(table: Table, wanted: Wanted) -> Table:
    """Without empty rows, rules, and the headers of files that were joined."""
    cells = next(column.cells for column in table.columns if column.heading.role in TIME_ROLES)
    if all(text and text[0].isdigit() for text in pc.min_max(cells).as_py().values()):
        return table
    others = ~matching(cells, r"^\d")
    read = [heading for heading in table.headings if heading.is_read]
    others[others] = [wanted.is_no_data(row, read) for row in table.rows(others)]
    return table.without(others)
