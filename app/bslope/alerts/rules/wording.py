"""Times, amounts, places and earthquakes in words, each with its numbers as evidence."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bslope.alerts.alert import Evidence
from bslope.alerts.rules.activity import Earthquake
from bslope.catalog.geography import Plane, distance_km
from bslope.times import timestamp

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")

Remark = tuple[str, Evidence]


class News(NamedTuple):
    """What a rule has to say, as an alert fires or is updated."""

    title: str
    summary: str
    evidence: Evidence
    event: Earthquake | None = None  # the one that it names
    critical: bool = False


def amount(value: float) -> str:
    return (
        f"{value:,.0f}"
        if value >= 10
        else np.format_float_positional(float(f"{value:.2g}"), trim="-")
    )


def counted(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'' if amount(count) == '1' else 's'}"


def duration(days: float) -> str:
    units = (("day", days), ("hour", days * 24), ("minute", max(round(days * 1440), 1)))
    unit, count = next((pair for pair in units if pair[1] >= 2), units[-1])
    return counted(count, unit)


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def capitalised(text: str) -> str:
    """The b-value stays small."""
    return text if text.startswith("b ") else text[:1].upper() + text[1:]


def printable(text: str, longest: int) -> str:
    """For words that come from a source."""
    return "".join(filter(str.isprintable, text))[:longest]


def rounded(numbers: Mapping[str, float]) -> Evidence:
    # Adding zero turns -0.0, which a database would not give back, into 0.0.
    return {k: round(float(v), 3) + 0.0 for k, v in numbers.items() if math.isfinite(v)}


def direction(east: float, north: float) -> str:
    return _COMPASS[round(math.atan2(east, north) / (math.pi / 4)) % 8]


def magnitude(value: float) -> str:
    """As published, to the hundredth at most: M 4.96 is not yet M 5.0."""
    return f"M {value:z.2f}".removesuffix("0")


def bearing(centre: Plane | None, latitude: float, longitude: float) -> Remark:
    """Such as "4.2 km southwest". Empty without a position, or a volcano to go from."""
    if centre is None or math.isnan(latitude + longitude):
        return "", {}
    km = float(distance_km(*centre, latitude, longitude))
    east, north = centre.to_km([latitude], [longitude])[0]
    evidence = {"distance_km": km, "azimuth": math.degrees(math.atan2(east, north)) % 360}
    way = f"{amount(round(km, 1))} km {direction(east, north)}"
    return way if round(km, 1) else "within 0.1 km", evidence


def place(centre: Plane | None, latitude: float, longitude: float, depth: float) -> Remark:
    """Such as "4.2 km southwest of the volcano, 3.9 km deep"."""
    way, evidence = bearing(centre, latitude, longitude)
    parts = []
    if way:
        parts.append(f"{way} of the volcano")
    elif not math.isnan(latitude + longitude):
        north, east = "NS"[latitude < 0], "EW"[longitude < 0]
        parts.append(f"at {abs(latitude):.3f}° {north} {abs(longitude):.3f}° {east}")
    if not math.isnan(depth):
        parts.append(f"{abs(depth):.1f} km {'above sea level' if depth < 0 else 'deep'}")
    position = {"latitude": latitude, "longitude": longitude, "depth_km": depth}
    return ", ".join(parts), position | evidence


def earthquake(event: Earthquake, centre: Plane | None) -> Remark:
    """Such as "M 4.6 (Md, event 8841) on 30 Jun 2025 10:47 UTC, 4.2 km west of the volcano"."""
    kind, name = (printable(text or "", 80) for text in (event.magnitude_type, event.id))
    names = ", ".join(filter(None, [kind, name and f"event {name}"]))
    size = (
        "an event with no magnitude" if math.isnan(event.magnitude) else magnitude(event.magnitude)
    )
    text = f"{size}{f' ({names})' if names else ''} on {timestamp(event.time)}"
    where, evidence = place(centre, event.latitude, event.longitude, event.depth_km)
    return f"{text}, {where}" if where else text, {"magnitude": event.magnitude} | evidence


def earthquake_title(event: Earthquake, centre: Plane | None) -> str:
    way, _ = bearing(centre, event.latitude, event.longitude)
    return ", ".join(filter(None, [f"{magnitude(event.magnitude)} earthquake", way]))
