"""The service about itself: the caller, the workers, its health and its metrics."""

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from cusp_schema.status import Health, Identity, WorkerPage
from cusp_service.context import Caller, Parts
from cusp_service.problems import ProblemError, documented

router = APIRouter(tags=["operations"])
unversioned = APIRouter(tags=["operations"], responses=documented(403))
_HEALTH_THREADS = CapacityLimiter(40)


@router.get("/me")
def who_am_i(service: Parts, user: Caller) -> Identity:
    """Who the server takes you for."""
    required = service.access.token_required()
    return Identity(user=user.name, admin=user.admin, token_required=required)


@router.get("/workers")
def list_workers(service: Parts, user: Caller) -> WorkerPage:
    """The living workers, their cores and nodes, and those of their jobs that you may see."""
    return WorkerPage(items=service.store.workers.living(user))


@unversioned.get("/healthz", responses={503: {"model": Health, "description": "A part is down"}})
async def get_health(service: Parts, response: Response) -> Health:
    """Names each part that is down. Needs no token."""
    # Requests that wait for a database that hangs may hold all of the usual threads.
    health = await to_thread.run_sync(service.check_health, limiter=_HEALTH_THREADS)
    response.status_code = 200 if health.healthy else 503
    return health


@unversioned.get("/metrics", response_class=PlainTextResponse, responses=documented(401, 429, 503))
def get_metrics(request: Request, user: Caller) -> Response:
    """Prometheus metrics, for administrators."""
    if not user.admin:
        raise ProblemError(403, "metrics need an administrator's token")
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)
