"""Reading the rows at the end of a long file without reading all those before them.

How a cell is understood can depend on any other row, so the new lines are read behind an excerpt
of the old ones. If that excerpt comes out just as it did within the whole file, the new lines have
been understood by the same rules.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from itertools import compress
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.catalog.event import Catalog, Event
from bslope.catalog.readers.events import Reading
from bslope.catalog.readers.limits import HEADER_SEARCH_LINES
from bslope.errors import InputError

FEWEST_ROWS = 5000  # a shorter file is quickly read whole
MOST_NEW_BYTES = 100_000

# The readers settle a layout on the first rows, and a quoted cell may be open in the last.
_FIRST_ROWS, _SPREAD_ROWS, _LAST_ROWS = 500, 200, 50
_BYTES_AT_ONCE, _IDS_AT_ONCE = 1 << 18, 8192

Read = Callable[[bytes], Reading]


class WholeReading(NamedTuple):
    reading: Reading
    size: int
    version: str  # the SHA-256 of its bytes


def rows_appended(old: WholeReading, file: BinaryIO, read: Read) -> list[Event] | None:
    """All that follow what was read whole. None unless they are new events, and the only change."""
    catalog = old.reading.catalog
    if len(catalog) < FEWEST_ROWS or old.reading.aliases.any():
        return None
    file.seek(old.size - 1)
    last_byte, new = file.read(1), file.read(MOST_NEW_BYTES + 1)
    if last_byte != b"\n" or not new.endswith(b"\n") or len(new) > MOST_NEW_BYTES:
        return None
    heading_lines = _lines_if_unchanged(old, file) - len(catalog)
    if not 0 <= heading_lines <= HEADER_SEARCH_LINES:
        return None
    chosen = _telling_rows(catalog)
    file.seek(0)
    excerpt = b"".join(compress(file, b"\1" * heading_lines + chosen.tobytes()))
    with suppress(InputError):
        added = _rows_after(old.reading, np.flatnonzero(chosen), read(excerpt + new))
        if added and len(added) == new.count(b"\n") and _are_new(added, old.reading):
            return added
    return None


def _lines_if_unchanged(old: WholeReading, file: BinaryIO) -> int:
    """How many lines the old part has; none if it is no longer the same."""
    file.seek(0)
    digest, lines = hashlib.sha256(), 0
    while block := file.read(min(_BYTES_AT_ONCE, old.size - file.tell())):
        digest.update(block)
        lines += block.count(b"\n")
    return lines if digest.hexdigest() == old.version else 0


def _telling_rows(catalog: Catalog) -> NDArray[np.bool_]:
    """An even sample, and the rows that a rule could hang on: extremes, and each kind of gap."""
    chosen = np.zeros(len(catalog), bool)
    chosen[:_FIRST_ROWS] = chosen[:: len(catalog) // _SPREAD_ROWS] = chosen[-_LAST_ROWS:] = True
    for column in (catalog.microseconds, *_numbers(catalog)):
        for extreme in (np.fmin, np.fmax):
            chosen[(column == extreme.reduce(column)).argmax()] = True
    gaps = _gaps(catalog)
    chosen[[(gaps == kind).argmax() for kind in np.unique(gaps)]] = True
    return chosen


def _numbers(catalog: Catalog) -> tuple[NDArray[np.float64], ...]:
    return catalog.latitude, catalog.longitude, catalog.depth_km, catalog.magnitude


def _gaps(catalog: Catalog) -> NDArray[np.uint8]:
    """For each event, a bit for each value that it lacks."""
    words = (~column.astype(bool) for column in (catalog.magnitude_type, catalog.event_type))
    gaps = np.zeros(len(catalog), np.uint8)
    for bit, lacking in enumerate([*map(np.isnan, _numbers(catalog)), *words]):
        gaps |= lacking.view(np.uint8) << bit
    return gaps


def _rows_after(whole: Reading, rows: NDArray[np.intp], part: Reading) -> list[Event] | None:
    """Those of `part` after the excerpt, if nothing shows that it was read by other rules."""
    if part.rest != whole.rest or part.aliases.any():
        return None
    events, gaps = part.events(), _gaps(part.catalog)
    familiar = np.isin(gaps[len(rows) :], gaps[: len(rows)]).all()
    return events[len(rows) :] if familiar and events[: len(rows)] == whole.events(rows) else None


def _are_new(added: list[Event], old: Reading) -> bool:
    ids, catalog = {event.id for event in added}, old.catalog
    if not old.rest.has_ids:  # then an id is made from the time, among other things
        times = Catalog.from_events(added).microseconds
        catalog = catalog.take(np.isin(catalog.microseconds, times))
    runs = (slice(i, i + _IDS_AT_ONCE) for i in range(0, len(catalog), _IDS_AT_ONCE))
    return len(ids) == len(added) and all(ids.isdisjoint(catalog.take(run).id) for run in runs)
