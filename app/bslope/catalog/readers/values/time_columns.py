"""The time of each row of a table, from however many columns it is spread over."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo

import numpy as np
import pyarrow.compute as pc

from bslope.catalog.readers import arrow
from bslope.catalog.readers.cells import (
    Mask,
    Numbers,
    distinct,
    is_marker,
    matching,
    mostly,
    read_number,
    read_numbers,
)
from bslope.catalog.readers.table import LAST_RESORT, TIME_ROLES, Column, Table
from bslope.catalog.readers.values import dates
from bslope.catalog.readers.values.times import (
    Spans,
    TimeRules,
    Times,
    from_days,
    in_utc,
    read_times,
    spans,
    starts,
)
from bslope.catalog.text import plain, quoted, words_of
from bslope.errors import InputError

# Words of a heading that name a zone; and those that leave it open, each with the one to suggest.
_NAMED_ZONES = ("hst", "jst", "pht", "wib", "wita")
_LOCAL = {
    **dict.fromkeys(("local", "locale", "cet"), "AREA/CITY"),
    **dict.fromkeys(("italia", "italiana"), "Europe/Rome"),
    **dict.fromkeys(("ts", "tsi"), "Europe/Istanbul"),
    "philippine": "Asia/Manila",
    "pst": "AREA/CITY",
    "akst": "America/Anchorage",
}
LOCAL_WORDS = {*_NAMED_ZONES, *_LOCAL}

_CLOCK_AFTER_DATE = r"([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?(Z| [AP]M)?|\.0)$"
# Spreadsheets and data frames put a clock time on their first day.
_DUMMY_DAY = r"^(?:1899-12-3[01]|19(?:00|04|70)-01-01)[T ]"
_ORDER_IN_NAME = {
    "dmy": r"(dd|gg|jj)\W?mm\W?(yy|aa)",
    "mdy": r"mm\W?dd\W?(yy|aa)",
    "ymd": r"(yy|aa)\W?mm\W?(dd|gg|jj)",
}
_IGN_HEADINGS = {("evento",), ("fecha",), ("hora",), ("tipo", "mag")}
_ANY_DAY = "2000-01-01"
_EARLIEST, _LATEST = np.array(["1000", "9001"], "datetime64[us]").view(np.int64)
_MANY_ROLLOVERS = 20


def row_times(table: Table, rules: TimeRules) -> Times:
    """In UTC."""
    day, clock = _time_columns(table)
    table.use("time", *day, *clock)
    if not day:
        return np.full(table.length, "NaT", "datetime64[us]")
    rules = replace(rules, likely_order=_likely_order(table))
    if not clock and len(day) == 1:
        times, zoned = read_times(day[0].cells, rules, table.notes)
    elif clock and clock[0].heading.role == "second":
        times, zoned = read_times(day[0].cells, rules, table.notes)
        times = times + _clock_from_parts(0, 0, _seconds(clock[0]))
    else:
        days, zoned = _days(day, rules, table.notes)
        times = days + _clocks(clock, days, zoned, rules, table.notes) if clock else days
    counts = times.view(np.int64)
    times[(counts < _EARLIEST) | (counts >= _LATEST)] = "NaT"
    local = ~zoned & ~np.isnat(times)
    if local.any() and (zone := rules.zone or _zone_in_heading(table.used["time"])):
        times[local] = in_utc(times[local], zone)
    return times


def _time_columns(table: Table) -> tuple[list[Column], list[Column]]:
    """Those that give the day, and those that give the rest."""
    named = {role: column for role in TIME_ROLES if (column := table.column(role))}
    date, year, month, day, clock, minute, second = map(
        named.get, ("date", "year", "month", "day", "time", "minute", "second")
    )
    choices = [c for role in ("time", "date", "day") for c in table.candidates(role)]
    if any(named[role].heading.rank < LAST_RESORT for role in named.keys() & {"time", "hour"}):
        choices = [column for column in choices if column.heading.rank < LAST_RESORT]
    for column in [c for c in choices if c.heading.is_given] or choices:
        if mostly([c for c in column.top[:50] if not re.match(_DUMMY_DAY, c)], _is_moment, 0.51):
            follows = second and second.position == column.position + 1 and _lack_seconds(column)
            return [column], [second] if second and follows else []
    if date and not (year and year.heading.is_given):
        days = [date]
    elif year and (parts := [month, day] if month else [named.get("day_of_year") or day])[0]:
        days = [year, *filter(None, parts)]
    elif day and mostly(day.top, dates.is_date, 0.5):
        days = [day]
    else:
        return [c for c in (clock, year, day, month) if c][:1], []
    hour = named.get("hour") or clock  # hora, ora and heure name both
    if hour and minute and not mostly(hour.top, lambda cell: ":" in cell, 0.5):
        return days, [c for c in (hour, minute, second, named.get("millisecond")) if c]
    if not (clock := clock or hour):
        return days, []
    return days, [clock, second] if second and _lack_seconds(clock) else [clock]


def _is_moment(cell: str) -> bool:
    return dates.has_clock(cell) or 1e8 < read_number(cell) < math.inf


def _lack_seconds(column: Column) -> bool:
    return not mostly(column.top, re.compile(r":\d\d?:|^\d{5}|^0?[.,]\d").search, 0.5)


def _days(columns: Sequence[Column], rules: TimeRules, notes: list[str]) -> tuple[Times, Mask]:
    if len(columns) > 1:
        days = _days_from_parts(*columns)
        return days, np.zeros(len(days), bool)
    texts, codes = distinct(columns[0].cells)
    texts = pc.replace_substring_regex(texts, _CLOCK_AFTER_DATE, "")
    # 030115 is a date in six digits, and not a spreadsheet's count of days.
    texts = pc.replace_substring_regex(texts, r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3")
    days, zoned = read_times(pc.utf8_trim_whitespace(texts), rules, notes)
    # The clock counts from the midnight of a day that has a zone of its own.
    return np.where(zoned, days, days.astype("datetime64[D]"))[codes], zoned[codes]


def _days_from_parts(year: Column, *parts: Column) -> Times:
    # A spreadsheet may have given the year a thousands mark.
    years = read_numbers(pc.replace_substring_regex(year.cells, r"^([12])[.,](\d{3})$", r"\1\2"))
    years = np.floor(np.where(years >= 0, years, np.nan))
    years += np.select([years >= 100, years >= 60], [0, 1900], 2000)
    if parts[0].heading.role == "month":
        months = _whole(read_numbers(parts[0].cells), 1, 12)
        first, following = starts(years, months), starts(years, months + 1)
        parts = parts[1:]
    else:
        first, following = starts(years), starts(years + 1)
    days = first + from_days(_whole(read_numbers(parts[0].cells), 1, 366) - 1) if parts else first
    return np.where(days < following, days, np.datetime64("NaT"))


def _clocks(
    columns: Sequence[Column], days: Times, zoned: Mask, rules: TimeRules, notes: list[str]
) -> Spans:
    """From midnight. Those that name a zone are added to `zoned`."""
    clock, parts = columns[0], {column.heading.role: column for column in columns[1:]}
    seconds = _seconds(parts.get("second")) + _seconds(parts.get("millisecond")) / 1000
    if minute := parts.get("minute"):
        return _clock_from_parts(read_numbers(clock.cells), read_numbers(minute.cells), seconds)
    counted = matching(clock.cells, r"^[\d.,]*$") & ~matching(clock.cells, r"\..*\.")
    clocks = np.full(len(days), "NaT", "timedelta64[us]")
    if counted.any():
        clocks[counted] = _clocks_from_numbers(clock, counted, days[counted])
    texts = pc.replace_substring_regex(arrow.take(clock.cells, ~counted), _DUMMY_DAY, "")
    texts = pc.binary_join_element_wise(arrow.scalar(_ANY_DAY), texts, arrow.scalar(" "))
    times, named = read_times(texts, replace(rules, numbers=False), notes)
    clocks[~counted] = times - np.datetime64(_ANY_DAY)
    clocks[~matching(clock.cells, r"\pN")] = "NaT"
    zoned[~counted] |= named
    return np.asarray(clocks + _clock_from_parts(0, 0, seconds))


def _seconds(column: Column | None) -> Numbers:
    if column is None:
        return np.zeros(1)
    return np.where(matching(column.cells, "^$"), 0, read_numbers(column.cells))


def _whole(values: Numbers | int, least: int, most: int) -> Numbers:
    usable = (values >= least) & (values <= most) & (np.floor(values) == values)
    return np.where(usable, values, np.nan)


def _clock_from_parts(hours: Numbers | int, minutes: Numbers | int, seconds: Numbers) -> Spans:
    """Locators move an origin without carrying: they write minute 60, or -0.2 or 61.3 seconds."""
    hours, minutes = _whole(hours, 0, 24), _whole(minutes, 0, 60)
    seconds = np.where((seconds > -60) & (seconds < 120), seconds, np.nan)
    rolled = np.flatnonzero((seconds < 0) | (seconds >= 61))
    # Where it is the rule, the column holds something else.
    is_rule = len(rolled) > max(_MANY_ROLLOVERS, len(seconds) / 4)
    seconds[rolled if is_rule else [row for row in rolled if is_marker(seconds[row])]] = np.nan
    total = hours * 3600 + minutes * 60 + seconds
    return spans(np.where((hours == 24) & (total >= 86_401), np.nan, total) * 1e6)


def _clocks_from_numbers(column: Column, rows: Mask, days: Times) -> Spans:
    """Fractions of a day; or hh, hhmm, hhmmss or hypoDD's hhmmsscc, without leading zeros."""
    cells = arrow.take(column.cells, rows)
    values = read_numbers(cells)
    values[np.isinf(values)] = np.nan
    # The three oldest days settle which, so that new rows cannot.
    oldest = np.isin(days, np.unique(days[~np.isnan(values)])[:3]) & ~np.isnan(values)
    largest = np.quantile(values[oldest], 0.9, method="higher") if oldest.any() else 0
    if largest < 1:
        return from_days(np.where(values < 1, values, np.nan))
    digits = pc.max(pc.find_substring_regex(arrow.take(cells, oldest), r"\D|$")).as_py()
    if largest > 240_000:
        values /= 100
    elif digits <= 4 and (values[oldest] % 1).any():
        raise InputError(
            f"in the column {quoted(column.label)}, {largest:g} may be decimal hours or "
            "hours and minutes; write the times as hh:mm:ss"
        )
    elif digits <= 4:
        values *= 100 if digits > 2 or largest > 24 else 10_000
    return _clock_from_parts(values // 10_000, values // 100 % 100, values % 100)


def _likely_order(table: Table) -> str | None:
    names = " ".join(column.heading.name for column in table.used["time"]).lower()
    shown = next((o for o, pattern in _ORDER_IN_NAME.items() if re.search(pattern, names)), None)
    return shown or ("dmy" if _IGN_HEADINGS.issubset(map(words_of, table.names)) else None)


def _zone_in_heading(columns: Sequence[Column]) -> tzinfo | None:
    name = plain(" ".join(column.heading.name for column in columns))
    if match := re.search(r"(?:UTC|GMT) ?([-+])(1[0-4]|0?\d):?([0-5]\d)?", name, re.IGNORECASE):
        sign, hours, minutes = match.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    words = words_of(name)
    if named := next((word for word in words if word in _NAMED_ZONES), None):
        return timezone(timedelta(hours=dates.ZONES[named]))
    if len(words) > 1 and (example := next(filter(None, map(_LOCAL.get, words)), None)):
        raise InputError(
            f"the heading {quoted(name)} says that its times are local. Add their offset to it, as "
            f"in 'Time (UTC+1)'; or for a catalogue name the zone, with --utc-offset {example}"
        )
    return None
