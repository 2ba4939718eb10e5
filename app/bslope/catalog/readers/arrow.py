"""Into Arrow and out of it. Its own conversions import pandas, which outlasts a small analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def from_texts(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="ignore") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def scalar(text: str) -> pa.Scalar:
    return from_texts([text])[0]


def take(column: Any, rows: NDArray[Any]) -> Any:
    """The values at these positions, or under this mask."""
    positions = np.flatnonzero(rows) if rows.dtype == bool else np.array(rows, np.int64)
    return column.take(
        pa.Array.from_buffers(pa.int64(), len(positions), [None, pa.py_buffer(positions)])
    )


def to_numpy(column: Any) -> NDArray[Any]:
    """A copy of numbers or truths, with no nulls."""
    if column.type == pa.bool_():
        return to_numpy(column.cast(pa.uint8())).view(bool)
    chunks = getattr(column, "chunks", [column]) or [pa.nulls(0, column.type)]
    return np.concatenate([np.from_dlpack(chunk) for chunk in chunks])
