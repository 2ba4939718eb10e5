"""A column of written or counted times.

What one cell leaves open, such as day against month, the others of its column settle.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from bslope.catalog.readers import arrow
from bslope.catalog.readers.cells import (
    Cells,
    Mask,
    Numbers,
    matching,
    mostly,
    read_number,
    read_numbers,
)
from bslope.catalog.readers.values import dates
from bslope.catalog.text import quoted
from bslope.errors import InputError
from bslope.times import to_microseconds

Times = NDArray[np.datetime64]  # microseconds; NaT where there is none
Spans = NDArray[np.timedelta64]

_NO_TIME = np.iinfo(np.int64).min
_EPOCH = np.datetime64("1970-01-01", "us")
_ISO = r"^\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?"
# The Philippines and Malaysia use these too. Each with its summer name.
_SHARED_ZONES = {"pst": "pdt", "mst": "mdt"}
_END_ROWS = 5


@dataclass(frozen=True)
class TimeRules:
    order: str | None = None  # of day, month and year, as the user or the service says
    likely_order: str | None = None  # as the header says
    zone: tzinfo | None = None  # of times that name none, or one of several meanings
    numbers: bool = True  # whether a plain number may be a time
    in_north_america: bool = False


def read_times(cells: Cells, rules: TimeRules, notes: list[str]) -> tuple[Times, Mask]:
    """The times, and which of them named a zone and so are in UTC. The others are as written."""
    times, zoned = np.full(len(cells), _NO_TIME), np.zeros(len(cells), bool)
    start = 0
    for chunk in cells.chunks:
        rows = slice(start, start := start + len(chunk))
        _read_iso(chunk, times[rows], zoned[rows])
    if rules.numbers and (convert := _kind_of_count(cells, notes)):
        times = np.where(times == _NO_TIME, convert(read_numbers(cells)).view(np.int64), times)
    rest = np.flatnonzero(times == _NO_TIME)
    texts = arrow.take(cells, rest).to_pylist() if len(rest) else []
    written = {text: found for text in set(texts) if (found := dates.read_written(text))}
    order = dates.ORDERS.index(rules.order or _settle_order(written, rules.likely_order))
    _settle_zones(written, rules, notes)
    for row, found in zip(rest.tolist(), map(written.get, texts), strict=True):
        if found and (midnight := found.days[order]):
            offset = None if rules.zone and found.zone in _SHARED_ZONES else found.offset
            moment = midnight + (found.clock or timedelta()) - (offset or timedelta())
            times[row], zoned[row] = to_microseconds(moment), offset is not None
    return times.view("datetime64[us]"), zoned


def in_utc(local: Times, zone: tzinfo) -> Times:
    """The hour that comes twice, when summer time ends, is taken as the first."""
    quarters, codes = np.unique(local.astype("datetime64[15m]"), return_inverse=True)
    offsets = [time and zone.utcoffset(time) for time in quarters.tolist()]
    return np.asarray(local - np.array(offsets, "timedelta64[us]")[codes])


def spans(microseconds: Numbers) -> Spans:
    """NaT for what is not a number, or is beyond any calendar."""
    usable = np.abs(microseconds) < 1e18
    return np.round(np.where(usable, microseconds, np.nan)).astype("timedelta64[us]")


def from_days(days: Numbers) -> Spans:
    # Fractions of a day hold no more than milliseconds.
    return spans(np.round(days.clip(-1e9, 1e9) * 86_400_000) * 1000)


def starts(years: Numbers, months: Numbers | int = 1) -> Times:
    """The first moment of each month. Both are whole numbers, or NaN."""
    counted = (np.where((years >= 0) & (years < 10_000), years, np.nan) - 1970) * 12 + months - 1
    return np.asarray(counted.astype("timedelta64[M]") + np.datetime64("1970-01"), "datetime64[us]")


def _read_iso(cells: pa.Array, times: NDArray[np.int64], zoned: Mask) -> None:
    """Fills in those that Arrow can read. It takes many at once, or none."""
    for picky in (False, True):
        for zone, ending in (("UTC", r"(Z|[-+]\d\d(:\d\d)?)$"), (None, "$")):
            rows: Any = matching(cells, _ISO + ending) if picky else slice(None)
            chosen, kind = arrow.take(cells, rows) if picky else cells, pa.timestamp("us", zone)
            with suppress(pa.ArrowInvalid):
                chosen[:1].cast(kind)  # each cell that fails takes time
                times[rows] = arrow.to_numpy(chosen.cast(kind).view(pa.int64()))
                zoned[rows] = bool(zone)
                if not picky:
                    return


def _settle_zones(
    written: dict[str, dates.WrittenTime], rules: TimeRules, notes: list[str]
) -> None:
    zones = {found.zone: text for text, found in written.items()}
    for zone in sorted(_SHARED_ZONES.keys() & zones.keys()) if rules.zone is None else ():
        hours = dates.ZONES[zone]
        if not (_SHARED_ZONES[zone] in zones or rules.in_north_america):
            raise InputError(
                f"{zone.upper()}, as in {quoted(zones[zone])}, is UTC{hours} in North America but "
                f"UTC+8 in Asia. Say which with --utc-offset 8 or --utc-offset {hours}"
            )
        notes.append(f"{zone.upper()} is read as UTC{hours}; --utc-offset sets another")


def _settle_order(written: dict[str, dates.WrittenTime], likely: str | None) -> str:
    unsure = {found.days: text for text, found in sorted(written.items()) if len({*found.days}) > 1}
    readings = {
        order: {text: day for days, text in unsure.items() if (day := days[i])}
        for i, order in enumerate(dates.ORDERS)
    }
    best = likely or max(readings, key=lambda order: len(readings[order]))
    ours = readings.pop(best)
    for rival, theirs in readings.items():
        only_ours = sorted((ours[text], text) for text in ours.keys() - theirs.keys())
        only_theirs = sorted((theirs[text], text) for text in theirs.keys() - ours.keys())
        way_out = f"Say which with --date-order {best} or --date-order {rival}"
        # A slip or two is a bad row. But the oldest date may be how a live file was read so far.
        if len(only_theirs) * 20 > len(only_ours) or [] < only_theirs[:1] < only_ours[:1]:
            shown = quoted(only_ours[0][1]) if only_ours else "the header"
            raise InputError(
                f"the dates are not all in one order: {shown} is {best} but "
                f"{quoted(only_theirs[0][1])} is {rival}. {way_out}"
            )
        differing = (text for text in theirs if theirs[text] != ours.get(text))
        if not only_ours and not likely and (text := next(differing, None)):
            raise InputError(
                f"the dates are ambiguous: {quoted(text)} may be {ours[text]:%d %B %Y} or "
                f"{theirs[text]:%d %B %Y}. {way_out}"
            )
    return best


def _is_count(cell: str) -> bool:
    """A plain number, but not a date without separators, like 20111010."""
    return bool(np.isfinite(read_number(cell))) and not dates.is_date(cell)


def _kind_of_count(cells: Cells, notes: list[str]) -> Callable[[Numbers], Times] | None:
    """Judged at both ends and in between, as a live file's oldest rows may be at either."""
    spread = [cells[row].as_py() for row in range(0, len(cells), len(cells) // 200 + 1)]
    samples = [spread, cells[:_END_ROWS].to_pylist(), cells[-_END_ROWS:].to_pylist()]
    counts = [
        [*map(read_number, filter(_is_count, s))] for s in samples if mostly(s, _is_count, 0.6)
    ]
    middles = [float(np.median(np.abs(values))) for values in counts]
    kinds = [name for name, (low, high, _) in _COUNTS.items() for m in middles if low <= m <= high]
    if len(set(kinds)) > 1:
        raise InputError(f"some times are {kinds[0]}, and some {kinds[-1]}; write them all alike")
    if not kinds and mostly(spread, _is_count, 0.6):
        raise InputError(
            f"the times are plain numbers such as {middles[0]:g}, counted from an unknown moment; "
            "write them as dates, such as 2011-10-10T04:15:00"
        )
    if not kinds:
        return None
    notes.append(f"times are read as {kinds[0]}")
    low, high, convert = _COUNTS[kinds[0]]
    # Counts since 1970 pass through zero; the other kinds never come near it.
    low, high = (-10 * high, 10 * high) if "1970" in kinds[0] else (low, high)
    return lambda values: convert(np.where((values >= low) & (values <= high), values, np.nan))


def _from_decimal_years(values: Numbers) -> Times:
    first, following = starts(np.floor(values)), starts(np.floor(values) + 1)
    return first + from_days(values % 1 * ((following - first) / np.timedelta64(1, "D")))


_COUNTS: dict[str, tuple[float, float, Callable[[Numbers], Times]]] = {
    "decimal years": (1000, 2200, _from_decimal_years),
    "spreadsheet day numbers": (15e3, 50e3, lambda n: np.datetime64("1899-12-30") + from_days(n)),
    "MATLAB day numbers": (690e3, 770e3, lambda n: _EPOCH + from_days(n - 719_529)),
    "seconds since 1970": (1e8, 5e9, lambda n: _EPOCH + spans(n * 1e6)),
    "milliseconds since 1970": (1e11, 1e13, lambda n: _EPOCH + spans(n * 1e3)),
    "microseconds since 1970": (1e14, 5e15, lambda n: _EPOCH + spans(n)),
    "nanoseconds since 1970": (1e17, 5e18, lambda n: _EPOCH + spans(n * 1e-3)),
}
