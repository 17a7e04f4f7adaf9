"""What routes are handed: the service's parts, the caller, and the caller's job or study."""

import threading
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request

from cusp_schema.status import JobState, JobStatus
from cusp_schema.study import StudyStatus
from cusp_schema.validation import InputModel
from cusp_service.access import Access
from cusp_service.health import HealthCheck
from cusp_store.broker import Broker
from cusp_store.store import Store
from cusp_store.submissions import Terms
from cusp_store.users import User


@dataclass(frozen=True)
class Service:
    """One running API."""

    store: Store
    broker: Broker
    access: Access
    stopping: threading.Event = field(default_factory=threading.Event)
    open_streams: Counter[str] = field(default_factory=Counter)
    """By user."""

    @cached_property
    def check_health(self) -> HealthCheck:
        """Call it to learn the state of each part."""
        return HealthCheck(self.store, self.broker)

    def announce(self, job: JobStatus) -> None:
        """Wake a worker if the job needs one."""
        if job.state == JobState.QUEUED:
            self.broker.announce(job.id, job.queue)

    def announce_study(self, study_id: str) -> None:
        """Wake every worker that could help; each then takes jobs until none is left."""
        for worker in self.store.workers.living():
            for queue in worker.queues:
                page = self.store.jobs.page(limit=1, study=study_id, queue=queue, state="queued")
                for job in page.items:
                    self.announce(job)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _caller(request: Request) -> User:
    user: User = request.state.user
    return user


Parts = Annotated[Service, Depends(_service)]
Caller = Annotated[User, Depends(_caller)]
Id = Annotated[str, Path(alias="id", examples=["5f0c1e7a9b3d2468"])]


def _own_job(job_id: Id, service: Parts, user: Caller) -> JobStatus:
    return service.store.jobs.status(job_id, user)


def _own_study(study_id: Id, service: Parts, user: Caller) -> StudyStatus:
    return service.store.studies.status(study_id, user)


class _Reuse(InputModel):
    from_text = True

    reuse: bool = True


async def _terms(
    user: Caller,
    query: Annotated[_Reuse, Query()],
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="The same key with the same request gives the first answer's id again.",
        ),
    ] = None,
) -> Terms:
    return Terms(user.name, query.reuse, key)


OwnJob = Annotated[JobStatus, Depends(_own_job)]
OwnStudy = Annotated[StudyStatus, Depends(_own_study)]
SubmissionTerms = Annotated[Terms, Depends(_terms)]
