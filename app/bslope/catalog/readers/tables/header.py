"""Finding the header among the first rows of a table, or naming the columns without one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bslope.catalog.readers.cells import is_blank, mostly, read_number
from bslope.catalog.readers.formats.isolated import ZMAP_COLUMNS
from bslope.catalog.readers.options import FileOptions
from bslope.catalog.readers.table import GIVEN, Heading, Row
from bslope.catalog.readers.tables import contents
from bslope.catalog.readers.tables.synonyms import has_time, read_heading, read_headings, roles_of
from bslope.catalog.readers.values.dates import is_date
from bslope.catalog.text import plain, quoted, words_of
from bslope.errors import InputError

_TYPES = {"type", "magnitude_type", "event_type"}
_CORE_ROLES = {"latitude", "longitude", "depth", "magnitude"}
_STARTS_AS_NUMBER = re.compile(r"[-+(]?[.,]?\d|.*\d:\d\d")
_ABOUT_ERRORS = re.compile(r"err|unc|sigma|std|inc[ei]rt", re.IGNORECASE)

_FDSN_TEXT = "id,time,latitude,longitude,depth,,,,,magnitude_type,magnitude,,place,event_type"
_ZMAP_RANGES = {"longitude": (-180, 360), "latitude": (-90, 90), **contents.PARTS_OF_A_TIME}


@dataclass(frozen=True)
class Wanted:
    """The columns that make a table usable: a time, and for a catalogue also a magnitude."""

    options: FileOptions
    magnitude: bool = True

    def is_met_by(self, headings: Sequence[Heading]) -> bool:
        roles = roles_of(headings)
        return has_time(roles) and ("magnitude" in roles or not self.magnitude)

    def headings(self, names: Sequence[str]) -> list[Heading]:
        return self.renamed(read_headings([name.strip() for name in names]))

    def renamed(self, headings: Sequence[Heading]) -> list[Heading]:
        """With the meanings that the user gave."""
        headings = list(headings)
        for name, meaning in self.options.renames.items():
            if (i := position_of(name, [heading.name for heading in headings])) is not None:
                headings[i] = _given(headings[i], read_heading(meaning))
        return headings

    def with_names(self, headings: Sequence[Heading]) -> list[Heading] | None:
        """The header with the user's names laid over it; None if they are for another layout."""
        names = read_headings(self.options.names)
        pairs = list(zip(headings, names, strict=False))
        roles = (roles_of(pair) for pair in pairs)
        if len(names) > len(headings) or any(len(r) > 1 and not r <= _TYPES for r in roles):
            return None
        laid_over = [
            _given(heading, name) if name.role in _CORE_ROLES or not heading.role else heading
            for heading, name in pairs
        ]
        return [*laid_over, *headings[len(names) :]]

    def settled(self, headings: Sequence[Heading], rows: Sequence[Row]) -> list[Heading]:
        """With what the user's names and the first rows add to a header."""
        return contents.with_evident_roles(self.with_names(headings) or headings, rows)

    def guess(self, above: Row, rows: Sequence[Row]) -> list[str]:
        """Names for rows under no known header, where their values leave no doubt."""
        width, names = len(rows[0]), _time_names(rows)
        if not self.magnitude:
            others = above if len(above) == width else [f"column {i + 1}" for i in range(width)]
            return names and names + others[len(names) :]
        if len(above) == width:  # a header, though of unknown names
            return []
        if width in (9, 10, 13) and all(map(_is_zmap, rows)):
            return ZMAP_COLUMNS.split()[:width]
        if width in (13, 14) and all(map(_is_fdsn_text, rows)):
            return _FDSN_TEXT.split(",")[:width]
        is_sized = width == len(names) + 1 and contents.are_magnitudes([row[-1] for row in rows])
        return [*names, "magnitude"] if names and is_sized else []

    def names_say_more(self, headings: Sequence[Heading]) -> bool:
        """Whether the user named each column, and among them some that the header does not give."""
        names = read_headings(self.options.names)
        more = roles_of(names) & _CORE_ROLES - roles_of(headings)
        return len(names) >= len(headings) and bool(more)

    def is_no_data(self, row: Row, headings: Sequence[Heading]) -> bool:
        """True of an empty row, a rule, a remark, and the header of a file that was joined on."""
        if list(map(words_of, row)) == [words_of(heading.name) for heading in headings]:
            return True
        if re.search(r"\d", "".join(row)):
            return False
        again = self.headings(row)
        if not (self.is_met_by(again) or len(roles_of(again)) > 1):
            return sum(bool(re.search(r"\w", cell)) for cell in row) < 2
        pairs = ((new.role, old.role) for new, old in zip(again, headings, strict=False))
        if self.magnitude and any(new != old and (new or old == "magnitude") for new, old in pairs):
            raise InputError(
                f"a second header, {quoted(' '.join(row))}, has other columns than the first; "
                "save each table as a file of its own"
            )
        return True


def _given(heading: Heading, meaning: Heading) -> Heading:
    """The meaning may add a unit or a hemisphere, as `depth_m` and `longitude_west` do."""
    words = meaning.words if len(meaning.words) > 1 else heading.words
    scale = heading.scale or meaning.scale
    return heading._replace(role=meaning.role, rank=GIVEN, words=words, scale=scale)


def position_of(name: str, names: Sequence[str]) -> int | None:
    """Of the first heading spelt like this, or else much like it; #3 is the third."""
    if name in names:
        return names.index(name)
    if re.fullmatch(r"#[0-9]{1,4}", name):
        return int(name[1:]) - 1 if 0 < int(name[1:]) <= len(names) else None
    words = words_of(name)
    return next((i for i, other in enumerate(names) if words and words_of(other) == words), None)


@dataclass(frozen=True)
class Header:
    headings: list[Heading]
    end: int  # the position of the first row after it

    @property
    def score(self) -> int:
        return len(roles_of(self.headings))

    @property
    def is_recognised(self) -> bool:
        roles = roles_of(self.headings)
        return has_time(roles) or "magnitude" in roles


def count_numbers(row: Row) -> int:
    return sum(bool(_STARTS_AS_NUMBER.match(plain(cell[:100]))) for cell in row)


def looks_like_data(row: Row) -> bool:
    if count_numbers(row) >= max(1, sum(bool(cell.strip()) for cell in row) / 4):
        return True
    return any(is_date(cell) for cell in row if re.search(r"\d\d", cell))


def find_header(rows: Sequence[Row], wanted: Wanted) -> Header | None:
    """The row, or pair of rows, that names the most. It may still lack what is wanted."""
    candidates: list[Header] = []
    for position, row in enumerate(rows):
        if not looks_like_data(row):
            if sum(bool(cell.strip()) for cell in row) > 1:
                candidates.append(Header(wanted.headings(row), position + 1))
        elif count_numbers(row) > 1 and any(
            wanted.is_met_by(header.headings) and len(row) * 2 > len(header.headings)
            for header in candidates[-2:]
        ):
            break  # the table has begun, and a later header belongs to a file joined to it
    # Of equals the last wins, as what stands above a header is a title.
    best = max(
        reversed(candidates), key=lambda h: (wanted.is_met_by(h.headings), h.score), default=None
    )
    if best is None:
        return None
    best = _with_neighbour(best, candidates, wanted)
    return Header(contents.with_evident_roles(best.headings, rows[best.end :][:20]), best.end)


def _with_neighbour(best: Header, candidates: Sequence[Header], wanted: Wanted) -> Header:
    for other in candidates:
        if abs(other.end - best.end) == 1:
            upper, lower = sorted((best, other), key=lambda header: header.end)
            both = Header(_join_rows(upper.headings, lower.headings, wanted), lower.end)
            if not (wanted.is_met_by(upper.headings) or wanted.is_met_by(lower.headings)):
                whole = Header(_unwrap(upper.headings, lower.headings, wanted), lower.end)
                both = max(both, whole, key=lambda header: header.score)
            if both.score > best.score or (both.score == best.score and other is lower):
                return both
    return best


def _unwrap(upper: list[Heading], lower: list[Heading], wanted: Wanted) -> list[Heading]:
    """A header copied from a web page, where a line break lay inside one of its names."""
    first, rest = [h.name for h in upper], [h.name for h in lower]
    while not first[-1]:
        first.pop()
    if not rest[0] or read_heading(rest[0]).role:
        return []
    return wanted.headings([*first[:-1], f"{first[-1]} {rest[0]}", *rest[1:]])


def _join_rows(upper: list[Heading], lower: list[Heading], wanted: Wanted) -> list[Heading]:
    """A header on two lines: group names above the columns' own, or units below them."""
    width = max(len(upper), len(lower))
    upper, lower = (row + [Heading("")] * (width - len(row)) for row in (upper, lower))
    joined = wanted.headings([f"{a.name} {b.name}" for a, b in zip(upper, lower, strict=True)])

    def choose(both: Heading, above: Heading, below: Heading) -> Heading:
        if _ABOUT_ERRORS.search(both.name):
            return both
        if below.role == "magnitude" and below.words == ("m",):  # metres, not a magnitude
            return both if both.role else above
        if above.role and below.words and set(below.words) < set(above.words):  # as lat_min, min
            return above
        renamed = [heading for heading in (below, above) if heading.is_given]
        return next((h for h in (*renamed, both, below, above) if h.role), both)

    return list(map(choose, joined, upper, lower))


def _time_names(rows: Sequence[Row]) -> list[str]:
    """Names for the time at the start of the rows: none, one column, or a date and a clock."""
    if not mostly([row[0] for row in rows], is_date, 0.51):
        return []
    clocks = sum(len(row) > 2 and ":" in row[1] for row in rows)
    return ["date", "time"] if clocks * 2 > len(rows) else ["time"]


def _is_zmap(row: Row) -> bool:
    ranges = (_ZMAP_RANGES.get(name, (-999, 999)) for name in ZMAP_COLUMNS.split())
    pairs = zip(row, ranges, strict=False)
    return all(is_blank(cell) or low <= read_number(cell) <= high for cell, (low, high) in pairs)


def _is_fdsn_text(row: Row) -> bool:
    return len(row) >= 13 and "T" in row[1] and is_date(row[1]) and row[9].strip()[:1] in "Mm"
