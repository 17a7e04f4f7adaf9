"""What helps before a job is sent: reading a file, the functionals, and the cost."""

from argparse import ArgumentTypeError
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from cusp_host.cost import Estimate, estimate
from cusp_schema.capabilities import UnsupportedError, require_supported
from cusp_schema.functionals import FunctionalName, available
from cusp_schema.job import Job
from cusp_schema.molecule import or_auto
from cusp_schema.options import moment_list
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
_Positive = Annotated[int, Field(ge=1, le=1_000_000)]


class _Reading(InputModel):
    name: str = Field(
        default="", max_length=255, description="The file's; it helps tell the format."
    )
    units: Literal["bohr", "angstrom"] | None = None
    charge: int | None = Field(default=None, ge=-1_000_000, le=1_000_000)
    multiplicity: Annotated[_Positive | Literal["auto"], or_auto(_Positive)] | None = None
    magnetic_moments: str | None = Field(
        default=None,
        max_length=50_000,
        description="One number an atom, parted by commas; `none` drops the file's.",
    )
    frame: int | None = Field(
        default=None,
        ge=-1_000_000,
        le=1_000_000,
        description="Read only this one: 0 is the first, -1 the last.",
    )


class _Drafting(_Reading):
    from_text = True

    task: str | None = Field(
        default=None,
        max_length=40,
        description="That the jobs are for. It brings in the frozen atoms and the notes that "
        "matter to it.",
    )
    any_multiplicity: bool = Field(
        default=False,
        description="Whether a study will vary it. That drops moments which only stand for one.",
    )


class JobDrafts(BaseModel):
    """A file as jobs that are not yet submitted; each also fits a study's `molecules`."""

    jobs: list[dict[str, Any]] = Field(description="Name, molecule, and a JSON job's settings.")
    warnings: list[str]
    notes: list[str] = Field(description="What matters only to some values of `task`.")
    rejected: list[Rejected] = Field(description="Those of several frames that are no molecule.")


async def _read(request: Request, query: _Reading, *, keep_going: bool = False) -> Reading:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise ProblemError(415, "send the file itself as the body, as `curl --data-binary` does")
    body = await request.body()
    options = query.model_dump(include=set(_Reading.model_fields))
    try:
        if query.magnetic_moments is not None:
            options["magnetic_moments"] = moment_list(query.magnetic_moments)
        return await run_in_threadpool(read_bytes, body, keep_going=keep_going, **options)
    except ArgumentTypeError as error:
        raise invalid(Fault(field="magnetic_moments", message=str(error))) from None
    except ReadError as error:
        raise ProblemError(422, str(error), [Fault(field="body", message=str(error))]) from None


@router.post("/molecules/parse", openapi_extra=_FILE_BODY, responses=documented(415))
async def parse_molecules(request: Request, query: Annotated[_Reading, Query()]) -> ParsedMolecules:
    """Read a geometry file, sent as the body. The parameters override what the file says."""
    reading = await _read(request, query)
    return ParsedMolecules(
        molecules=reading.molecules, warnings=reading.warnings, notes=reading.notes
    )


@router.post("/molecules/drafts", openapi_extra=_FILE_BODY, responses=documented(415))
async def draft_jobs(request: Request, query: Annotated[_Drafting, Query()]) -> JobDrafts:
    """Read a file as `parse` does, but keep each frame's name and a JSON job's settings."""
    reading = await _read(request, query, keep_going=True)
    rejected = [Rejected(name=name, message=message) for name, message in reading.invalid]
    options = {"task": query.task}
    return JobDrafts(
        jobs=reading.documents(options, any_charge=True, any_multiplicity=query.any_multiplicity),
        warnings=reading.warnings_for(options),
        notes=reading.notes,
        rejected=rejected,
    )


@router.get("/functionals")
def list_functionals() -> list[FunctionalName]:
    """The names that a job's `functional` takes: the usual ones, then libxc's."""
    return available()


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
