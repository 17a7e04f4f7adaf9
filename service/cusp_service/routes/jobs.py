"""Submit, list, read, cancel, retry and delete jobs."""

from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Body, Query, Response
from pydantic import Field

from cusp_schema.job import Job
from cusp_schema.status import JobDetail, JobPage, JobState
from cusp_service import examples
from cusp_service.bodies import StrictRoute
from cusp_service.context import Caller, Id, OwnJob, Parts, SubmissionTerms
from cusp_service.problems import documented
from cusp_service.routes.paging import PageQuery

router = APIRouter(prefix="/jobs", tags=["jobs"], route_class=StrictRoute)


class JobQuery(PageQuery):
    """Filters; `search` looks in names, formulas, tags and ids."""

    state: JobState | None = None
    queue: str | None = Field(default=None, max_length=64)
    tag: str | None = Field(default=None, max_length=64)
    study: str | None = Field(default=None, max_length=32)
    owner: str | None = Field(default=None, max_length=64)


def accepted(job_id: str, service: Parts, response: Response, later: BackgroundTasks) -> JobDetail:
    """The answer for a queued job. Workers are told after it, so a slow broker delays nobody."""
    job = service.store.jobs.detail(job_id)
    later.add_task(service.announce, job)
    response.headers["Location"] = f"/v1/jobs/{job_id}"
    return job


@router.post("", status_code=202, responses=documented(415, 507))
def submit_job(
    job: Annotated[Job, Body(openapi_examples=examples.JOBS)],
    terms: SubmissionTerms,
    service: Parts,
    response: Response,
    later: BackgroundTasks,
) -> JobDetail:
    """Queue a job. Your own identical finished calculation is reused unless `reuse=false`."""
    return accepted(service.store.submissions.add(job, terms), service, response, later)


@router.get("")
def list_jobs(query: Annotated[JobQuery, Query()], service: Parts, user: Caller) -> JobPage:
    """Your jobs, newest first; an administrator sees everyone's."""
    return service.store.jobs.page(user, **dict(query))


@router.get("/{id}", responses=documented(404))
def get_job(job_id: Id, service: Parts, user: Caller) -> JobDetail:
    """One job, with why it waits, its files and its SCF steps so far."""
    return service.store.jobs.detail(job_id, user)


@router.post("/{id}/cancel", responses=documented(404, 409))
def cancel_job(job: OwnJob, service: Parts) -> JobDetail:
    """A queued job is cancelled at once, and a running one within seconds."""
    service.store.jobs.cancel(job.id)
    return service.store.jobs.detail(job.id)


@router.post("/{id}/retry", status_code=202, responses=documented(404, 409))
def retry_job(job: OwnJob, service: Parts, response: Response, later: BackgroundTasks) -> JobDetail:
    """Queue a failed or cancelled job again. It goes on from its last checkpoint."""
    service.store.jobs.retry(job.id)
    return accepted(job.id, service, response, later)


@router.delete("/{id}", status_code=204, responses=documented(404, 409))
def delete_job(job: OwnJob, service: Parts) -> None:
    """Forget a finished job and remove its files."""
    service.store.jobs.delete(job.id)
