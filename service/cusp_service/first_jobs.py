"""The files given to `cusp serve`: submitted at the start, and followed in the terminal."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from cusp_schema.job import Job
from cusp_schema.protocol import Progress
from cusp_schema.result import Result
from cusp_schema.status import JobState, JobStatus
from cusp_schema.study import Study
from cusp_schema.summary import summarize
from cusp_service.context import Service
from cusp_service.events import Follower
from cusp_service.members import expand_or_refuse
from cusp_service.problems import ProblemError
from cusp_store.errors import NotFoundError, StoreError
from cusp_store.submissions import Terms

_POLL_SECONDS = 0.05


def run_files(service: Service, files: Sequence[Sequence[Job]]) -> None:
    """Submit each file's jobs, several as a study; then show the single ones to their end."""
    single = []
    for jobs in files:
        try:
            if len(jobs) == 1:
                single.append(service.store.submissions.add(jobs[0], Terms()))
                service.announce(service.store.jobs.status(single[-1]))
            else:
                _submit_study(service, jobs)
        except (StoreError, ProblemError) as error:
            _say(f"{jobs[0].name}: {error}")
    for job_id in single:
        with suppress(NotFoundError):
            _follow(service, job_id)


def _submit_study(service: Service, jobs: Sequence[Job]) -> None:
    study = Study(
        name=(jobs[0].name or "").partition(" #")[0] or None,
        molecules=[job.model_dump(mode="json") for job in jobs],
    )
    study_id = service.store.submissions.add_study(study, Terms(), expand_or_refuse)
    service.announce_study(study_id)
    _say(f"{study.name}: {len(jobs)} frames run as the study {study_id}")


def _follow(service: Service, job_id: str) -> None:
    follower, state = Follower(service.store, job_id), None
    while not follower.finished and not service.stopping.wait(_POLL_SECONDS):
        for _, event in follower.news():
            if isinstance(event, Progress):
                _say(f"  {event.message}")
            elif event.state != state:
                state = event.state
                _show(service, event)


def _show(service: Service, job: JobStatus) -> None:
    reused = ", with the result of an identical job" if job.reused_from else ""
    _say(f"{job.name or job.formula} (job {job.id}): {job.error or job.state}{reused}")
    if job.state == JobState.SUCCEEDED:
        result = Result.model_validate_json(service.store.jobs.result_json(job.id))
        print(f"\n{summarize(result)}\n", flush=True)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
