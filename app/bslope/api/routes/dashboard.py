"""The dashboard's pages and files."""

from functools import cache
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

from bslope.api.context import context_of
from bslope.api.middleware import Prepared
from bslope.errors import NotFound
from bslope.web.assets import GENERATED_SCRIPTS

router = APIRouter()

_FILES = StaticFiles(packages=[("bslope", "web")])
_SERVED = (".html", ".css", ".js", ".svg")
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    # plotly.js adds empty styles and fills them by script, and has one that keeps cells sharp.
    "style-src 'self' 'unsafe-hashes' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=' "
    "'sha256-AR/cKIZjWPcPmBUPDA6oti9XBiTbJvz0Cro2J1VzzS8='",
    # A heat map is an image that plotly.js paints itself.
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
)
_POLICY_HEADER = "Content-Security-Policy"
_HEADERS = {
    _POLICY_HEADER: "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


@cache
def _generated(name: str) -> Prepared:
    return Prepared(GENERATED_SCRIPTS[name](), "text/javascript")


async def _serve(request: Request, name: str) -> Response:
    if name in GENERATED_SCRIPTS:
        response: Response = _generated(name)
    elif name.endswith(_SERVED):
        response = await _FILES.get_response(name, request.scope)
    else:
        raise NotFound(f"The dashboard has no file {name!r}.")
    response.headers.update(_HEADERS)
    if tile_url := context_of(request).config().server.tile_url:
        tiles = urlsplit(tile_url)
        allowed = f"img-src {tiles.scheme}://{tiles.netloc}"
        response.headers[_POLICY_HEADER] = _HEADERS[_POLICY_HEADER].replace("img-src", allowed)
    return response


@router.get("/", include_in_schema=False)
async def overview_page(request: Request) -> Response:
    return await _serve(request, "pages/overview.html")


@router.get("/volcano/{id}", include_in_schema=False)
async def volcano_page(request: Request) -> Response:
    """The same for any id: which volcanoes are watched is for holders of the read token."""
    return await _serve(request, "pages/volcano.html")


@router.get("/handover", include_in_schema=False)
async def handover_page(request: Request) -> Response:
    return await _serve(request, "pages/handover.html")


@router.get("/static/{name:path}", include_in_schema=False)
async def static_file(request: Request, name: str) -> Response:
    return await _serve(request, name)
