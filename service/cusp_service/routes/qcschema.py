"""Jobs and results in MolSSI's QCSchema, versions 1 and 2."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, BackgroundTasks, Body, Query, Response

from cusp_schema import qcschema
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobState
from cusp_schema.validation import Fault, InputModel
from cusp_service import examples
from cusp_service.bodies import StrictRoute
from cusp_service.context import Caller, Id, Parts, SubmissionTerms
from cusp_service.problems import documented, invalid
from cusp_service.routes.jobs import accepted

router = APIRouter(tags=["QCSchema"], route_class=StrictRoute)
_VERSIONS: dict[str | None, qcschema.Version] = {"1": 1, "2": 2}


class _Version(InputModel):
    version: Literal["1", "2"] | None = None


@router.post("/qcschema", status_code=202, responses=documented(415, 507))
def submit_atomic_input(
    document: Annotated[dict[str, Any], Body(openapi_examples=examples.ATOMIC_INPUTS)],
    terms: SubmissionTerms,
    service: Parts,
    response: Response,
    later: BackgroundTasks,
) -> JobDetail:
    """Queue an AtomicInput as a job. Its AtomicResult is at `/v1/jobs/{id}/qcschema`."""
    try:
        job = qcschema.job_from_atomic_input(document)
    except qcschema.QCSchemaError as error:
        raise invalid(Fault(field=error.field, message=error.message)) from None
    return accepted(service.store.submissions.add(job, terms, document), service, response, later)


@router.get("/jobs/{id}/qcschema", responses=documented(404, 409))
def get_atomic_result(
    job_id: Id, query: Annotated[_Version, Query()], service: Parts, user: Caller
) -> dict[str, Any]:
    """A finished job as an AtomicResult or a FailedOperation, by default in its own version."""
    jobs, version = service.store.jobs, _VERSIONS.get(query.version)
    job = jobs.detail(job_id, user)
    source = jobs.atomic_input(job.id)
    if job.state in (JobState.FAILED, JobState.CANCELLED):
        return qcschema.failed_operation(job.error or "the job was cancelled", source, version)
    result = Result.model_validate_json(jobs.result_json(job.id))
    return qcschema.atomic_result(job.job, result, source, version)
