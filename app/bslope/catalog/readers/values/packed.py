"""Cells held by Arrow, with no Python object for each, and the quick ways to read them.

Each way gives what its plain namesake would, and leaves to that whatever is out of the ordinary.
Importing this loads Arrow, so only large or columnar inputs do.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bslope.catalog.readers.values.cells import (
    Numbers,
    clean_text,
    distinct,
    has_any,
    pick,
    read_number,
    read_numbers,
)
from bslope.catalog.readers.values.ids import Objects, as_late_ids, clean_ids, tied
from bslope.catalog.readers.values.times import NO_TIME, iso_times

_BATCH = 32_768
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[-+]\d\d(:\d\d)?)?$"
_LONGEST_PLAIN_ID = 60
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # spreads the bits of a hash


class Packed(Sequence[str]):
    def __init__(self, text: pa.ChunkedArray) -> None:
        """`text` is trimmed, and has no nulls."""
        self.text = text

    @classmethod
    def of(cls, chunks: Iterable[pa.Array]) -> Self:
        return cls(pa.chunked_array(chunks, pa.string()))

    def __len__(self) -> int:
        return len(self.text)

    @overload
    def __getitem__(self, rows: int) -> str: ...
    @overload
    def __getitem__(self, rows: slice) -> list[str]: ...
    def __getitem__(self, rows: int | slice) -> str | list[str]:
        if isinstance(rows, slice):
            start, stop, step = rows.indices(len(self))
            if step == 1:
                return list(self.text[start:stop].to_pylist())
            return [self[row] for row in range(start, stop, step)]
        return str(self.text[rows].as_py())

    def __iter__(self) -> Iterator[str]:
        for _, batch in self.batches():
            yield from _strings(batch)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packed) and bool(self.text.equals(other.text))

    def batches(self) -> Iterator[tuple[slice, pa.Array]]:
        start = 0
        for chunk in self.text.chunks:
            for first in range(0, len(chunk), _BATCH):
                batch = chunk.slice(first, _BATCH)
                yield slice(start, start := start + len(batch)), batch


def chunks_of(cells: Sequence[str]) -> list[pa.Array]:
    if isinstance(cells, Packed):
        return list(cells.text.chunks)
    try:
        return [pa.array(cells, pa.string())]
    except UnicodeEncodeError:  # JSON can spell half of a character
        return [pa.array(map(clean_text, cells), pa.string())]


def as_cells(column: pa.ChunkedArray) -> Packed:
    """A column of any type, as the text that a CSV file would hold."""
    return Packed.of(map(_as_text, column.chunks))


def cells_of_values(values: Any) -> Packed:
    """Of a list, an array or a column of a data frame."""
    try:
        column = (
            values if isinstance(values, pa.ChunkedArray) else pa.array(values, from_pandas=True)
        )
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        # Of mixed types, or of one that Arrow does not know, such as ObsPy's times.
        texts = ("" if value is None else clean_text(str(value)) for value in values)
        column = pa.array(texts, pa.string())
    return as_cells(pa.chunked_array([column]) if isinstance(column, pa.Array) else column)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        return _as_text(values.dictionary).take(values.indices).fill_null("")
    zone = "Z" if getattr(values.type, "tz", None) else ""
    try:
        if pa.types.is_duration(values.type):
            values = values.cast(pa.duration("us"), safe=False).view(pa.time64("us"))
        if pa.types.is_timestamp(values.type):
            values = values.cast(pa.timestamp("us"), safe=False)
        text = pc.utf8_trim_whitespace(values.cast(pa.string()))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.repeat("(not a value)", len(values))
    return (pc.binary_join_element_wise(text, zone, "") if zone else text).fill_null("")


def _strings(batch: pa.Array) -> list[str]:
    return list(batch.to_numpy(zero_copy_only=False).tolist())


@has_any.register
def _has_any(cells: Packed) -> bool:
    return any(_longest(batch) for _, batch in cells.batches())


@pick.register
def _pick(cells: Packed, rows: NDArray[np.intp]) -> list[str]:
    picked = []
    for span, batch in cells.batches() if len(rows) else ():
        first, last = np.searchsorted(rows, [span.start, span.stop])
        picked += _strings(batch.take(rows[first:last] - span.start))
    return picked


@distinct.register
def _distinct(cells: Packed) -> tuple[list[str], NDArray[np.int32]]:
    known: dict[str, int] = {}
    codes = np.empty(len(cells), np.int32)
    for rows, batch in cells.batches():
        encoded = batch.dictionary_encode()
        numbers = [known.setdefault(text, len(known)) for text in _strings(encoded.dictionary)]
        codes[rows] = np.array(numbers)[encoded.indices.to_numpy()]
    return list(known), codes


@read_numbers.register
def _read_numbers(cells: Packed, read: Callable[[str], float] = read_number) -> Numbers:
    values = np.empty(len(cells))
    for rows, batch in cells.batches():
        filled = pc.if_else(pc.equal(batch, ""), "nan", batch) if _has_blank(batch) else batch
        try:
            values[rows] = filled.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            values[rows] = read_numbers(_strings(batch), read)
    return values


def _has_blank(batch: pa.Array) -> bool:
    return not pc.min(pc.binary_length(batch)).as_py()


@iso_times.register
def _iso_times(cells: Packed, prefix: str, shift: int) -> NDArray[np.int64]:
    times = np.full(len(cells), NO_TIME)
    for rows, batch in cells.batches():
        text = pc.binary_join_element_wise(prefix, batch, "") if prefix else batch
        is_long = pc.min(pc.binary_length(text)).as_py() >= len("2011-10-10T04:15:00")
        if is_long and (found := _cast_times(text, shift)) is not None:
            times[rows] = found
            continue
        usual = pc.match_substring_regex(text, _ISO).to_numpy(zero_copy_only=False)
        if (found := _cast_times(text.filter(usual), shift)) is None:
            usual[:] = False
        times[rows][usual] = 0 if found is None else found
        times[rows][~usual] = iso_times(_strings(batch.filter(~usual)), prefix, shift)
    return times


def _cast_times(text: pa.Array, shift: int) -> NDArray[np.int64] | None:
    """None unless all are ISO times, and all or none name a zone."""
    for zone, ahead in (("UTC", 0), (None, shift)):
        with suppress(pa.ArrowInvalid):
            text[:1].cast(pa.timestamp("us", zone))  # each cell that fails takes time
            return np.array(text.cast(pa.timestamp("us", zone)).view(pa.int64()), np.int64) - ahead
    return None


@clean_ids.register
def _clean_ids(cells: Packed) -> Objects:
    ids = np.empty(len(cells), object)
    for rows, batch in cells.batches():
        texts = batch.to_numpy(zero_copy_only=False)
        ids[rows] = texts if _are_clean_ids(batch) else clean_ids(texts.tolist())
    return ids


def _are_clean_ids(batch: pa.Array) -> bool:
    plain = pc.and_not(pc.ascii_is_printable(batch), pc.ends_with(batch, ".0"))
    return bool(_longest(batch) <= _LONGEST_PLAIN_ID and pc.all(plain).as_py())


def _longest(batch: pa.Array) -> int:
    return int(pc.max(pc.binary_length(batch)).as_py())


@dataclass(frozen=True)
class _PackedIds:
    text: pa.Array
    rows: NDArray[np.intp]

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        return replace(self, rows=self.rows[rows])

    def make(self) -> Objects:
        return np.array(self.text.take(self.rows).to_numpy(zero_copy_only=False), object)

    def surely_equal(self, other: object) -> bool:
        if not isinstance(other, _PackedIds):
            return False
        return bool(self.text.take(self.rows).equals(other.text.take(other.rows)))


@as_late_ids.register
def _as_late_ids(cells: Packed) -> _PackedIds | None:
    hashes = np.zeros(len(cells), np.uint64)
    for rows, batch in cells.batches():
        if _has_blank(batch) or not _are_clean_ids(batch):
            return None
        count = -(-_longest(batch) // 8)
        padded = pc.ascii_rpad(batch, 8 * count, "\0").buffers()[2]
        words = np.frombuffer(padded, np.uint64, len(batch) * count).reshape(-1, count)
        for word in words.T[::-1]:  # the last first, so that padding counts for nothing
            mixed = (hashes[rows] ^ word) * _GOLDEN_RATIO
            hashes[rows] = mixed ^ (mixed >> 32)
    is_unique = not len(tied(hashes.view(np.int64)))
    return _PackedIds(cells.text.combine_chunks(), np.arange(len(cells))) if is_unique else None
