"""What lets one loop along the lanes be compiled, or be run by NumPy.

Compiled, `for lane in lanes(array)` takes LANES lanes one by one, and the processor does several at
a time. In Python it takes all of the array's lanes at once, however many, as a slice. So the body
of such a loop has no `if`, `and` or `max`, but `where`, `&` and `anywhere`.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import compiled_as

LANES = 128


@compiled_as(lambda array: range(LANES))
def lanes(array: NDArray[Any]) -> Iterable[Any]:
    return [slice(None)]


@compiled_as(lambda holds, then, otherwise: then if holds else otherwise)
def where(holds: Any, then: Any, otherwise: Any) -> Any:
    return np.where(holds, then, otherwise)


@compiled_as(lambda holds: holds)
def anywhere(holds: Any) -> bool:
    return bool(holds.any())


@compiled_as(lambda table, row, lane: table[row, lane])
def pick(table: NDArray[Any], row: Any, lane: Any) -> Any:
    """table[row, lane], where each lane has a row of its own."""
    return table[row, np.arange(table.shape[1])]
