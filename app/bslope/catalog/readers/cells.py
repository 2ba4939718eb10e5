"""Columns of text, and the numbers that people write in them."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from bslope.catalog.readers import arrow
from bslope.catalog.text import plain, quoted
from bslope.errors import InputError

Cells: TypeAlias = pa.ChunkedArray  # of trimmed text, with no nulls
Numbers = NDArray[np.float64]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]
MISSING = math.nan
UNREADABLE = math.inf

_NO_VALUE = re.compile(
    r"|[-?*._/]+|<?na>?|na[nt]|n[/.] ?[adc]\.?|nd|s/?d|null|none|nil|\\n|missing|#.+[!?]|#n/[ad]"
    r"|unk|unknown",
    re.IGNORECASE,
)
_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?) ?({_DECIMAL})|\(({_DECIMAL})\)|({_DECIMAL})-")
# Thousands marks that cannot be decimal marks, as a lone comma or point can.
_GROUPED = re.compile(r"-?[1-9]\d{0,2}(?:([ '’])\d{3}|([.,])\d{3}(?=[.,]))(?:[ '’.,]\d+)*")
_LONGEST_NUMBER = 64


def text_cells(texts: Sequence[str]) -> Cells:
    return pa.chunked_array([pc.utf8_trim_whitespace(arrow.from_texts(texts))])


def as_cells(values: Any) -> Cells:
    """A list, an array or a column of a data frame, as the text that a CSV file would hold."""
    try:
        column = (
            values if isinstance(values, pa.ChunkedArray) else pa.array(values, from_pandas=True)
        )
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        # Of mixed types, of one that Arrow does not know, or with half a character.
        return text_cells(["" if value is None else str(value) for value in values])
    return pa.chunked_array(map(_as_text, getattr(column, "chunks", [column])), pa.string())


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


def matching(cells: Cells, pattern: str) -> Mask:
    return arrow.to_numpy(pc.match_substring_regex(cells, pattern))


def distinct(cells: Cells) -> tuple[Cells, NDArray[np.int32]]:
    """The different texts, and for each cell the position of its own among them."""
    chunks = cells.dictionary_encode().chunks  # which share one dictionary
    codes = pa.chunked_array([chunk.indices for chunk in chunks], pa.int32())
    return pa.chunked_array([c.dictionary for c in chunks[-1:]], pa.string()), arrow.to_numpy(codes)


def by_distinct(cells: Cells, read: Callable[[str], Any], dtype: DTypeLike) -> NDArray[Any]:
    """`read` of each cell, called once for each different text."""
    texts, codes = distinct(cells)
    return np.asarray(np.fromiter(map(read, texts.to_pylist()), dtype, len(texts))[codes])


def whole(cell: str) -> str:
    """A data frame writes the code 4 as 4.0 once its column has a gap."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdigit() else cell


def is_blank(cell: str) -> bool:
    return len(cell) < _LONGEST_NUMBER and _NO_VALUE.fullmatch(plain(cell)) is not None


def mostly(cells: Sequence[str], test: Callable[[str], object], share: float = 0.9) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled) and sum(bool(test(cell)) for cell in filled) >= share * len(filled)


def read_number(cell: str) -> float:
    """The value, MISSING or UNREADABLE. A comma is a decimal mark."""
    text = plain(cell)
    if grouped := _GROUPED.fullmatch(text):
        text = re.sub(rf"[{grouped[1] or grouped[2]}](?=\d{{3}}\b)", "", text)
    if len(text) <= _LONGEST_NUMBER and (match := _NUMBER.fullmatch(text)):
        sign, digits, bracketed, trailing = match.groups()
        return float((sign + digits if digits else f"-{bracketed or trailing}").replace(",", "."))
    return MISSING if is_blank(text) else UNREADABLE


def read_numbers(cells: Cells, read: Callable[[str], float] = read_number) -> Numbers:
    """`read` is asked only if some are not plain numbers."""
    filled = cells
    if not pc.min(pc.binary_length(cells)).as_py():
        filled = pc.if_else(pc.equal(cells, arrow.scalar("")), arrow.scalar("nan"), cells)
    with suppress(pa.ArrowInvalid):
        return arrow.to_numpy(filled.cast(pa.float64()))
    return by_distinct(cells, read, np.float64)


def within(values: Numbers, low: float, high: float) -> Numbers:
    """A copy in which a value outside the range is MISSING if a marker, else UNREADABLE."""
    checked = values + 0.0  # without negative zeros
    outside = (values <= low) | (values >= high)
    odd, codes = np.unique(values[outside], return_inverse=True)
    checked[outside] = np.array([MISSING if is_marker(v) else UNREADABLE for v in odd])[codes]
    return checked


def is_marker(value: float) -> bool:
    """All nines, like -9, 9.99 or -999; or SAC's -12345."""
    return re.fullmatch(r"-?9+(\.9+)?|-12345", f"{value:.10g}") is not None


def without_thousands_marks(cells: Cells, heading: str) -> Cells:
    """For columns that reach the thousands, where 1,234 may not be a decimal."""
    numbers = cells.filter(pc.match_substring_regex(cells, r"^[-+]?[\d.,]+$"))
    for mark, decimal in (",.", ".,"):
        marked = matching(numbers, f"[{mark}]")
        grouped = matching(numbers, rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d*)?$")
        proved = grouped.any() and matching(numbers, f"[{decimal}]|[{mark}].*[{mark}]").any()
        if proved and (grouped == marked).all():
            return pc.replace_substring(cells, mark, "")
        if proved or (mark == "," and grouped.any() and (grouped == marked).all()):
            raise InputError(
                f"in the column {quoted(heading)}, the {mark!r} of {numbers.filter(grouped)[0]} "
                "may mark decimals or thousands; save it with a decimal point and no such marks"
            )
    return cells
