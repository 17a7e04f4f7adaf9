"""What helps before a job is sent: reading a file, and the cost."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from cusp_schema.capabilities import UnsupportedError, require_supported
from cusp_schema.cost import Estimate, estimate
from cusp_schema.job import Job
from cusp_schema.readers import ReadError, read_bytes
from cusp_schema.status import ParsedMolecules
from cusp_schema.validation import Fault, InputModel
from cusp_service import examples
from cusp_service.bodies import StrictRoute
from cusp_service.context import Parts
from cusp_service.problems import ProblemError, documented, invalid
from cusp_store.demand import Demand

router = APIRouter(tags=["planning"], route_class=StrictRoute)
_FILE = {"text/plain": {"schema": {"type": "string"}, "example": examples.GEOMETRY_FILE}}


class _Reading(InputModel):
    name: str = Field(
        default="", max_length=255, description="The file's; it helps tell the format."
    )
    units: Literal["bohr", "angstrom"] | None = None
    charge: int | None = Field(default=None, ge=-1_000_000, le=1_000_000)
    multiplicity: int | None = Field(default=None, ge=1, le=1_000_000)


@router.post(
    "/molecules/parse",
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
    responses=documented(415),
)
async def parse_molecules(request: Request, query: Annotated[_Reading, Query()]) -> ParsedMolecules:
    """Read a geometry file, sent as the body. The parameters override what the file says."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise ProblemError(415, "send the file itself as the body, as `curl --data-binary` does")
    try:
        reading = await run_in_threadpool(read_bytes, await request.body(), **dict(query))
    except ReadError as error:
        raise ProblemError(422, str(error), [Fault(field="body", message=str(error))]) from None
    return ParsedMolecules(molecules=reading.molecules, warnings=reading.warnings)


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
        demand.ranks_on(worker.cores, worker.memory_bytes)
        for worker in service.store.workers.living()
        if job.resources.queue in worker.queues
    ]
    return estimate(job, max([demand.min_ranks, *ranks]))
