"""Times: UTC datetimes at the edges, integer microseconds in arrays."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, ValidationInfo, WithJsonSchema

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
ALL_TIME = datetime(1, 1, 2, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
MICROSECONDS_PER_DAY = 86_400_000_000
# How far ahead of our clock an event may be dated.
CLOCK_SLACK = timedelta(days=1)

_FORMS = (
    "a date (2011-10-10), an ISO 8601 time (2011-10-10T04:15:00Z), epoch milliseconds, "
    "or a time from now (-24h)"
)
# In a URL, a + arrives as a space.
_RELATIVE = re.compile(r"([-+ ])(\d{1,7}(?:\.\d+)?)(min|[smhdw])")
_UNITS = {"s": "seconds", "m": "minutes", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_AS_WRITTEN = re.compile(r"(\d\d?) ([a-z]{3}) (\d{4})(?: (\d\d:\d\d))?(?: utc)?")
_TIMESTAMP = re.compile(rf"\b\d\d? (?:{'|'.join(_MONTHS)}) \d{{4}} \d\d:\d\d UTC")


def system_now() -> datetime:
    return datetime.now(UTC)


_clock: Callable[[], datetime] = system_now


def utc_now() -> datetime:
    """The present, for everything that is stored, compared or served."""
    return _clock()


def set_clock(clock: Callable[[], datetime]) -> None:
    global _clock
    _clock = clock


def to_microseconds(time: datetime) -> int:
    return (time - EPOCH) // MICROSECOND


def from_microseconds(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(microseconds))


def iso(time: datetime) -> str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def timestamp(time: datetime | int) -> str:
    """Such as 27 Sep 2011 14:00 UTC, in any locale. A number is microseconds."""
    at = time.astimezone(UTC) if isinstance(time, datetime) else from_microseconds(time)
    return f"{at.day} {_MONTHS[at.month - 1]} {at.year} {at:%H:%M} UTC"


def parse_time(value: object) -> datetime:
    """A time as a user gives it. One with no zone is UTC."""
    try:
        time = _as_datetime(value)
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"expected {_FORMS}") from None
    if not 1000 <= time.year <= 9000:
        raise ValueError("expected a year from 1000 to 9000")
    return time


def _is_relative(value: object) -> bool:
    return value == "now" or bool(_RELATIVE.fullmatch(str(value)))


def _require_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("expected an IANA time zone, such as Europe/Athens") from None
    return name


Timezone = Annotated[str, AfterValidator(_require_timezone)]


def with_local_times(text: str, timezone: str | None) -> str:
    """Puts the local time beside each time that is written as 4 Feb 2025 13:04 UTC."""

    def beside(written: re.Match[str]) -> str:
        try:
            local = local_time(parse_time(written[0]), timezone)
        except ValueError:  # in somebody's note
            local = ""
        return f"{written[0]} ({local})" if local else written[0]

    return _TIMESTAMP.sub(beside, text) if timezone else text


def local_time(time: datetime, timezone: str | None) -> str:
    """Such as "15:04 EET", with the day if that is not UTC's. Empty where it is UTC."""
    local = time.astimezone(ZoneInfo(timezone or "UTC"))
    if not local.utcoffset():
        return ""
    name = re.sub(r"^(?=[+-])", "UTC", local.tzname() or "")
    day = f"{local.day} {_MONTHS[local.month - 1]} " * (local.date() != time.astimezone(UTC).date())
    return f"{day}{local:%H:%M} {name}"


def _as_datetime(value: object) -> datetime:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    if relative := _RELATIVE.fullmatch(str(value)):
        span = timedelta(**{_UNITS[relative[3]]: float(relative[2])})
        return utc_now() + (-span if relative[1] == "-" else span)
    text = str(value).strip()
    if text == "now":
        return utc_now()
    if written := _AS_WRITTEN.fullmatch(text.lower()):  # as in messages and on pages
        day, month, year, clock = written.groups("00:00")
        text = f"{year}-{_MONTHS.index(month.title()) + 1:02}-{day:0>2}T{clock}"
    # Read as epoch milliseconds, 2011 and 20111010 would quietly mean the first day of 1970.
    if re.fullmatch(r"[12]\d{3}", text):
        return datetime(int(text), 1, 1, tzinfo=UTC)
    # So would epoch seconds, or a month or a minute with no dashes.
    if re.fullmatch(r"\d{9,10}|(19|20)\d\d[01]\d([0-3]\d[0-2]\d[0-5]\d(\d\d)?)?", text):
        raise ValueError
    if re.fullmatch(r"-?\d+", text) and len(text) != len("20111010"):
        return EPOCH + timedelta(milliseconds=int(text))
    # In a URL, the + of a zone offset arrives as a space.
    return datetime.fromisoformat(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text))


def _validate(value: object, info: ValidationInfo) -> datetime:
    """A configuration is read with its folder as context. It must mean the same at each reading."""
    if info.context and "folder" in info.context and _is_relative(value):
        raise ValueError("expected a fixed date or time, not one that moves with the clock")
    return parse_time(value)


UtcTime = Annotated[
    datetime,
    BeforeValidator(_validate),
    WithJsonSchema({"type": "string", "description": _FORMS}),
]


def latest_plausible(now: datetime) -> datetime:
    """An event dated later is refused: it would stay the newest, and freeze the current window."""
    return now + CLOCK_SLACK
