"""What can be asked of a server, once for both clients."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar, Unpack

import httpx

from cusp_client.effects import Call, Operation
from cusp_client.job_operations import JobOperations, creation, list_pages
from cusp_client.members import Sources, StudyOptions
from cusp_client.modes import operation
from cusp_client.server import Server
from cusp_client.sources import JobOptions, Source, one_job
from cusp_client.study_operations import StudyOperations
from cusp_client.study_request import StudyRequest
from cusp_client.unchecked import Unchecked, job_body
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobPage, JobState, JobStatus, WorkerPage, WorkerStatus
from cusp_schema.study import StudyPage, StudyPreview, StudySummary

JobHandle = TypeVar("JobHandle", bound=JobOperations)
StudyHandle = TypeVar("StudyHandle", bound=StudyOperations)


class ClientOperations(ABC, Generic[JobHandle, StudyHandle]):
    """The base of `Client` and `AsyncClient`."""

    _job_handle: type[JobHandle]
    _study_handle: type[StudyHandle]

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        retry_for: float | None = None,
        timeout: float = 120,
    ) -> None:
        self._server = Server(url, token, retry_for)
        self._server.http = self._connect(self._server.http_options(timeout))
        self.url = self._server.url

    @abstractmethod
    def _connect(self, options: dict[str, Any]) -> httpx.Client | httpx.AsyncClient: ...

    @operation
    def compute(
        self,
        source: Source,
        *,
        reuse: bool = True,
        timeout: float | None = None,
        progress: bool | None = None,
        idempotency_key: str | None = None,
        unchecked: Unchecked | None = None,
        **options: Unpack[JobOptions],
    ) -> Operation[Result]:
        """Submit a molecule and wait for its result, whose warnings come as ResultWarnings."""
        job = yield from self._submit(source, options, reuse, idempotency_key, unchecked)
        return (yield from job._wait(timeout, progress))

    @operation
    def submit(
        self,
        source: Source,
        *,
        reuse: bool = True,
        idempotency_key: str | None = None,
        unchecked: Unchecked | None = None,
        **options: Unpack[JobOptions],
    ) -> Operation[JobHandle]:
        """Queue a molecule. With `reuse`, an identical finished calculation answers at once.

        `unchecked` holds fields of the job that only a newer server knows, and only it checks.
        """
        return self._submit(source, options, reuse, idempotency_key, unchecked)

    def job(self, job_id: str) -> JobHandle:
        """The handle of an earlier job."""
        return self._job_handle(self, job_id)

    @operation
    def jobs(
        self,
        *,
        state: JobState | str | None = None,
        tag: str | None = None,
        queue: str | None = None,
        search: str | None = None,
        study: str | None = None,
        limit: int | None = 100,
    ) -> Operation[list[JobStatus]]:
        """Jobs, newest first; all of them with `limit=None`."""
        filters = {"state": state, "tag": tag, "queue": queue, "search": search, "study": study}
        return list_pages(self._server, JobPage, "jobs", filters, limit)

    @operation
    def submit_study(
        self,
        sources: Sources,
        *,
        skip_invalid: bool = False,
        reuse: bool = True,
        idempotency_key: str | None = None,
        unchecked: Unchecked | None = None,
        **options: Unpack[StudyOptions],
    ) -> Operation[StudyHandle]:
        """Queue every molecule with every combination of the options that are lists.

        If a member is invalid, nothing starts and InvalidMembersError names it; with
        `skip_invalid` the others run, and the handle's `rejected` names it.
        """
        request = StudyRequest(self._server, sources, options, unchecked)
        status = yield from request.submit(skip_invalid, reuse, idempotency_key)
        return self._study_handle(self, status.id, status.rejected)

    @operation
    def preview_study(
        self,
        sources: Sources,
        *,
        unchecked: Unchecked | None = None,
        **options: Unpack[StudyOptions],
    ) -> Operation[StudyPreview]:
        """What `submit_study` would run and refuse, and the estimated cost. Nothing starts."""
        return StudyRequest(self._server, sources, options, unchecked).preview()

    def study(self, study_id: str) -> StudyHandle:
        """The handle of an earlier study."""
        return self._study_handle(self, study_id, [])

    @operation
    def studies(
        self, *, search: str | None = None, limit: int | None = 100
    ) -> Operation[list[StudySummary]]:
        """Studies, newest first; all of them with `limit=None`."""
        return list_pages(self._server, StudyPage, "studies", {"search": search}, limit)

    @operation
    def workers(self) -> Operation[list[WorkerStatus]]:
        """The living workers."""
        return (yield from self._server.ask(WorkerPage, Call("GET", "workers"))).items

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.url!r})"

    def _submit(
        self,
        source: Source,
        options: JobOptions,
        reuse: bool,
        key: str | None,
        unchecked: Unchecked | None,
    ) -> Operation[JobHandle]:
        call = creation("jobs", job_body(one_job(source, options), unchecked), reuse, key)
        return self.job((yield from self._server.ask(JobDetail, call)).id)
