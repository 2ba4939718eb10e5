"""How any request leaves this machine: through which proxy, trusting whom, and for how long."""

import asyncio
import ipaddress
import time
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from ssl import SSLContext
from typing import TypeVar
from urllib.request import getproxies_environment

import httpx
import socksio
from anyio.from_thread import start_blocking_portal
from requests.utils import get_environ_proxies, select_proxy
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from bslope.times import utc_now

Result = TypeVar("Result")

USER_AGENT = f"bslope/{version('bslope')}"
# Longer than INGV's three-hour ban, yet a wrong header cannot cut off a host for good.
LONGEST_WAIT_SECONDS = 6 * 3600.0
_EPOCH_SECONDS_FROM = 10**9


class SetupError(httpx.ConnectError):
    """This machine's settings are at fault. The text holds no secret."""


@contextmanager
def exchange(
    request: httpx.Request, seconds: float, auth: tuple[str, str] | None = None
) -> Iterator[tuple[httpx.Response, Iterator[bytes]]]:
    """The reply, and its body as it arrives, still compressed. Redirects are not followed.

    Raises httpx.TimeoutException once the whole has taken `seconds`. httpx itself limits only each
    read, which a slow drip never exceeds, so its asynchronous client is used and cancelled.
    """
    deadline = time.monotonic() + seconds
    request.headers["User-Agent"] = USER_AGENT
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(_client(request.url)) as client,
    ):

        def in_time(step: Awaitable[Result]) -> Result:
            with _naming_the_cause():
                return portal.call(asyncio.wait_for, step, deadline - time.monotonic())

        response = in_time(client.send(request, stream=True, auth=auth))
        chunks = response.aiter_raw()
        yield response, iter(lambda: in_time(anext(chunks, b"")), b"")


def retry_after_seconds(headers: httpx.Headers) -> float | None:
    """The wait that Retry-After, or else X-RateLimit-Reset, asks for; None if neither does."""
    for name in ("Retry-After", "X-RateLimit-Reset"):
        whole, point, _ = headers.get(name, "").partition(".")
        with suppress(InvalidHeader, ValueError):
            seconds = Retry(retry_after_max=10**10).parse_retry_after(whole) + bool(point)
            if seconds > _EPOCH_SECONDS_FROM:
                seconds = max(seconds - utc_now().timestamp(), 0)
            return min(seconds, LONGEST_WAIT_SECONDS)
    return None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def proxy_for(url: httpx.URL) -> str | None:
    """By the rules of requests: httpx's own send loopback to the proxy, and know no ranges."""
    is_direct = is_loopback(url.host) or _in_excepted_range(url.host)
    proxy = None if is_direct else select_proxy(str(url), get_environ_proxies(str(url)))
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


def _in_excepted_range(host: str) -> bool:
    """requests knows only those of IPv4."""
    for entry in getproxies_environment().get("no", "").split(","):
        with suppress(ValueError):
            if ipaddress.ip_address(host) in ipaddress.ip_network(entry.strip(), strict=False):
                return True
    return False


def _client(url: httpx.URL) -> httpx.AsyncClient:
    try:
        return httpx.AsyncClient(verify=_tls(), proxy=proxy_for(url), trust_env=False, timeout=None)
    except OSError:
        raise SetupError("SSL_CERT_FILE does not name a file of PEM certificates") from None
    except (ValueError, httpx.InvalidURL):
        raise SetupError(
            "HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is not an http, https or socks5 address"
        ) from None


@cache
def _tls() -> SSLContext:
    return httpx.create_ssl_context()


@contextmanager
def _naming_the_cause() -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise httpx.TimeoutException("no whole reply in time") from None
    except socksio.SOCKSError:
        raise SetupError("the proxy does not answer in SOCKS5") from None
    except httpx.ConnectError as error:
        if "CERTIFICATE_VERIFY_FAILED" not in str(error):
            raise
        raise SetupError(
            "its certificate is not trusted; for a private CA, set SSL_CERT_FILE"
        ) from None
