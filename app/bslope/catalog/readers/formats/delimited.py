"""Text whose cells lie between separators. Arrow splits it."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bslope.catalog.readers import arrow, limits
from bslope.catalog.readers.cells import Cells
from bslope.catalog.readers.table import SAMPLE_ROWS, Column, Heading, Row, Table, tabulate
from bslope.catalog.text import FORMULA, quoted
from bslope.errors import InputError

FORMATS = {
    "\t": "tab-separated text",
    ";": "semicolon-separated text",
    "|": "|-separated text",
    ",": "comma-separated text",
}
COMMENT = re.compile(r"\s*(?:#|%|//)")
_MOST_LINES_IN_A_CELL = 20


def split_row(line: str, separator: str) -> Row:
    if line.count('"') % 2 or '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def one_row_to_a_line(text: bytes, separator: str) -> bytes:
    """Joins the lines of a quoted cell, and blanks stray quotes, which would swallow rows."""
    if b'"' not in text:
        return text
    end = text.find(b"\n", text.rfind(b'"')) + 1 or len(text)
    letters, mark = np.frombuffer(text, np.uint8, end), separator.encode()
    ends = np.concatenate([[-1], np.flatnonzero(letters == ord("\n")), [end]])
    quotes = np.searchsorted(np.flatnonzero(letters == ord('"')), ends)
    odd = np.flatnonzero(np.diff(quotes) % 2)[::-1].tolist()
    mended = bytearray(text if odd else b"")
    while odd:
        first = odd.pop()
        last = odd[-1] if odd and odd[-1] - first < _MOST_LINES_IN_A_CELL else first
        lines = text[ends[first] + 1 : ends[last + 1]].split(b"\n")
        # Two stray quotes can pair up. What they enclose is then whole rows, not one cell.
        joined = b" ".join(lines)
        width = len(split_row(joined.decode()[: limits.MAX_LINE_LENGTH], separator))
        are_rows = all(line.count(mark) == width - 1 for line in (lines[0], lines[-1]))
        opens_cell = not lines[0].rpartition(b'"')[0].rpartition(mark)[2].strip() or b'""' in joined
        if last > first and opens_cell and not are_rows:
            odd.pop()
        else:
            joined = lines[0].replace(b'"', b" ")
        mended[ends[first] + 1 : ends[first] + 1 + len(joined)] = joined
    return bytes(mended) or text


def split_table(
    text: bytes,
    start: int,
    separator: str,
    headings: Sequence[Heading],
    *,
    quotes: bool = True,
    ragged: bool = False,
    keep_all: bool = False,
) -> Table:
    """The rows from `start` on. `ragged` lets one leave off the empty cells at its end."""
    odd: dict[int, Row] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        cells = split_row(row.text, separator) if quotes else row.text.split(separator)
        odd[row.number - 1] = [] if COMMENT.match(row.text) else cells
        return "skip" if len(odd) <= limits.MAX_ROWS else "error"

    names = list(map(str, range(len(headings))))
    read = [name for name, h in zip(names, headings, strict=True) if keep_all or h.is_read]
    try:
        found = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)[start:] if start < len(text) else b"\n"),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char=quotes and '"', invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(read, pa.string()),
                include_columns=read,
            ),
        )
    except pa.ArrowInvalid as error:
        limits.refuse_past(limits.MAX_ROWS, len(odd), "rows")
        raise InputError(f"the rows cannot be told apart: {quoted(str(error))}") from None
    top = [split_row(line, separator) for line in _first_lines(text, start)]
    top = [row for row in top if len(row) == len(headings)]
    if ragged:
        _fill_short_rows(odd, top, len(found) + len(odd), int(read[-1]), len(headings))
    # Arrow's rows and the odd ones, back in the order of the file.
    places = np.delete(np.arange(len(found) + len(odd)), list(odd)) if odd else np.empty(0, int)
    odd = {place: row for place, row in odd.items() if any(map(str.strip, row))}
    others = tabulate(FORMATS[separator], headings, odd.values())
    order = np.argsort([*places, *odd])
    columns = list(tabulate("", headings, top).columns)
    marks = {mark for mark in " \t\"'" if mark != separator and text.find(ord(mark), start) >= 0}
    for i in map(int, read):
        cells = found[str(i)]
        if odd:
            cells = arrow.take(
                pa.chunked_array([*cells.chunks, *others.columns[i].cells.chunks], pa.string()),
                order,
            )
        columns[i] = Column(headings[i], _cleaned(cells, marks), i)
    malformed = np.append(np.zeros(len(found), bool), others.malformed)
    return replace(others, columns=columns, malformed=malformed[order] if odd else malformed)


def _first_lines(text: bytes, start: int) -> list[str]:
    lines = text[start : start + limits.MAX_LINE_LENGTH].decode(errors="ignore").split("\n")
    return lines[:SAMPLE_ROWS]


def _cleaned(cells: Cells, marks: set[str]) -> Cells:
    """Without spaces, quotes that followed one, and the apostrophe that disarms a formula."""
    cells = pc.utf8_trim_whitespace(cells) if marks & {" ", "\t"} else cells
    for mark, pattern in (('"', '^"([^"]*)"$'), ("'", f"^'({FORMULA.pattern})")):
        if mark in marks and pc.any(pc.starts_with(cells, mark)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, r"\1")
    return cells


def _fill_short_rows(
    odd: dict[int, Row], top: list[Row], count: int, last: int, width: int
) -> None:
    """Those that have lost only the empty cells at their end. `last` is the last column read."""
    short = {place: row for place, row in odd.items() if 0 < len(row) < width}
    kinds = [set(map(_kind, cells)) for cells in zip(*top, strict=True)] if short else []
    is_habit = len(short) > max(1, count / 50)
    for place, row in short.items():
        fits = all(_kind(cell) in {"", *usual} for cell, usual in zip(row, kinds, strict=False))
        # Had a cell gone from the middle, the last column's word would be under another heading.
        ends_in_word = kinds[-1:] == [{"word"}] and _kind(row[-1]) != "word"
        can_be_empty = ends_in_word or all("" in usual for usual in kinds[len(row) :])
        may_be_cut = place == count - 1 and len(row) <= last + 1
        if fits and (is_habit or (can_be_empty and not may_be_cut)):
            row += [""] * (width - len(row))


def _kind(cell: str) -> str:
    return cell.strip() and ("word" if re.search(r"[^\W\d_]", cell) else "number")
