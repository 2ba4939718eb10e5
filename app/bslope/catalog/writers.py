"""Events and series as files that other programs read."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from bslope.catalog.event import Event
from bslope.catalog.quakeml import bare_time
from bslope.catalog.text import FORMULA, clean_text
from bslope.times import iso

_FDSN_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName|EventType"
)


def write_csv(rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> bytes:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(_cell, columns))
    for row in rows:
        values: Iterable[Any] = map(row.get, columns)
        # The writer itself is far quicker with plain numbers.
        writer.writerow(
            [v if type(v) in (float, int) and math.isfinite(v) else _cell(v) for v in values]
        )
    return output.getvalue().encode(errors="replace")


def write_fdsn_text(events: Iterable[Event]) -> bytes:
    """The 14-column form.

    ObsPy refuses a whole file for one empty position, so an unlocated event is put at 0, 0, as
    networks do. bslope reads that back as no location.
    """
    lines = [_FDSN_HEADER]
    for event in events:
        place = (*_position(event), event.depth_km)
        size = (event.magnitude_type, event.magnitude)
        fields = (
            event.id,
            bare_time(event.time),
            *place,
            "",
            "",
            "",
            "",
            *size,
            "",
            "",
            event.event_type,
        )
        lines.append("|".join(map(_fdsn_field, fields)))
    return "\n".join([*lines, ""]).encode()


def _cell(value: object) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return str(value) if math.isfinite(value) else ""
        case datetime():
            return iso(value if value.tzinfo else value.replace(tzinfo=UTC))
        case list() | tuple():
            text = " ".join(_cell(item).removeprefix("'") for item in value)
            if len(value) == 1 and isinstance(value[0], int | float):
                return text
        case _:
            text = str(value)
    return f"'{text}" if FORMULA.match(text) else text


def _position(event: Event) -> tuple[float, float]:
    if event.latitude is None or event.longitude is None:
        return 0.0, 0.0
    return event.latitude, event.longitude


def _fdsn_field(value: str | float | None) -> str:
    # The format has no quoting, and ObsPy takes a leading quote for the start of some.
    return "" if value is None else re.sub(r'\||^"', "_", clean_text(str(value)))
