"""Sliding and stochastic series, in blocks of packed rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, func, select, text
from sqlalchemy.dialects.postgresql import insert

from bslope.analysis.options import digest
from bslope.stats.fitting import Records
from bslope.stats.kernels.stacks import STACK
from bslope.stats.method import METHOD_VERSION
from bslope.stats.sequence import Indices
from bslope.stats.sliding import SLIDING_ROW
from bslope.stats.stochastic import STACK_ROW, WINDOW
from bslope.store.connections import BINARY
from bslope.store.tables import series_blocks

Kind = Literal["sliding", "stochastic"]

BLOCK = 1024

_ROW_TYPES: dict[Kind, np.dtype[Any]] = {"sliding": SLIDING_ROW, "stochastic": STACK_ROW}
_c = series_blocks.c


@dataclass(frozen=True)
class StoredSeries:
    """Row i of block n is at position n * BLOCK + i.

    Blocks of other settings, another method version or another row layout are never read.
    """

    connection: Connection
    volcano: int
    kind: Kind
    series_hash: str

    @cached_property
    def _label(self) -> str:
        """Names this release's layout too: the hash may be one that another release stored."""
        return f"{self.series_hash}.{digest(f'{METHOD_VERSION} {_ROW_TYPES[self.kind]} {WINDOW}')}"

    @property
    def _all(self) -> ColumnElement[bool]:
        return (_c.volcano == self.volcano) & (_c.kind == self.kind)

    @property
    def _current(self) -> ColumnElement[bool]:
        return self._all & (_c.settings_hash == self._label)

    def fingerprints(self, first: int = 0) -> dict[int, str]:
        query = select(_c.number, _c.fingerprint).where(self._current, _c.number >= first)
        return {row.number: row.fingerprint for row in self.connection.execute(query)}

    def count_below(self, number: int) -> int:
        query = select(func.count()).where(self._current, _c.number < number)
        return self.connection.execute(query).scalar_one()

    def write(self, number: int, fingerprint: str, rows: Records, windows: bytes = b"") -> None:
        key = {"volcano": self.volcano, "kind": self.kind, "number": number}
        values = {
            "settings_hash": self._label,
            "fingerprint": fingerprint,
            "size": len(rows),
            "first_time": int(rows["time"][0]),
            "last_time": int(rows["time"][-1]),
            "rows": rows.tobytes(),
            "windows": windows,
        }
        query = insert(series_blocks).values(key | values)
        new = {name: query.excluded[name] for name in values}
        self.connection.execute(query.on_conflict_do_update(index_elements=list(key), set_=new))

    def truncate(self, blocks: int) -> None:
        self.connection.execute(delete(series_blocks).where(self._all, _c.number >= blocks))

    def positions(self, start: int | None, end: int | None, newest: int | None = None) -> Indices:
        """Of the rows from `start` (inclusive) to `end` (exclusive), in microseconds.

        With `newest`, at least that many of the newest where there are, but perhaps not all.
        """
        runs, found, limit = [], 0, 2**62 if end is None else end
        floor = -(2**62) if start is None else start
        for number, size, first, last in self._newest_first(_c.size, _c.first_time, _c.last_time):
            if first < limit and last >= floor:
                run = number * BLOCK + np.arange(size)
                if first < floor or last >= limit:
                    times = self.read(run)["time"]
                    run = run[(times >= floor) & (times < limit)]
                runs.append(run)
                found += len(run)
            # While the series are being redone, newest first, an old block may overlap a new one.
            limit = min(limit, first + 1)
            if limit <= floor or (newest and found >= newest):
                break
        return np.concatenate([np.zeros(0, np.int64), *reversed(runs)])

    def positions_around(self, start: int | None, end: int | None) -> Indices:
        """Those of a period, and of the nearest row or more on either side of it."""
        runs: list[Indices] = []
        for number, size, first in self._newest_first(_c.size, _c.first_time):
            if end is not None and first >= end:
                runs.clear()
            runs.append(number * BLOCK + np.arange(size))
            if start is not None and first < start:
                break
        return np.concatenate([np.zeros(0, np.int64), *reversed(runs)])

    def windows_newest_first(self) -> Iterator[tuple[int, int, Records]]:
        """Each stochastic block's number, the time of its first row, and the windows behind it."""
        for number, first, data in self._newest_first(_c.first_time, _c.windows, page=4):
            yield number, first, np.frombuffer(data, WINDOW)

    def _newest_first(self, *columns: ColumnElement[Any], page: int = 32) -> Iterator[Any]:
        """Each block's number and these columns, in growing pages: most readers stop early."""
        query = rest = select(_c.number, *columns).where(self._current).order_by(_c.number.desc())
        while True:
            rows = self.connection.execute(rest.limit(page)).all()
            yield from rows
            if len(rows) < page:
                return
            rest, page = query.where(_c.number < rows[-1].number), 4 * page

    def read(self, positions: Indices) -> Records:
        """Only the bytes of these rows leave the database."""
        row_type = _ROW_TYPES[self.kind]
        begins = np.flatnonzero((np.diff(positions, prepend=-2) != 1) | (positions % BLOCK == 0))
        numbers, offsets = np.divmod(positions[begins], BLOCK)
        query = """
            SELECT string_agg(substring(rows FROM skip + 1 FOR take), '' ORDER BY wanted.place)
            FROM unnest(CAST(:numbers AS int[]), CAST(:skips AS int[]), CAST(:takes AS int[]))
                WITH ORDINALITY AS wanted(number, skip, take, place)
            JOIN series_blocks b ON b.number = wanted.number
            WHERE volcano = :volcano AND kind = :kind AND settings_hash = :label"""
        values = {
            "numbers": numbers.tolist(),
            "skips": (offsets * row_type.itemsize).tolist(),
            "takes": (np.diff(begins, append=len(positions)) * row_type.itemsize).tolist(),
            "volcano": self.volcano,
            "kind": self.kind,
            "label": self._label,
        }
        data = self.connection.scalar(text(query), values, execution_options=BINARY)
        return np.frombuffer(data or b"", row_type)

    def stacks(self, positions: Indices) -> list[Records]:
        """The windows behind each of these stochastic rows."""
        numbers, offsets = np.divmod(positions, BLOCK)
        wanted = _c.number.in_(set(numbers.tolist()))
        query = (
            select(_c.number, _c.windows).where(self._current, wanted).execution_options(**BINARY)
        )
        blocks = {n: np.frombuffer(data, WINDOW) for n, data in self.connection.execute(query)}
        return [blocks[n][i : i + STACK] for n, i in zip(numbers, offsets, strict=True)]
