"""The state of each volcano, now or at a past moment."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastapi import APIRouter, Request, Response
from pydantic import Field, ValidationError, field_validator
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from bslope.analysis.serialising import to_json
from bslope.api.context import context_of
from bslope.api.middleware import Prepared, etag_of
from bslope.api.parameters import Rewinding
from bslope.api.problems import documented
from bslope.catalog.selection import Names
from bslope.config.volcanoes import Volcano
from bslope.errors import InputError, describe_problems
from bslope.queries.board import Rendered
from bslope.queries.rewinding import status_at
from bslope.queries.status import Status
from bslope.store.connections import snapshot

router = APIRouter(tags=["Status"])

_FRESH_SECONDS = 0.1


class StatusQuery(Rewinding):
    fields: Names = Field((), description="Only these, such as situation,severity")

    @field_validator("fields")
    @classmethod
    def _check_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in set(names) - Status.__dataclass_fields__.keys():
            raise ValueError(f"the status has no field {name!r}")
        return names


def _only(fields: Sequence[str], status: Status) -> object:
    return {
        n: [_only(fields, zone) for zone in status.zones] if n == "zones" else getattr(status, n)
        for n in fields
    }


def _reply(found: Sequence[Rendered], fields: Sequence[str], is_list: bool) -> Prepared:
    if fields:
        trimmed = [_only(fields, each.status) for each in found]
        return Prepared(to_json(trimmed if is_list else trimmed[0]), "application/json")
    body = (b"[%b]\n" if is_list else b"%b\n") % b",".join(each.json for each in found)
    return Prepared(body, "application/json", etag_of(b"".join(each.news for each in found)))


class _Held(NamedTuple):
    asked_at: float
    fields: Sequence[str]
    found: list[Rendered]
    reply: Prepared


class ReplyCache:
    """However many clients poll, the database is asked ten times a second at most."""

    def __init__(self) -> None:
        # By path, and whether it is trimmed: clients could ask for endless choices of fields.
        self._held: dict[tuple[str, bool], _Held] = {}
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def reply(
        self, path: str, fields: Sequence[str], is_list: bool, read: Callable[[], list[Rendered]]
    ) -> Prepared:
        key, oldest = (path, bool(fields)), time.monotonic() - _FRESH_SECONDS

        def renew(held: _Held | None) -> _Held:
            asked_at, found = time.monotonic(), read()
            if held and held.found == found and held.fields == fields:
                return held._replace(asked_at=asked_at)
            return _Held(asked_at, fields, found, _reply(found, fields, is_list))

        async with self._locks[path]:
            held = self._held.get(key)
            if not held or held.asked_at < oldest or held.fields != fields:
                held = self._held[key] = await run_in_threadpool(renew, held)
            return held.reply

    def shortcut(self, app: ASGIApp) -> ASGIApp:
        """Middleware that sends a fresh reply at once, as routing would take longer than that."""

        async def answer(scope: Scope, receive: Receive, send: Send) -> None:
            is_plain = scope.get("method") == "GET" and not scope["query_string"]
            held = self._held.get((scope["path"], False)) if is_plain else None
            is_fresh = held and held.asked_at >= time.monotonic() - _FRESH_SECONDS
            await (held.reply if held and is_fresh else app)(scope, receive, send)

        return answer


async def _answer(request: Request, volcano: Volcano | None) -> Response:
    """For one volcano, or all."""
    context, query = context_of(request), _parsed(request)

    def read() -> list[Rendered]:
        volcanoes = [volcano] if volcano else context.config().whole_volcanoes
        if not (past := query.past):
            return context.statuses(volcanoes)
        with context.query_pool.connect() as connection, snapshot(connection):
            return [Rendered.of(status_at(connection, each, past)) for each in volcanoes]

    if query.past:
        async with context.computing.entered(request):
            return _reply(await run_in_threadpool(read), query.fields, not volcano)
    cache: ReplyCache = request.app.state.statuses
    return await cache.reply(request.scope["path"], query.fields, not volcano, read)


# Parameters are read by hand: having FastAPI parse them would cost a fifth of these routes' time.
_NO_QUERY = StatusQuery()
_QUERY = [
    {"name": name, "in": "query", "description": field.description, "schema": {"type": "string"}}
    for name, field in StatusQuery.model_fields.items()
]
_ID = {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}}


def _parsed(request: Request) -> StatusQuery:
    if not request.scope["query_string"]:
        return _NO_QUERY
    given = request.query_params
    try:
        return StatusQuery.model_validate({**given, "fields": given.getlist("fields")})
    except ValidationError as error:
        raise InputError(describe_problems(error.errors())) from None


@router.get(
    "/volcanoes/{id}",
    response_model=Status,
    responses=documented(404, 422, 429),
    openapi_extra={"parameters": [_ID, *_QUERY]},
)
async def volcano_status(request: Request) -> Response:
    return await _answer(request, context_of(request).volcano(request.path_params["id"]))


@router.get(
    "/volcanoes",
    response_model=list[Status],
    responses=documented(422, 429),
    openapi_extra={"parameters": _QUERY},
)
async def all_statuses(request: Request) -> Response:
    return await _answer(request, None)
