"""What helps before a job is sent: reading a file, and the cost."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from cusp_host.cost import Estimate, estimate
from cusp_schema.capabilities import UnsupportedError, require_supported
from cusp_schema.job import Job
from cusp_schema.readers import ReadError, Reading, read_bytes
from cusp_schema.status import ParsedMolecules
from cusp_schema.study import Rejected
from cusp_schema.validation import Fault, InputModel
from cusp_service import examples
from cusp_service.bodies import StrictRoute
from cusp_service.context import Parts
from cusp_service.problems import ProblemError, documented, invalid
from cusp_store.demand import Demand
from cusp_store.workers import nodes_of

router = APIRouter(tags=["planning"], route_class=StrictRoute)
_FILE = {"text/plain": {"schema": {"type": "string"}, "example": examples.GEOMETRY_FILE}}
_FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}


class _Reading(InputModel):
    name: str = Field(
        default="", max_length=255, description="The file's; it helps tell the format."
    )
    units: Literal["bohr", "angstrom"] | None = None
    charge: int | None = Field(default=None, ge=-1_000_000, le=1_000_000)
    multiplicity: int | None = Field(default=None, ge=1, le=1_000_000)


class JobDrafts(BaseModel):
    """A file as jobs that are not yet submitted; each also fits a study's `molecules`."""

    jobs: list[dict[str, Any]] = Field(description="Name, molecule, and a JSON job's settings.")
    warnings: list[str]
    rejected: list[Rejected] = Field(description="Those of several frames that are no molecule.")


async def _read(request: Request, query: _Reading, *, keep_going: bool = False) -> Reading:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise ProblemError(415, "send the file itself as the body, as `curl --data-binary` does")
    body = await request.body()
    try:
        return await run_in_threadpool(read_bytes, body, keep_going=keep_going, **dict(query))
    except ReadError as error:
        raise ProblemError(422, str(error), [Fault(field="body", message=str(error))]) from None


@router.post("/molecules/parse", openapi_extra=_FILE_BODY, responses=documented(415))
async def parse_molecules(request: Request, query: Annotated[_Reading, Query()]) -> ParsedMolecules:
    """Read a geometry file, sent as the body. The parameters override what the file says."""
    reading = await _read(request, query)
    return ParsedMolecules(molecules=reading.molecules, warnings=reading.warnings)


@router.post("/molecules/drafts", openapi_extra=_FILE_BODY, responses=documented(415))
async def draft_jobs(request: Request, query: Annotated[_Reading, Query()]) -> JobDrafts:
    """Read a file as `parse` does, but keep each frame's name and a JSON job's settings."""
    reading = await _read(request, query, keep_going=True)
    rejected = [Rejected(name=name, message=message) for name, message in reading.invalid]
    return JobDrafts(jobs=reading.documents(), warnings=reading.warnings, rejected=rejected)


@router.post("/estimate", responses=documented(415))
def estimate_job(
    job: Annotated[Job, Body(openapi_examples=examples.JOBS)], service: Parts
) -> Estimate:
    """Unknowns, memory and time, on the ranks that the largest worker of its queue would use."""
    try:
        require_supported(job)
    except UnsupportedError as error:
        raise invalid(Fault(field=error.field, message=error.message)) from None
    demand = Demand.from_job(job)
    ranks = [
        demand.ranks_on(worker.cores, nodes_of(worker))
        for worker in service.store.workers.living()
        if job.resources.queue in worker.queues
    ]
    return estimate(job, max([demand.min_ranks, *ranks]))
