"""GeoJSON, and the other shapes of JSON, as columns."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from operator import getitem
from typing import Any

from bslope.catalog.readers import limits
from bslope.catalog.readers.cells import read_number, text_cells
from bslope.catalog.readers.table import Frame, Heading, Table
from bslope.errors import InputError
from bslope.times import EPOCH, iso

Record = dict[str, Any]

# What a feature holds outside its properties. A property of the same role wins, because EMSC's
# third coordinate is minus the depth; but the feature's own id comes first.
_COORDINATES = {
    f"\0{role}": Heading(role, role, 999) for role in ("longitude", "latitude", "depth")
}
_OUTER = {"\0id": Heading("id", "id", -1), **_COORDINATES}
_DEEPEST = 2  # objects around a table, or within one of its rows


def load_json(text: str) -> Any:
    """Numbers stay as written, so that a NaN or a huge one costs only its row."""
    try:
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str, strict=False)
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"the JSON is cut off or damaged at line {error.lineno}, column {error.colno}"
        ) from None


def features_of(document: Any) -> list[Any] | None:
    """None if it is not GeoJSON."""
    if not isinstance(document, dict):
        return None
    if document.get("type") == "Feature":
        return [document]
    features = document.get("features")
    return features if isinstance(features, list) else None


def features_in(document: Any) -> list[Any] | None:
    """Also those in a bare list, or in a list under any key."""
    if (features := features_of(document)) is not None:
        return features
    values = list(document.values()) if isinstance(document, dict) else [document]
    return next((v for v in values if isinstance(v, list) and any(map(features_of, v[:5]))), None)


def feature_table(
    features: list[Any],
    name: Callable[[Sequence[str]], list[Heading]],
    *,
    from_service: bool = False,
) -> Table:
    records = [_of_feature(feature, from_service) for feature in features]
    frame = _of_records(records)._replace(format="GeoJSON")
    pairs = zip(frame.names, name(frame.names), strict=True)
    return frame.under([_OUTER.get(key, heading) for key, heading in pairs], not from_service)


def frames(document: Any, depth: int = 0) -> Iterator[Frame]:
    """Each way to see a table in it: a list of objects, or any of the shapes that pandas writes."""
    if isinstance(document, list):
        if all(isinstance(row, list) for row in document) and document:
            yield _of_rows([""] * len(document[0]), document)
        elif not document or isinstance(document[0], dict):
            yield _of_records([_flat(row) if isinstance(row, dict) else {} for row in document])
    if not isinstance(document, dict):
        return
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        rows, index = document["data"], document.get("index")
        index = index if isinstance(index, list) and len(index) == len(rows) else [""] * len(rows)
        rows = [[i, *r] if isinstance(r, list) else r for i, r in zip(index, rows, strict=True)]
        yield _of_rows(["index", *map(_cell, document["columns"])], rows)
        return
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        yield _frame(list(lists), list(zip(*lists.values(), strict=True)), getitem)
    values = list(document.values())
    if len(values) > 1 and all(map(_is_flat_object, values)):
        if len(values) <= limits.MAX_COLUMNS:
            index = list(dict.fromkeys(key for column in values for key in column))
            names = ["index", *document]
            yield _frame(names, index, lambda key, i: values[i - 1].get(key) if i else key)
        if len(values[0]) <= limits.MAX_COLUMNS:
            yield _of_records([{"index": key} | _flat(row) for key, row in document.items()])
        return
    for value in values[: limits.MAX_COLUMNS] if depth < _DEEPEST else ():
        yield from frames(value, depth + 1)


def _is_flat_object(value: Any) -> bool:
    return isinstance(value, dict) and not isinstance(next(iter(value.values()), []), dict | list)


def _frame(names: list[str], rows: Sequence[Any], value: Callable[[Any, int], Any]) -> Frame:
    """`value` is that of a row, in the column at a position."""
    return Frame(
        "JSON", names, len(rows), lambda i, n: text_cells([_cell(value(r, i)) for r in rows[:n]])
    )


def _of_records(records: list[Record]) -> Frame:
    keys = list(dict.fromkeys(key for record in records for key in record)) or ["time"]
    limits.refuse_past(limits.MAX_COLUMNS, len(keys), "different keys")
    return _frame(keys, records, lambda record, i: record.get(keys[i]))


def _of_rows(names: list[str], rows: list[Any]) -> Frame:
    whole = [r if isinstance(r, list) and len(r) == len(names) else None for r in rows]
    return _frame(names, whole, lambda row, i: row and row[i])


def _flat(record: Record, prefix: str = "") -> Record:
    """What lies in an inner object, or in a pair or a triple, gets a name like `epicenter.lat`."""
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, list) and len(value) in (2, 3) and read_number(_cell(value[0])) < 1e9:
            names = ("longitude", "latitude", "z") if key == "coordinates" else "123"
            value = dict(zip(names, value, strict=False))
        is_inner = isinstance(value, dict) and prefix.count(".") < _DEEPEST
        flat |= _flat(value, f"{prefix}{key}.") if is_inner else {prefix + key: value}
    return flat


def _of_feature(feature: Any, from_service: bool) -> Record:
    if not isinstance(feature, dict):
        return {}
    properties, geometry = feature.get("properties"), feature.get("geometry")
    record = properties if isinstance(properties, dict) else {}
    record = (record if from_service else _flat(record)) | {"\0id": feature.get("id")}
    point = geometry.get("coordinates") if isinstance(geometry, dict) else None
    record.update(zip(_COORDINATES, point if isinstance(point, list) else (), strict=False))
    # USGS's times are milliseconds, also those near 1970; unless someone has made them seconds.
    time = read_number(_cell(record.get("time")))
    if abs(time) < 1e14 and (from_service or ("magType" in record and not 5e8 < time < 5e9)):
        record["time"] = iso(EPOCH + timedelta(milliseconds=max(time, -6e13)))
    return record


def _cell(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return " ".join(value)
    return value if isinstance(value, str) else "" if value is None else "(not a value)"
