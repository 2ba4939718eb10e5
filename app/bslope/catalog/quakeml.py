"""Events as QuakeML or as ObsPy's objects, and the resource identifiers that name them there."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from html import escape
from typing import Any
from urllib.parse import quote, unquote

from bslope.catalog.event_types import canonical_event_type, is_earthquake
from bslope.catalog.text import clean_text

Event = Any  # one of `catalog.event`, which imports this

NAMESPACE = "urn:bslope:quakeml"
_OUR_EVENTS = "smi:local/bslope/event/"
_LONGEST_MAGNITUDE_TYPE = 32  # in the QuakeML schema
_QUAKEML_HEAD = (
    "<?xml version='1.0' encoding='utf-8'?>\n"
    f'<q:quakeml xmlns:bslope="{NAMESPACE}" xmlns="http://quakeml.org/xmlns/bed/1.2"'
    ' xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">\n'
)
_CATALOG_ID = "smi:local/bslope"
# QuakeML's names, where they differ from ObsPy's.
_ATTRIBUTES = {"resource_id": "publicID", "exact_type": "bslope:type"}
_TAGS = {
    "preferred_origin_id": "preferredOriginID",
    "preferred_magnitude_id": "preferredMagnitudeID",
    "origin_id": "originID",
    "event_type": "type",
    "magnitude_type": "type",
    "origins": "origin",
    "magnitudes": "magnitude",
}
_ALWAYS_WRITTEN = ("latitude", "longitude")


def write_quakeml(events: Iterable[Event]) -> bytes:
    """QuakeML 1.2.

    A type outside the standard's list is written as the nearest in it, and kept exactly in an
    attribute that bslope reads back. An unlocated event has an origin with an empty position,
    which ObsPy accepts though the schema does not.
    """
    rows = "".join(_element("event", _quakeml_event(event), "    ") for event in events)
    body = f">\n{rows}  </eventParameters>" if rows else "/>"
    return (
        f'{_QUAKEML_HEAD}  <eventParameters publicID="{_CATALOG_ID}"{body}\n</q:quakeml>\n'.encode()
    )


def obspy_catalog(events: Iterable[Event]) -> Any:
    from obspy.core.event import Catalog

    return Catalog([_obspy_event(event) for event in events], resource_id=_CATALOG_ID)


def resource_id(kind: str, event_id: str) -> str:
    """Percent-encoded, but with ~ for %, which the schema does not allow."""
    escaped = quote(event_id, safe="", errors="replace").replace("~", "%7E").replace("%", "~")
    return f"smi:local/bslope/{kind}/{escaped}"


def event_id(public_id: str) -> str:
    """The id that the same service gives the event in its other formats."""
    if public_id.startswith(_OUR_EVENTS):
        return unquote(public_id.removeprefix(_OUR_EVENTS).replace("~", "%"))
    if match := re.search(r"[?&;/](?:eventid|evid)=([^&;]+)", public_id, re.IGNORECASE):
        return match[1]
    last = public_id.rstrip("/").rpartition("/")[2]
    if "usgs.gov" in public_id or "anss.org" in public_id:
        network = re.search(r"/event/([a-z]{2,3})/[^/]+$", public_id, re.IGNORECASE)
        return (network[1].lower() if network else "") + last.removesuffix(".quakeml")
    return last if re.search(r"\d", last) else public_id


def _quakeml_event(event: Event) -> dict[str, Any]:
    """Under ObsPy's names, and in the order of the file."""
    origin_id, magnitude_id = resource_id("origin", event.id), resource_id("magnitude", event.id)
    origin = {
        "resource_id": origin_id,
        "time": event.time,
        "latitude": event.latitude,
        "longitude": event.longitude,
        "depth": None if event.depth_km is None else round(event.depth_km * 1000, 6),
    }
    magnitude = {
        "resource_id": magnitude_id,
        "mag": event.magnitude,
        "magnitude_type": clean_text(event.magnitude_type or "")[:_LONGEST_MAGNITUDE_TYPE] or None,
        "origin_id": origin_id,
    }
    sized, standard = event.magnitude is not None, _standard_type(event.event_type)
    exact = event.event_type
    return {
        "resource_id": resource_id("event", event.id),
        "exact_type": clean_text(exact) if exact and exact != standard else None,
        "preferred_origin_id": origin_id,
        "preferred_magnitude_id": magnitude_id if sized else None,
        "event_type": standard,
        "origins": [origin],
        "magnitudes": [magnitude] * sized,
    }


def _element(tag: str, fields: Mapping[str, Any], indent: str) -> str:
    """As ObsPy writes it, without the cost of making its objects first."""
    attributes, children, inner = "", "", f"{indent}  "
    for name, value in fields.items():
        child = _TAGS.get(name, name)
        if value is None:
            children += f"{inner}<{child}/>\n" * (name in _ALWAYS_WRITTEN)
        elif isinstance(value, list):
            children += "".join(_element(child, each, inner) for each in value)
        elif name in _ATTRIBUTES:
            quoted = escape(value, quote=False).replace('"', "&quot;")
            attributes += f' {_ATTRIBUTES[name]}="{quoted}"'
        elif isinstance(value, str):
            children += f"{inner}<{child}>{escape(value, quote=False)}</{child}>\n"
        else:
            text = f"{bare_time(value)}Z" if isinstance(value, datetime) else float(value)
            children += f"{inner}<{child}>\n{inner}  <value>{text}</value>\n{inner}</{child}>\n"
    return f"{indent}<{tag}{attributes}>\n{children}{indent}</{tag}>\n"


def _obspy_event(event: Event) -> Any:
    from obspy.core import event as quakeml

    fields = _quakeml_event(event)
    exact_type = fields.pop("exact_type")
    fields["origins"] = [quakeml.Origin(**each) for each in fields["origins"]]
    fields["magnitudes"] = [quakeml.Magnitude(**each) for each in fields["magnitudes"]]
    made = quakeml.Event(**fields)
    if exact_type is not None:
        made.extra = {"type": {"value": exact_type, "namespace": NAMESPACE, "type": "attribute"}}
    return made


@lru_cache(maxsize=256)
def _standard_type(event_type: str | None) -> str | None:
    from obspy.core.event.header import EventType

    name = canonical_event_type(event_type)
    if name == "unknown":
        return None
    if name in EventType:
        return name
    return "earthquake" if is_earthquake(name) else "other event"


def bare_time(time: datetime) -> str:
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="microseconds")
