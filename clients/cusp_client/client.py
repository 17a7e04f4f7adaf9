"""The blocking client. `async_client` mirrors it, method for method."""

import os
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import httpx

from cusp_client import job_operations, study_operations
from cusp_client.effects import Operation, T, run
from cusp_client.job_operations import JobOperations
from cusp_client.members import Sources, StudyOptions
from cusp_client.server import Server
from cusp_client.sources import JobOptions, Source, one_job
from cusp_client.study_operations import Format, StudyOperations, gather
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobState, JobStatus, WorkerStatus
from cusp_schema.study import Rejected, StudyPreview, StudyResults, StudyStatus, StudySummary

if TYPE_CHECKING:
    import pandas


class Client:
    """A Cusp DFT server, at `url` or else CUSP_URL, with `token` or else CUSP_TOKEN.

    A request that gets no answer is repeated for `retry_for` seconds: by default 300 once the
    server has answered, so a restart goes unnoticed, and 1.5 before. `timeout` bounds one try.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        retry_for: float | None = None,
        timeout: float = 120,
    ) -> None:
        self._server = Server(url, token, retry_for)
        self._http = httpx.Client(**self._server.http_options(timeout))
        self.url = self._server.url
        weakref.finalize(self, self._http.close)

    def compute(
        self,
        source: Source,
        *,
        reuse: bool = True,
        timeout: float | None = None,
        progress: bool | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Submit a molecule and wait for its result."""
        job = self.submit(source, reuse=reuse, **options)
        return job.wait(timeout, progress=progress)

    def submit(
        self,
        source: Source,
        *,
        reuse: bool = True,
        idempotency_key: str | None = None,
        **options: Unpack[JobOptions],
    ) -> "JobHandle":
        """Queue a molecule. With `reuse`, an identical finished calculation answers at once."""
        job = one_job(source, options)
        detail = self._run(job_operations.submit(self._server, job, reuse, idempotency_key))
        return self.job(detail.id)

    def job(self, job_id: str) -> "JobHandle":
        """The handle of an earlier job."""
        return JobHandle(self, job_id)

    def jobs(
        self,
        *,
        state: JobState | str | None = None,
        tag: str | None = None,
        queue: str | None = None,
        search: str | None = None,
        study: str | None = None,
        limit: int | None = 100,
    ) -> list[JobStatus]:
        """Jobs, newest first; all of them with `limit=None`."""
        filters = {"state": state, "tag": tag, "queue": queue, "search": search, "study": study}
        return self._run(job_operations.list_jobs(self._server, filters, limit))

    def submit_study(
        self,
        sources: Sources,
        *,
        skip_invalid: bool = False,
        reuse: bool = True,
        idempotency_key: str | None = None,
        **options: Unpack[StudyOptions],
    ) -> "StudyHandle":
        """Queue every molecule with every combination of the options that are lists.

        If a member is invalid, nothing starts and InvalidMembersError names it; with
        `skip_invalid` the others run, and the handle's `rejected` names it.
        """
        members = gather(sources, options)
        operation = study_operations.submit(
            self._server, members, options, skip_invalid, reuse, idempotency_key
        )
        status = self._run(operation)
        return StudyHandle(self, status.id, status.rejected)

    def preview_study(self, sources: Sources, **options: Unpack[StudyOptions]) -> StudyPreview:
        """What `submit_study` would run and refuse, and the estimated cost. Nothing starts."""
        return self._run(study_operations.preview(self._server, gather(sources, options), options))

    def study(self, study_id: str) -> "StudyHandle":
        """The handle of an earlier study."""
        return StudyHandle(self, study_id, [])

    def studies(self, *, search: str | None = None, limit: int | None = 100) -> list[StudySummary]:
        """Studies, newest first; all of them with `limit=None`."""
        return self._run(study_operations.list_studies(self._server, search, limit))

    def workers(self) -> list[WorkerStatus]:
        """The living workers."""
        return self._run(job_operations.workers(self._server))

    def close(self) -> None:
        """Close the connections. Jobs go on."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def _run(self, operation: Operation[T]) -> T:
        return run(self._http, operation)


class JobHandle:
    """A job on the server. Keep its `id` to come back to it with `Client.job`."""

    def __init__(self, client: Client, job_id: str) -> None:
        self.id = job_id
        self._run = client._run
        self._operations = JobOperations(client._server, job_id)

    def status(self) -> JobDetail:
        """Where the job stands now."""
        return self._run(self._operations.status())

    def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> Result:
        """The result, once there is one. By default a terminal or a notebook shows a bar.

        Raises JobFailedError, JobCancelledError, or WaitTimeoutError after `timeout` seconds.
        """
        return self._run(self._operations.wait(timeout, progress))

    def result(self) -> Result:
        """The result, without waiting. Raises ConflictError if the job has not finished."""
        return self._run(self._operations.result())

    def qcschema(self, version: Literal[1, 2] = 1) -> dict[str, Any]:
        """The result as a QCSchema AtomicResult, without waiting."""
        return self._run(self._operations.qcschema(version))

    def log(self) -> str:
        """The engine's log so far."""
        return self._run(self._operations.log())

    def download(self, name: str = "result.h5", to: str | os.PathLike[str] = ".") -> Path:
        """Save one of `status().files` to a path, or into a folder, replacing what is there."""
        return self._run(self._operations.download(name, to))

    def cancel(self) -> JobDetail:
        """Stop the job. One that is running takes a few seconds to become cancelled."""
        return self._run(self._operations.change("cancel"))

    def retry(self) -> JobDetail:
        """Queue a failed or cancelled job again."""
        return self._run(self._operations.change("retry"))

    def delete(self) -> None:
        """Remove a finished job and its files for good."""
        return self._run(self._operations.delete())

    def __repr__(self) -> str:
        return f"<JobHandle {self.id}>"


class StudyHandle:
    """A study on the server. `rejected` holds the members that `submit_study` skipped."""

    def __init__(self, client: Client, study_id: str, rejected: list[Rejected]) -> None:
        self.id = study_id
        self.rejected = rejected
        self._run = client._run
        self._operations = StudyOperations(client._server, study_id)

    def status(self) -> StudyStatus:
        """Its jobs, counted by state."""
        return self._run(self._operations.status())

    def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> StudyStatus:
        """Wait until no job is queued or running. A failed one is counted, not raised."""
        return self._run(self._operations.wait(timeout, progress))

    def results(self) -> StudyResults:
        """One row for each job as it stands now, in the order of the request."""
        return self._run(self._operations.results())

    def to_dataframe(self) -> "pandas.DataFrame":
        """The results for pandas. The columns' units are in `attrs["units"]`."""
        return self._run(self._operations.dataframe())

    def to_csv(self) -> str:
        """The results as CSV, with units in the headers."""
        return self._run(self._operations.csv())

    def download(self, to: str | os.PathLike[str] = ".", format: Format | None = None) -> Path:
        """Save the results to a path or into a folder: as CSV, unless the path ends in .json."""
        return self._run(self._operations.download(to, format))

    def cancel(self) -> StudyStatus:
        """Stop the jobs that have not finished."""
        return self._run(self._operations.cancel())

    def retry(self, state: JobState | str | None = None) -> StudyStatus:
        """Queue the failed and the cancelled jobs again, or only those in `state`."""
        return self._run(self._operations.retry(state))

    def delete(self) -> None:
        """Remove a finished study, its jobs and their files for good."""
        return self._run(self._operations.delete())

    def __repr__(self) -> str:
        return f"<StudyHandle {self.id}>"
