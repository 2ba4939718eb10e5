"""Putting the routes and middleware together."""

from functools import partial
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware.gzip import GZipMiddleware

from bslope.api.acting import GuardJsonBodies
from bslope.api.context import Context
from bslope.api.documenting import fit_for_trying_out
from bslope.api.middleware import (
    COMPRESSION,
    LEAST_COMPRESSED,
    ConditionalGet,
    Cors,
    RequireReadToken,
)
from bslope.api.parameters import refuse_unasked
from bslope.api.problems import documented, handle_errors
from bslope.api.routes import (
    alerts,
    charts,
    dashboard,
    duty,
    estimates,
    events,
    figures,
    metrics,
    outlook,
    probes,
    push,
    series,
    status,
    studies,
)
from bslope.config.secrets import READ_TOKEN, token_in

_DESCRIPTION = (
    "b-values, their uncertainty and alert flags for the volcanoes that this service watches. "
    "A flag reports a change in seismicity; it is not an eruption forecast."
)


def create_app(context: Context) -> FastAPI:
    app = FastAPIOffline(
        title="bslope",
        version=version("bslope"),
        description=_DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.context, app.state.statuses = context, status.ReplyCache()
    handle_errors(app)

    # Routes are tried in order, so the most polled come first.
    app.include_router(status.router, prefix="/v1", responses=documented(401, 503))
    include = partial(app.include_router, dependencies=[Depends(refuse_unasked)])
    for router in (alerts.router, duty.router):
        include(router, prefix="/v1", responses=documented(401, 503))
    include(push.router, prefix="/v1/sources/{name}")
    for routes in (estimates, outlook, series, events, studies, figures, charts):
        problems = documented(401, 404, 422, 429, 503)
        include(routes.router, prefix="/v1/volcanoes/{id}", responses=problems)
    for router in (probes.router, metrics.router):
        include(router, responses=documented(422))
    app.include_router(dashboard.router)
    fit_for_trying_out(app)

    # From the inside out.
    app.add_middleware(GuardJsonBodies)
    app.add_middleware(ConditionalGet)
    app.add_middleware(GZipMiddleware, minimum_size=LEAST_COMPRESSED, compresslevel=COMPRESSION)
    app.add_middleware(app.state.statuses.shortcut)
    if token_in(READ_TOKEN):
        app.add_middleware(RequireReadToken)
    app.add_middleware(Cors, origins=lambda: context.config().server.cors_origins)
    return app
