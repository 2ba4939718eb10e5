"""Columns of cells under headings: the form that every format is brought to."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, zip_longest
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bslope.catalog.readers import arrow, limits
from bslope.catalog.readers.cells import Cells, Mask, text_cells
from bslope.catalog.text import clean_text, words_of

Row = list[str]

METRES = {"m", "meters", "metres", "metros", "metri", "depm"}
DATE_ROLES = frozenset(("date", "year", "month", "day", "day_of_year"))
TIME_ROLES = DATE_ROLES | {"time", "hour", "minute", "second", "millisecond"}
GIVEN = -1000  # the rank of a column whose role the user gave
LAST_RESORT = 300  # and of one that is used only for want of any other
SAMPLE_ROWS = 200
_BATCH_ROWS = 50_000
_MOST_NAMES = 30  # in one message


class Heading(NamedTuple):
    name: str
    role: str | None = None  # what the column holds, such as "latitude"; None if it is not used
    rank: int = 0  # among columns of one role, the lowest is used
    words: tuple[str, ...] = ()
    scale: str | None = None  # the magnitude type that the name gives
    may_be_absent: bool = False  # a row can end before it

    @classmethod
    def of(cls, name: str) -> Self:
        """For a fixed format: the role, and after it any unit or zone, as in `depth (m)`."""
        return cls(name, name.partition(" ")[0], words=words_of(name))

    @property
    def is_given(self) -> bool:
        return self.rank <= GIVEN

    @property
    def is_read(self) -> bool:
        return self.role not in (None, "place", "rest")


@dataclass(frozen=True, eq=False)
class Column:
    heading: Heading
    cells: Cells  # of a column that is not read, perhaps only the first
    position: int

    @cached_property
    def top(self) -> list[str]:
        return list(self.cells[:SAMPLE_ROWS].to_pylist())

    @cached_property
    def is_filled(self) -> bool:
        return any(self.top) or bool(pc.max(pc.binary_length(self.cells)).as_py())

    @property
    def label(self) -> str:
        return clean_text(self.heading.name)[:40] or f"#{self.position + 1}"


@dataclass(frozen=True)
class Table:
    format: str
    columns: Sequence[Column]
    malformed: Mask  # the rows whose cells may not lie under their headings
    has_times: bool = True  # only a Python program can give magnitudes alone
    # These are filled in as it is read.
    used: dict[str, Sequence[Column]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        limits.refuse_past(limits.MAX_ROWS, self.length, "rows")

    @property
    def length(self) -> int:
        return len(self.malformed)

    @property
    def headings(self) -> list[Heading]:
        return [column.heading for column in self.columns]

    @property
    def names(self) -> list[str]:
        return [column.heading.name for column in self.columns]

    def without(self, rows: Mask) -> Self:
        columns = [
            replace(c, cells=arrow.take(c.cells, ~rows[: len(c.cells)])) for c in self.columns
        ]
        return replace(self, columns=columns, malformed=self.malformed[~rows])

    def candidates(self, role: str) -> list[Column]:
        """The columns of this role that hold anything, the best named first."""
        named = [column for column in self.columns if column.heading.role == role]
        named = [column for column in named if column.heading.is_given] or named
        return sorted((c for c in named if c.is_filled), key=lambda column: column.heading.rank)

    def column(self, role: str) -> Column | None:
        return next(iter(self.candidates(role)), None)

    def use(self, meaning: str, *columns: Column | None) -> None:
        if any(columns):
            self.used[meaning] = [column for column in columns if column]

    def rows(self, chosen: Mask) -> list[Row]:
        """Their cells in the columns that are read."""
        read = (arrow.take(c.cells, chosen).to_pylist() for c in self.columns if c.heading.is_read)
        return list(map(list, zip(*read, strict=True)))

    def reference(self, column: Column) -> str:
        """How --columns names it: by its number, where its name would not do in a shell."""
        name = column.heading.name
        is_plain = name.isprintable() and re.fullmatch(r"[^#,=\"`$!\\]{1,40}", name)
        return name if is_plain and self.names.count(name) == 1 else f"#{column.position + 1}"

    def account(self) -> str:
        """The format, the columns that were used, and those that were not."""
        sources = {name: "+".join(c.label for c in found) for name, found in self.used.items()}
        in_order = sorted(sources, key=lambda name: self.used[name][0].position)
        pairs = (name if name == sources[name] else f"{name}={sources[name]}" for name in in_order)
        used = {column for columns in self.used.values() for column in columns}
        ignored = [c.label for c in self.columns if c not in used and c.is_filled]
        ignored[_MOST_NAMES:] = ["..."] * (len(ignored) > _MOST_NAMES)
        return (
            f"{self.format}; used {', '.join(pairs) or 'no column'}; "
            f"ignored {', '.join(ignored) or 'no column'}"
        )


class Frame(NamedTuple):
    """Named columns, of a format that keeps each apart."""

    format: str
    names: Sequence[str]
    length: int
    cells: Callable[[int, int], Cells]  # of the column at a position, the first so many

    def under(self, headings: Sequence[Heading], keep_all: bool = False) -> Table:
        counts = (self.length if keep_all or h.is_read else SAMPLE_ROWS for h in headings)
        columns = [Column(headings[i], self.cells(i, count), i) for i, count in enumerate(counts)]
        return Table(self.format, columns, np.zeros(self.length, bool))


def tabulate(format_name: str, headings: Sequence[Heading], rows: Iterable[Row]) -> Table:
    rows, width = iter(rows), len(headings)
    chunks: list[list[pa.Array]] = [[] for _ in headings]
    malformed: list[bool] = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        batch = [row if len(row) == width else _fitted(row, headings) for row in batch]
        malformed += (len(row) != width for row in batch)
        limits.refuse_past(limits.MAX_ROWS, len(malformed), "rows")
        columns = zip_longest([""] * width, *batch, fillvalue="")
        for gathered, cells in zip(chunks, columns, strict=False):
            gathered += text_cells(cells[1:]).chunks
    whole = [Column(h, pa.chunked_array(chunks[i], pa.string()), i) for i, h in enumerate(headings)]
    return Table(format_name, whole, np.array(malformed, bool))


def _fitted(row: Row, headings: Sequence[Heading]) -> Row:
    """With a cell for each heading, if that moves no value."""
    width, roles = len(headings), [heading.role for heading in headings]
    if len(row) < width:
        lacks_nothing = all(h.may_be_absent or not h.name for h in headings[len(row) :])
        return row + [""] * (width - len(row)) * lacks_nothing
    if roles[-1] == "rest" or not any(map(str.strip, row[width:])):
        return row[:width]
    if "place" not in roles:
        return row
    # A place's name may hold the separator. A number there was pushed along by an earlier cell.
    place = roles.index("place")
    end = place + len(row) - width + 1
    pieces = row[place : place + 1 if place == width - 1 else end]
    are_words = all(re.search(r"[^\W\d_]", piece) for piece in pieces)
    return row[: place + 1] + row[end:] if are_words else row
