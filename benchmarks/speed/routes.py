"""Every route and page, on a small and a large catalogue. The OpenAPI document lists the routes."""

import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import bslope
from benchmarks.speed.measuring import Row, at_most, scratch_database, seconds
from benchmarks.speed.pages import browser
from bslope.catalog.event import Event
from bslope.stats.simulate import Stage
from bslope.times import iso, utc_now
from testkit.catalogues import as_csv, simulated_events
from testkit.reference_data import VOLCANOES
from testkit.service import Service
from testkit.worker import Worker

CATALOGUES = {"small": ("spurr", 3239), "large": ("long-valley", 54_707)}
_TOKENS = {"BSLOPE_ACK_TOKEN": "duty-token", "PUSH_TOKEN": "push-token"}
_TABLES = {}
for _name in CATALOGUES:
    _TABLES[f"sources.{_name}"] = {"kind": "push", "token_env": "PUSH_TOKEN"}
    _TABLES[f"volcanoes.{_name}"] = {"source": _name}
    _TABLES[f"volcanoes.{_name}.rules.stale"] = {"after_seconds": 3600}
_GROWTH = round(CATALOGUES["large"][1] / CATALOGUES["small"][1])
_LEEWAY = 1.5  # an export grows just as the catalogue does, give or take the noise
_WORTH_REPEATING = 0.15  # seconds


class Door(NamedTuple):
    method: str
    path: str
    query: dict[str, str]

    def __str__(self) -> str:
        query = "&".join(f"{name}={value}" for name, value in self.query.items())
        path = self.path.replace("/v1/volcanoes/{id}/", "…/")
        return f"`{self.method} {path}{'?' * bool(query)}{query}`"


def recent_events(name: str, size: int) -> list[Event]:
    """Moved by whole days, so that they end in the last day."""
    if not VOLCANOES.is_dir():
        return simulated_events(Stage(size - 300, shape="gradual"), Stage(300, per_day=300))
    events = list(bslope.read_catalog(VOLCANOES / f"{name}.csv"))
    shift = timedelta((utc_now() - events[-1].time).days)
    return [event._replace(time=event.time + shift) for event in events]


def late_date(events: list[Event]) -> str:
    return iso(events[len(events) * 3 // 4].time)


def activity_table(events: list[Event]) -> str:
    some = events[:: len(events) // 500]
    return "time,tremor\n" + "".join(f"{iso(event.time)},{event.magnitude}\n" for event in some)


def growth_row(work: object, measured: str, ratio: float) -> Row:
    return at_most(f"{work}, {_GROWTH} times the events", measured, ratio, _LEEWAY * _GROWTH)


def _doors(document: dict[str, Any]) -> Iterator[Door]:
    """Each route as it is by default, and then with each choice that takes other work."""
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            schemas = {each["name"]: each["schema"] for each in operation.get("parameters", ())}
            choices = [
                {name: value}
                for name in ("kind", "view", "method", "format")
                for value in schemas.get(name, {}).get("enum", ())
                if value != schemas[name]["default"]
            ]
            if path.endswith("/figure"):  # the bulletin stands for their formats, routes for views
                choices = [each for each in choices if "kind" in each]
            if "rewind" in schemas:
                choices += [{"rewind": "T"}, {"rewind": "T", "as_of": "now"}]
            if "history" in schemas:
                choices += [{"history": "true"}]
            if "'all'" in str(schemas.get("limit")):
                choices = [each | {"limit": "all"} for each in ({}, *choices)]
            yield from (Door(method.upper(), path, query) for query in ({}, *choices))


class _Visitor:
    """Makes the requests about one volcano."""

    def __init__(self, service: Service, name: str, events: list[Event]) -> None:
        self._http, self._name, self._events, self._serial = service.http, name, events, count()
        self.past, self._activity = late_date(events), activity_table(events)
        self._alert = service.get("/v1/alerts", volcano=name)[-1]["id"]

    def seconds(self, door: Door, repeats: int) -> float:
        times = [seconds(self._ready(door)) for _ in range(repeats)]
        if min(times) < _WORTH_REPEATING:
            times += [seconds(self._ready(door)) for _ in range(2)]
        return min(times)

    def _ready(self, door: Door) -> Any:
        """With whatever it needs, such as a silence to end, already made."""
        method, path, query = door
        serial, by = f"e{next(self._serial)}", {"by": "benchmark"}
        query = {name: self.past if value == "T" else value for name, value in query.items()}
        parts = {"id": self._alert if "alerts" in path else self._name, "name": self._name}
        body: dict[str, Any] = {}
        if method == "DELETE":
            made = self._ready(Door("POST", path.rpartition("/")[0], {}))().json()
            parts |= {"number": made["id"]} if "id" in made else {"id": self._posted}
            query |= by if "id" in made else {}
        elif "correlate" in path:
            body = {"content": self._activity}
        elif "phases" in path:
            query["dates"] = self.past
        elif "sources" in path:
            self._posted = serial
            body = {"content": as_csv([self._events[-1]._replace(id=serial, time=utc_now())])}
        elif method == "POST":
            silence = {"volcano": self._name, "until": "+1h", "reason": serial}
            more = {"silences": silence, "notes": {"text": serial}, "acknowledge": {}}
            body = {"json": by | more[path.rpartition("/")[2]]}
        elif re.fullmatch("/v1/(alerts|silences|handover)", path):
            query["volcano"] = self._name
        token = _TOKENS["PUSH_TOKEN" if "sources" in path else "BSLOPE_ACK_TOKEN"]
        headers = {"Authorization": f"Bearer {token}"}
        headers |= {"Content-Type": "text/csv"} if "content" in body else {}
        url = path.format(**parts)
        request = self._http.build_request(method, url, params=query, headers=headers, **body)
        return lambda: self._http.send(request).raise_for_status()


def run() -> Iterator[Row]:
    events = {name: recent_events(*file) for name, file in CATALOGUES.items()}
    with scratch_database() as (engine, folder):
        worker = Worker(engine, folder, _TABLES)
        for name in CATALOGUES:
            worker.load(events[name], volcano=name)
            worker.push([], name)
            worker.sql("ANALYZE")
            worker.compute(name)
            while worker.status(name).history_pending:
                worker.jobs.run("series", name)
        with Service(folder, None, "--role", "api", env=_TOKENS) as service, browser() as show:
            small, large = (_Visitor(service, name, events[name]) for name in CATALOGUES)
            empty = seconds(partial(service.http.get, "/healthz"), 50)

            def row(work: object, few: float, many: float) -> Row:
                measured = f"{1000 * many:,.1f} ms against {1000 * few:,.1f} ms"
                measured += f", which is {few / empty:,.0f}× `/healthz`"
                return growth_row(work, measured, many / few)

            pages = ["/", "/handover", "/volcano/{id}", "/volcano/{id}?days=all"]
            pages += ["/volcano/{id}?days=all&rewind={past}", "/volcano/{id}?days=all&as_of={now}"]
            show(f"{service.url}/volcano/small")  # the service imports what only the map needs
            for page in pages:
                paths = (
                    page.format(id=name, past=visitor.past, now=iso(utc_now()))
                    for name, visitor in zip(CATALOGUES, (small, large), strict=True)
                )
                yield row(f"The page `{page}`", *(show(service.url + path).all for path in paths))
            # Those that write come last: no worker runs to take in what they change.
            doors = _doors(service.get("/openapi.json"))
            for door in sorted(doors, key=lambda door: door.method != "GET"):
                yield row(door, small.seconds(door, 2), large.seconds(door, 1))
