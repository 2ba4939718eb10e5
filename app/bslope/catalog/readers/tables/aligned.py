"""Tables held together by spaces alone: fixed width, or one word to a cell."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.catalog.readers.formats.delimited import COMMENT
from bslope.catalog.readers.table import Heading, Row, Table, tabulate
from bslope.catalog.readers.tables.header import Wanted, find_header
from bslope.catalog.readers.tables.synonyms import read_heading, read_headings, roles_of
from bslope.errors import InputError

_FORMAT = "text in columns"
_WIDEST = 2000
_WORD = re.compile(r'"[^"]*"|\S+')
_NUMERIC_ROLES = ("latitude", "longitude", "depth", "magnitude")
_CLOCK = re.compile(r"\d\d?:\d\d")
_DEGREES_AND_MINUTES = re.compile(r"-?\d{1,3} +[0-5]?\d\.\d+ ?[NSEW]?")
_AFTER_CLOCK = re.compile(r"(?i)(?:[ap]m|utc|gmt|[pm][sd]t)$")


class Span(NamedTuple):
    start: int
    end: int

    def overlap(self, other: "Span") -> int:
        """Negative where they are apart."""
        return min(self.end, other.end) - max(self.start, other.start)


def by_header(lines: Sequence[str], end: int, wanted: Wanted) -> Table:
    """The header ends before the line `end`."""
    above = [line.expandtabs() for line in lines[max(end - 2, 0) : end]]
    # Of a header on two lines, the one with more names sets the columns.
    line = max(above[::-1], key=lambda text: len(roles_of(wanted.headings(split_names(text)))))
    headings = wanted.headings(split_names(line))
    data = _data_lines(text for text in lines[end:] if not _is_header(text, headings, wanted))
    rows = _word_rows(data, headings)
    wide = wanted.headings(re.split(r"\s{2,}", line.strip("#% ")))
    if len(roles_of(wide)) >= len(roles_of(headings)):
        headings, rows = wide, _padded_rows(data, wide)
    if found := _cuts_under_header(line, data):
        names, cuts = found
        units = next(_cut_rows(above[1:], cuts), []) if line is not above[-1] else []
        joined = find_header([names, units], wanted) if len(units) > 1 else None
        over_cuts = joined.headings if joined else wanted.headings(names)
        if wanted.is_met_by(over_cuts) or not wanted.is_met_by(headings):
            headings, rows = over_cuts, _cut_rows(data, cuts)
    top = list(islice(rows, 20))
    return tabulate(_FORMAT, wanted.settled(headings, top), chain(top, rows))


def by_names(lines: Sequence[str], headings: Sequence[Heading]) -> Table:
    data = _data_lines(lines)
    cuts = _cuts_without_header(headings, data)
    rows = _cut_rows(data, cuts) if cuts else _word_rows(data, headings)
    top = list(islice(rows, 200))
    longer = sum(len(row) > len(headings) for row in top)
    rest = [Heading("", "rest")] * (headings[-1].role != "place" and longer * 2 > len(top))
    return tabulate(_FORMAT, [*headings, *rest], chain(top, rows))


def _is_header(line: str, headings: Sequence[Heading], wanted: Wanted) -> bool:
    return not re.search(r"\d\d\d", line) and wanted.is_no_data(split_names(line), headings)


def _data_lines(lines: Iterable[str]) -> list[str]:
    numeric = filter(re.compile(r"\d").search, lines)
    return [line.expandtabs() for line in numeric if not COMMENT.match(line)]


def split_names(line: str) -> Row:
    """Its words, but a unit in brackets stays with its name."""
    line = line.lstrip("#% ")
    return [n.strip('"') for n in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]{0,30}[)\]])?', line)]


def _word_rows(lines: Sequence[str], headings: Sequence[Heading]) -> Iterator[Row]:
    """A date and the clock time after it share a cell, if they share a heading."""
    times = [i for i, h in enumerate(headings) if h.role in ("date", "time", "hour")]
    for line in lines:
        row = [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()
        for i in times:
            for follower in (_CLOCK, _AFTER_CLOCK) if len(times) == 1 else (_AFTER_CLOCK,):
                if i + 1 < len(row) and follower.match(row[i + 1]):
                    row[i : i + 2] = [f"{row[i]} {row[i + 1]}"]
        yield row


def _padded_rows(lines: Sequence[str], headings: Sequence[Heading]) -> Iterator[Row]:
    """For padded columns that do not line up. Words of a place could hide a blank cell here."""
    has_place = any(heading.role == "place" for heading in headings)
    for line, words in zip(lines, _word_rows(lines, headings), strict=True):
        cells = re.split(r"\s{2,}", line.strip())
        yield cells if has_place or len(cells) == len(headings) else words


def _cut_rows(lines: Sequence[str], cuts: Sequence[int]) -> Iterator[Row]:
    """A row with a word across a cut is out of line, and comes back as a single cell."""
    pieces = [slice(start, end) for start, end in pairwise([0, *cuts, None])]
    for line in lines:
        crossed = any(" " not in line[cut - 1 : cut + 1] for cut in cuts if cut < len(line))
        yield [line] if crossed else [line[piece] for piece in pieces]


def _cuts_under_header(header: str, lines: Sequence[str]) -> tuple[Row, list[int]] | None:
    """The names, and where to cut between their columns; None if the lines are not aligned."""
    header = re.sub(r"^[#%]+", lambda marks: " " * len(marks[0]), header)
    filled = _filled(lines)
    spans = _runs(filled > len(lines) / 50)
    phrases = _phrases(header, spans)
    if not spans or len(phrases) < 2:
        return None
    owned = _assign(spans, phrases)
    extents = [
        Span(own[0].start, own[-1].end) if own else phrase
        for own, phrase in zip(owned, phrases, strict=True)
    ]
    if any(left.end > right.start for left, right in pairwise(extents)):
        return None
    names = [header[phrase.start : phrase.end] for phrase in phrases]
    cuts = _cuts(extents, filled)
    return (names, cuts) if _is_sound(read_headings(names), cuts, lines) else None


def _cuts_without_header(headings: Sequence[Heading], lines: Sequence[str]) -> list[int] | None:
    filled = _filled(lines)
    spans = _runs(filled > len(lines) / 1000)
    if headings[-1].role == "place":
        _refuse_empty_columns(len(headings), spans, lines)
    clock_apart = sum(heading.role in ("date", "time", "hour") for heading in headings) > 1
    for i in reversed(range(1, len(spans))):
        if not clock_apart and _CLOCK.match(lines[0][spans[i].start : spans[i].end].strip()):
            spans[i - 1 : i + 1] = [Span(spans[i - 1].start, spans[i].end)]
    if len(spans) < len(headings):
        return None
    cuts = _cuts(spans[: len(headings) + (headings[-1].role != "place")], filled)
    return cuts if _is_sound(headings, cuts, lines) else None


def _refuse_empty_columns(names: int, spans: Sequence[Span], lines: Sequence[str]) -> None:
    """A named column that is blank throughout would be made up for by words of the place."""
    gaps = [right.start - left.end for left, right in pairwise(spans)]
    padded = next((i for i, gap in enumerate(gaps) if gap == 1), len(gaps))
    if 1 < padded < names - 1 and not any(
        re.match(r"[-+.\d]", s[spans[padded].start :]) for s in lines
    ):
        raise InputError(
            f"--columns gives {names} names, but only {padded + 1} columns hold anything; "
            "leave out the names of empty ones"
        )


def _filled(lines: Sequence[str]) -> NDArray[np.int64]:
    """How many lines have a character at each position."""
    width = min(max(map(len, lines), default=0), _WIDEST) + 1
    counts = np.zeros(width, np.int64)
    for first in range(0, len(lines), 5000):
        block = "".join(line[: width - 1].ljust(width) for line in lines[first : first + 5000])
        codes = np.frombuffer(block.encode("ascii", "replace"), np.uint8).reshape(-1, width)
        counts += (codes != ord(" ")).sum(axis=0)
    return counts


def _runs(mask: NDArray[np.bool_]) -> list[Span]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(map(Span, edges[::2], edges[1::2]))


def _phrases(header: str, spans: Sequence[Span]) -> list[Span]:
    """Words one space apart are one name, like `Tipo Mag.`, unless each has its own values."""

    def values_under(word: Span) -> set[Span]:
        return {span for span in spans if span.overlap(word) > 0}

    phrases: list[Span] = []
    for match in re.finditer(r"\S+", header[:_WIDEST]):
        word = Span(*match.span())
        if phrases and word.start - phrases[-1].end == 1:
            last, both = phrases[-1], Span(phrases[-1].start, word.end)
            left, right = values_under(last), values_under(word)
            known = read_heading(header[both.start : both.end]).role is not None
            each_known = all(read_heading(header[s.start : s.end]).role for s in (last, word))
            apart = bool(left and right and not left & right)
            if match[0][0] in "([" or (not apart and (known or not each_known)):
                phrases[-1] = both
                continue
        phrases.append(word)
    return phrases


def _assign(spans: Sequence[Span], phrases: Sequence[Span]) -> list[list[Span]]:
    """The runs of values under each name. One under no name joins the nearer, or the left."""
    owned: list[list[Span]] = [[] for _ in phrases]
    bare = [all(span.overlap(phrase) <= 0 for span in spans) for phrase in phrases]
    previous, waiting = 0, list[Span]()
    for i, span in enumerate(spans):
        nearest = max(range(len(phrases)), key=lambda i: span.overlap(phrases[i]))
        if span.overlap(phrases[nearest]) > 0 or bare[nearest]:
            previous = nearest
        elif _leads_the_next(spans, i, bool(waiting)):
            waiting.append(span)
            continue
        owned[previous] += [*waiting, span]
        waiting = []
    return owned


def _leads_the_next(spans: Sequence[Span], i: int, follows_such: bool) -> bool:
    """Like the hour of `2022 MAR 14   16 01 27.7`."""
    is_close = 0 < i < len(spans) - 1 and spans[i + 1].start - spans[i].end == 1
    return is_close and (follows_such or spans[i].start - spans[i - 1].end > 2)


def _cuts(extents: Sequence[Span], filled: NDArray[np.int64]) -> list[int]:
    cuts = []
    for left, right in pairwise(extents):
        gap = filled[left.end : right.start]
        emptiest = np.flatnonzero(gap == gap.min()) if len(gap) else [0]
        cuts.append(left.end + int(emptiest[len(emptiest) // 2]))
    return cuts


def _has_two_numbers(cell: str, heading: Heading) -> bool:
    """Degrees and minutes count as one."""
    if heading.role in ("latitude", "longitude") and _DEGREES_AND_MINUTES.fullmatch(cell.strip()):
        return False
    return re.search(r"\d +[-+]?[\d.]", cell) is not None


def _is_sound(headings: Sequence[Heading], cuts: Sequence[int], lines: Sequence[str]) -> bool:
    """Nearly every row keeps to the cuts, with at most one number to a cell."""
    sample = lines[:: len(lines) // 500 + 1]
    numeric = [i for i, heading in enumerate(headings) if heading.role in _NUMERIC_ROLES]
    rows = list(_cut_rows(sample, cuts))
    whole = [row for row in rows if len(row) > 1]
    sound = [r for r in whole if not any(_has_two_numbers(r[i], headings[i]) for i in numeric)]
    magnitudes = [i for i in numeric if headings[i].role == "magnitude"]
    has_values = not magnitudes or any(row[i].strip() for row in sound for i in magnitudes)
    return has_values and len(rows) - len(sound) <= max(len(rows) > 3, len(rows) / 20)
