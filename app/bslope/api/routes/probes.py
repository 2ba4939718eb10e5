"""Liveness and readiness, for a supervisor or a load balancer."""

from dataclasses import dataclass
from typing import Literal

from fastapi import APIRouter, Request, Response

from bslope.api.context import context_of, transaction
from bslope.api.problems import documented, problem
from bslope.monitor.health import trouble

router = APIRouter(tags=["Probes"])


@dataclass(frozen=True)
class Health:
    status: Literal["ok"]


@dataclass(frozen=True)
class Readiness(Health):
    configuration_current: bool


@router.get("/healthz")
async def healthz() -> Health:
    """The process is answering."""
    return Health("ok")


@router.get("/readyz", response_model=Readiness, responses=documented(503))
def readyz(request: Request) -> Readiness | Response:
    """The database is answering too, and the jobs succeed.

    After a refused edit, the configuration is not current.
    """
    context = context_of(request)
    config = context.config()
    with transaction(request) as connection:
        states = context.failures.read_states(connection, config.volcanoes, summaries=False)
    if cause := trouble(config, states, context.as_worker):
        return problem(503, cause, "jobs_failing")
    return Readiness("ok", context.config_error() is None)
