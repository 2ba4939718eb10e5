"""What the routes share: the configuration in force, and their ways into the database."""

from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated

from fastapi import Depends, Path, Request
from sqlalchemy import URL, Connection

from bslope.api.posting import Posts
from bslope.api.queueing import Gate
from bslope.config.loading import Config
from bslope.config.naming import volcano_of
from bslope.config.volcanoes import Volcano
from bslope.errors import NotFound
from bslope.monitor.failures import Failures
from bslope.queries.board import Board, Rendered
from bslope.queries.volcano import VolcanoView
from bslope.store.connections import create_pool, snapshot

_STATEMENT_SECONDS = 30


class Context:
    """Queries have their own gates and pool, so they cannot starve statuses, alerts or probes."""

    def __init__(
        self,
        url: URL,
        config: Callable[[], Config],
        config_error: Callable[[], str | None] = lambda: None,
        *,
        failures: Failures | None = None,
        as_worker: bool = False,
        disk_is_full: Callable[[], bool] = lambda: False,
        wake: Callable[[], None] = lambda: None,
    ) -> None:
        self.config, self.config_error = config, config_error
        self.as_worker, self.disk_is_full = as_worker, disk_is_full
        self.reading, self.computing, self.downloading = Gate(4), Gate(2), Gate(4)
        queries = self.reading.width + self.computing.width
        self.query_pool = create_pool(url, queries, statement_seconds=_STATEMENT_SECONDS)
        self.status_pool = create_pool(url, 4, statement_seconds=_STATEMENT_SECONDS)
        self.failures = failures or Failures(self.status_pool)
        self.board = Board(self.failures)
        self.posts = Posts(url, wake)

    def volcano(self, volcano_id: str) -> Volcano:
        volcanoes = self.config().volcanoes
        if volcano_id not in volcanoes:
            kind = "volcano" if volcano_of(volcano_id) not in volcanoes else "zone"
            raise NotFound(
                f"No {kind} {volcano_id!r} is watched. /v1/volcanoes lists those that are."
            )
        return volcanoes[volcano_id]

    def ids(self, names: Collection[str]) -> list[str]:
        """Those of the volcanoes or zones named, and of each volcano's zones."""
        return [each.id for name in names for each in self.volcano(name).with_zones]

    def statuses(self, volcanoes: Sequence[Volcano]) -> list[Rendered]:
        with self.status_pool.connect() as connection:
            # Beside busy threads, each trip to the database costs several waits for Python.
            connection.execution_options(isolation_level="AUTOCOMMIT")
            return self.board.read(connection, volcanoes)

    def renew_statuses(self) -> None:
        """Every poll outdates one, so a client that comes seldom would wait for them all."""
        self.statuses(self.config().whole_volcanoes)

    def close(self) -> None:
        self.query_pool.dispose()
        self.status_pool.dispose()
        self.posts.close()


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _volcano(request: Request, volcano_id: Annotated[str, Path(alias="id")]) -> Volcano:
    return context_of(request).volcano(volcano_id)


Watched = Annotated[Volcano, Depends(_volcano)]


async def _download_place(request: Request) -> AsyncIterator[None]:
    """Held until the reply has been sent, since all its rows are in memory until then."""
    is_download = request.query_params.get("limit") == "all"
    async with context_of(request).downloading.entered(request) if is_download else nullcontext():
        yield


def _view_through(gate_name: str) -> Callable[..., Iterator[VolcanoView]]:
    async def enter(
        request: Request, _: Annotated[None, Depends(_download_place)]
    ) -> AsyncIterator[None]:
        async with getattr(context_of(request), gate_name).entered(request):
            yield

    def view(
        request: Request, volcano: Watched, _: Annotated[None, Depends(enter, scope="function")]
    ) -> Iterator[VolcanoView]:
        with context_of(request).query_pool.connect() as connection, snapshot(connection):
            yield VolcanoView(connection, volcano)

    return view


# Released when the route returns, not when a slow client has taken the reply.
Reading = Annotated[VolcanoView, Depends(_view_through("reading"), scope="function")]
Computing = Annotated[VolcanoView, Depends(_view_through("computing"), scope="function")]


def transaction(request: Request) -> AbstractContextManager[Connection]:
    """For quick look-ups that must work however busy the queries are."""
    return context_of(request).status_pool.begin()
