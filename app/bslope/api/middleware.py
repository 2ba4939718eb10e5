"""Tokens, ETags and CORS, as plain ASGI so that the status routes stay quick."""

import gzip
import hashlib
import hmac
import os
from collections.abc import Callable

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bslope.api.problems import problem
from bslope.config.secrets import ACK_TOKEN, READ_TOKEN, token_in

CHALLENGE = {"WWW-Authenticate": "Bearer"}
LEAST_COMPRESSED, COMPRESSION = 2048, 3

_OF_BODY = b"content-length", b"content-type"
_COMPRESSED = (b"content-encoding", b"gzip"), (b"vary", b"Accept-Encoding")
_GUARDED = ("/v1/", "/metrics")
_UNDER_OWN_TOKENS = "/v1/sources/"


def bears(headers: Headers, token: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    matches = hmac.compare_digest(given.strip().encode("latin-1"), os.fsencode(token))
    return bool(token) and scheme.lower() == "bearer" and matches


class RequireReadToken:
    """Probes and the dashboard's own files stay open: they hold no data."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._tokens = token_in(READ_TOKEN), token_in(ACK_TOKEN)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        path = scope["path"] if scope["type"] == "http" else ""
        guarded = path.startswith(_GUARDED) and not path.startswith(_UNDER_OWN_TOKENS)
        if guarded and not any(bears(Headers(scope=scope), token) for token in self._tokens):
            app = problem(401, "Send the read token: Authorization: Bearer TOKEN.", None, CHALLENGE)
        await app(scope, receive, send)


class ConditionalGet:
    """Gives responses an ETag, answers 304 where the client has them already, and serves HEAD."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("GET", "HEAD"):
            await self._app(scope, receive, send)
            return
        held: list[Message] = []

        async def send_tagged(message: Message) -> None:
            if message["type"] == "http.response.start":
                held.append(message)
                return
            for start in held:
                if start["status"] == 200 and not message.get("more_body"):
                    message = _tag(scope, start, message)
                await send(start)
            held.clear()
            await send(message)

        # The server leaves out the body of a reply to HEAD.
        await self._app({**scope, "method": "GET"}, receive, send_tagged)


def etag_of(body: bytes) -> str:
    return f'W/"{hashlib.sha1(body, usedforsecurity=False).hexdigest()[:20]}"'


def _asked(scope: Scope, header: bytes) -> bytes:
    return b"".join([value for name, value in scope["headers"] if name == header])


def _is_held(scope: Scope, etag: str) -> bool:
    return etag.removeprefix("W/").encode() in _asked(scope, b"if-none-match")


def _tag(scope: Scope, start: Message, body: Message) -> Message:
    headers = MutableHeaders(scope=start)
    if "etag" not in headers:
        headers["etag"] = etag_of(body.get("body", b""))
        headers.setdefault("cache-control", "no-cache")
    if not _is_held(scope, headers["etag"]):
        return body
    start["status"] = 304
    del headers["content-length"], headers["content-type"]
    return {"type": "http.response.body"}


class Prepared(Response):
    """A reply that is sent many times, and so is tagged and compressed only once."""

    def __init__(self, body: bytes, media_type: str, etag: str | None = None) -> None:
        self._etag, self._compressed = etag or etag_of(body), b""
        super().__init__(body, 200, {"etag": self._etag, "cache-control": "no-cache"}, media_type)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        status, body, headers = 200, self.body, self.raw_headers
        if _is_held(scope, self._etag):
            status, body = 304, b""
            headers = [header for header in headers if header[0] not in _OF_BODY]
        elif len(body) >= LEAST_COMPRESSED and b"gzip" in _asked(scope, b"accept-encoding"):
            if not self._compressed:
                self._compressed = await run_in_threadpool(gzip.compress, body, COMPRESSION)
            body = self._compressed
            headers = [header for header in headers if header[0] != b"content-length"]
            headers += [(b"content-length", b"%d" % len(body)), *_COMPRESSED]
        # A copy, as middleware adds to it.
        await send({"type": "http.response.start", "status": status, "headers": [*headers]})
        await send({"type": "http.response.body", "body": body})


class Cors:
    """Starlette's CORS, following the configuration as it is reloaded."""

    def __init__(self, app: ASGIApp, origins: Callable[[], tuple[str, ...]]) -> None:
        self._app, self._origins = app, origins
        self._by_origins: dict[tuple[str, ...], ASGIApp] = {(): app}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        origins = self._origins()
        if origins not in self._by_origins:
            self._by_origins[origins] = CORSMiddleware(
                self._app,
                allow_origins=[origin.rstrip("/") for origin in origins],
                allow_methods=["GET", "POST", "DELETE"],
                allow_headers=["Authorization", "If-None-Match"],
                expose_headers=["ETag", "Link"],
            )
        await self._by_origins[origins](scope, receive, send)
