"""One written date and time, in any common spelling."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

from bslope.catalog.text import plain, unaccented

ORDERS = ("dmy", "mdy", "ymd")
Days = tuple[datetime | None, ...]  # the midnight that a date is in each of those

_LANGUAGES = ("en", "es", "it", "fr", "pt", "de")
_FILLERS = {*"t de del of at a la las le il alle ore st nd rd th er um".split()}  # noqa: SIM905
# Hours east of Greenwich.
ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "ut", "tu", "wet"), 0),
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "nzst": 12,
    "nzdt": 13,
    "wib": 7,
    "pht": 8,
    "wita": 8,
    "jst": 9,
    "wit": 9,
    "hst": -10,
    "akst": -9,
    "akdt": -8,
    "pst": -8,
    "pdt": -7,
    "mst": -7,
    "mdt": -6,
}
_TAIL = (
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
    rf" ?\(?(?:(?P<zone>{'|'.join(ZONES)})(?![a-z]))?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
)
_CLOCKS = [
    re.compile(clock + _TAIL + end)
    for clock, end in (
        (r"(?<![\d:])(\d\d?) ?[:h] ?(\d\d?)(?: ?[:m] ?(-?\d\d?)(?:[.,:](\d+))?s?)?", r"(?= |$)"),
        (r"(?<=[ t_])(\d\d?)[-. ](\d\d?)[-. ](-?\d\d?)(?:[.,](\d*))?", "$"),
        (r"(?<= )(\d\d?) ?(\d\d) (-?\d\d?)(?:[.,](\d*))?", "$"),
        (r"(?:(?<=[ t_])|(?<=^\d{8}))(\d\d)(\d\d)(\d\d)?(?:(?<=\d{6})[.,](\d+))?", "$"),
    )
]
_LONGEST = 80


class WrittenTime(NamedTuple):
    days: Days
    clock: timedelta | None = None  # from midnight
    offset: timedelta | None = None  # ahead of UTC
    zone: str = ""  # the abbreviation that the offset is taken from


def read_written(cell: str) -> WrittenTime | None:
    if len(cell) > _LONGEST:
        return None
    text = plain(cell).lower()
    text = " ".join((text if text.isascii() else unaccented(text)).split())
    text = re.sub(r"^(\d{4}-\d\d-\d\d)-", r"\1 ", text)
    for pattern in _CLOCKS:
        match = pattern.search(text)
        if match and any(days := _read_date(f"{text[: match.start()]} {text[match.end() :]}")):
            clock, offset = _read_clock(match), _read_offset(match)
            if clock is None or (offset and abs(offset) > timedelta(hours=14)):
                return None
            return WrittenTime(days, clock, offset, "" if match["sign"] else match["zone"] or "")
    days = _read_date(text.removesuffix("z"))
    return WrittenTime(days) if any(days) else None


def is_date(cell: str) -> bool:
    """Of a catalogue's years, with or without a clock time, and not more likely a number."""
    is_number = re.fullmatch(r"\d{4}[.,]\d{3}|\d{4} \d\d?[.,]\d+", cell)
    written = None if is_number else read_written(cell)
    return bool(written and any(day and 1600 <= day.year <= 2200 for day in written.days))


def has_clock(cell: str) -> bool:
    """Of a date, and other than midnight."""
    return bool((written := read_written(cell)) and written.clock)


def _read_clock(match: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    # Locators write minute 60, or -0.2 or 61.3 seconds; and some clocks end the day at 24:00.
    if minute > 60 or not -60 < second < 99 or (hour, minute, second) > (24, 0, 0):
        return None
    microseconds = int((match[4] or "").ljust(6, "0")[:6]) * (-1 if "-" in (match[3] or "") else 1)
    return timedelta(0, hour * 3600 + minute * 60 + second, microseconds)


def _read_offset(match: re.Match[str]) -> timedelta | None:
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return -offset if match["sign"] == "-" else offset
    return timedelta(hours=ZONES[match["zone"]]) if match["zone"] else None


@lru_cache(maxsize=50_000)
def _read_date(text: str) -> Days:
    numbers, words = re.findall(r"\d+", text), re.findall("[a-z]+", text)
    words = [word for word in words if word not in _FILLERS]
    if ":" in text or not 1 + bool(words) <= len(numbers) <= 3:
        return ()
    if not all(len(word) >= 3 and word in _calendar_words() for word in words):
        return ()
    lengths, orders = list(map(len, numbers)), list(ORDERS)
    # The last, since a leading "mar" may be martes.
    if month := next(filter(None, (_calendar_words()[word] for word in reversed(words))), None):
        numbers.insert(1, str(month))
        orders = ["ymd" if lengths[0] == 4 else "dmy"] * 3
    elif lengths in ([8], [4, 3]):
        return (_midnight("".join(numbers), "%Y%m%d" if lengths == [8] else "%Y%j"),) * 3
    elif lengths[0] == 4:
        orders = ["ymd"] * 3
    year = "%Y" if 4 in lengths else "%y"
    forms = (" ".join(f"%{part}" for part in order).replace("%y", year) for order in orders)
    return tuple(_midnight(" ".join(numbers), form) for form in forms)


def _midnight(text: str, form: str) -> datetime | None:
    try:
        day = datetime.strptime(text, form).replace(tzinfo=UTC)
    except ValueError:
        return None
    if "%y" in form and day.year >= 2060:
        return day.replace(day.year - 100)
    return day if 1000 <= day.year <= 9000 else None


@cache
def _calendar_words() -> dict[str, int]:
    """The names of months, each with its number, and of weekdays with 0; also cut short."""
    from babel.dates import get_day_names, get_month_names

    return {
        unaccented(name).lower().partition("-")[0].strip(".")[:length]: number * is_month
        for is_month, names_of in enumerate((get_day_names, get_month_names))
        for language in _LANGUAGES
        for number, name in names_of("wide", locale=language).items()
        for length in (3, 4, None)
        if not (length == 3 and name.startswith("jui"))  # juin or juillet
    } | {"setiembre": 9}
