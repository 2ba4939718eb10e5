"""From a source's configuration to the client that is registered for its kind."""

from pkgutil import resolve_name

from bslope.config.sources import SourceConfig
from bslope.sources.base import RateLimiter, Source


def client_of(config: SourceConfig) -> type[Source]:
    client: type[Source] = resolve_name(config.client)
    return client


def open_source(config: SourceConfig, limiter: RateLimiter) -> Source:
    """Makes no request."""
    return client_of(config)(config, limiter)
