"""Batches of jobs."""

from typing import Annotated, Literal

from fastapi import APIRouter, BackgroundTasks, Body, Query, Response

from cusp_host.cost import estimate
from cusp_schema.study import Study, StudyPage, StudyPreview, StudyResults, StudyStatus
from cusp_schema.validation import InputModel
from cusp_service import examples
from cusp_service.bodies import StrictRoute
from cusp_service.context import Caller, OwnStudy, Parts, SubmissionTerms
from cusp_service.export import to_csv
from cusp_service.members import expand, expand_or_refuse
from cusp_service.problems import documented
from cusp_service.routes.paging import PageQuery

router = APIRouter(prefix="/studies", tags=["studies"], route_class=StrictRoute)
_Study = Annotated[Study, Body(openapi_examples=examples.STUDIES)]


class _Format(InputModel):
    format: Literal["json", "csv"] = "json"


class _Retried(InputModel):
    state: Literal["failed", "cancelled"] | None = None


@router.post("", status_code=202, responses=documented(415, 507))
def submit_study(
    study: _Study,
    terms: SubmissionTerms,
    service: Parts,
    response: Response,
    later: BackgroundTasks,
) -> StudyStatus:
    """Queue all members, or none. A refusal's `errors` name each invalid member."""
    study_id = service.store.submissions.add_study(study, terms, expand_or_refuse)
    later.add_task(service.announce_study, study_id)
    response.headers["Location"] = f"/v1/studies/{study_id}"
    return service.store.studies.status(study_id)


@router.post("/preview", responses=documented(415))
def preview_study(study: _Study, service: Parts) -> StudyPreview:
    """The invalid members and the cost of the others. Nothing is stored."""
    members = expand(study, service.store.submissions.admission())
    costs = [estimate(member.job, member.demand.min_ranks) for member, _ in members.valid]
    return StudyPreview(
        total=len(costs),
        rejected=members.rejected,
        core_seconds=sum(cost.core_seconds for cost in costs),
        memory_bytes=max((cost.memory_bytes for cost in costs), default=0),
    )


@router.get("")
def list_studies(query: Annotated[PageQuery, Query()], service: Parts, user: Caller) -> StudyPage:
    """Your studies, newest first; an administrator sees everyone's."""
    return service.store.studies.page(user, **dict(query))


@router.get("/{id}", responses=documented(404))
async def get_study(study: OwnStudy) -> StudyStatus:
    """One study, with its jobs counted by state."""
    return study


@router.get(
    "/{id}/results",
    response_model=StudyResults,
    responses={200: {"content": {"text/csv": {}}}, **documented(404)},
)
def get_study_results(
    study: OwnStudy, query: Annotated[_Format, Query()], service: Parts
) -> Response:
    """One row for each job, finished or not."""
    results = service.store.studies.results(study)
    if query.format == "json":
        return Response(results.model_dump_json(), media_type="application/json")
    headers = {"Content-Disposition": f'attachment; filename="study-{study.id}.csv"'}
    return Response(to_csv(results), headers=headers, media_type="text/csv")


@router.post("/{id}/cancel", responses=documented(404))
def cancel_study(study: OwnStudy, service: Parts) -> StudyStatus:
    """Cancel the jobs that have not finished."""
    service.store.studies.cancel(study.id)
    return service.store.studies.status(study.id)


@router.post("/{id}/retry", status_code=202, responses=documented(404))
def retry_study(
    study: OwnStudy, query: Annotated[_Retried, Query()], service: Parts, later: BackgroundTasks
) -> StudyStatus:
    """Queue the failed and the cancelled jobs again, or only those in `state`."""
    service.store.studies.retry(study.id, query.state)
    later.add_task(service.announce_study, study.id)
    return service.store.studies.status(study.id)


@router.delete("/{id}", status_code=204, responses=documented(404, 409))
def delete_study(study: OwnStudy, service: Parts) -> None:
    """Forget a finished study, with its jobs and their files."""
    service.store.studies.delete(study.id)
