"""The asynchronous client. It mirrors `client`, method for method, and a test holds it to that."""

import os
from pathlib import Path
from typing import Any, Literal, Self, Unpack

import httpx

from cusp_client import job_operations
from cusp_client.effects import Operation, T, run_async
from cusp_client.job_operations import JobOperations
from cusp_client.server import Server
from cusp_client.sources import JobOptions, Source, one_job
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobState, JobStatus, WorkerStatus


class AsyncClient:
    """`Client` for asyncio and trio."""

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        retry_for: float | None = None,
        timeout: float = 120,
    ) -> None:
        self._server = Server(url, token, retry_for)
        self._http = httpx.AsyncClient(**self._server.http_options(timeout))
        self.url = self._server.url

    async def compute(
        self,
        source: Source,
        *,
        reuse: bool = True,
        timeout: float | None = None,
        progress: bool | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Submit a molecule and wait for its result."""
        job = await self.submit(source, reuse=reuse, **options)
        return await job.wait(timeout, progress=progress)

    async def submit(
        self,
        source: Source,
        *,
        reuse: bool = True,
        idempotency_key: str | None = None,
        **options: Unpack[JobOptions],
    ) -> "AsyncJobHandle":
        """Queue a molecule. With `reuse`, an identical finished calculation answers at once."""
        job = one_job(source, options)
        detail = await self._run(job_operations.submit(self._server, job, reuse, idempotency_key))
        return self.job(detail.id)

    def job(self, job_id: str) -> "AsyncJobHandle":
        """The handle of an earlier job."""
        return AsyncJobHandle(self, job_id)

    async def jobs(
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
        return await self._run(job_operations.list_jobs(self._server, filters, limit))

    async def workers(self) -> list[WorkerStatus]:
        """The living workers."""
        return await self._run(job_operations.workers(self._server))

    async def close(self) -> None:
        """Close the connections. Jobs go on."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        return f"AsyncClient({self.url!r})"

    async def _run(self, operation: Operation[T]) -> T:
        return await run_async(self._http, operation)


class AsyncJobHandle:
    """`JobHandle` for asyncio and trio."""

    def __init__(self, client: AsyncClient, job_id: str) -> None:
        self.id = job_id
        self._run = client._run
        self._operations = JobOperations(client._server, job_id)

    async def status(self) -> JobDetail:
        """Where the job stands now."""
        return await self._run(self._operations.status())

    async def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> Result:
        """The result, once there is one. By default a terminal or a notebook shows a bar.

        Raises JobFailedError, JobCancelledError, or WaitTimeoutError after `timeout` seconds.
        """
        return await self._run(self._operations.wait(timeout, progress))

    async def result(self) -> Result:
        """The result, without waiting. Raises ConflictError if the job has not finished."""
        return await self._run(self._operations.result())

    async def qcschema(self, version: Literal[1, 2] = 1) -> dict[str, Any]:
        """The result as a QCSchema AtomicResult, without waiting."""
        return await self._run(self._operations.qcschema(version))

    async def log(self) -> str:
        """The engine's log so far."""
        return await self._run(self._operations.log())

    async def download(self, name: str = "result.h5", to: str | os.PathLike[str] = ".") -> Path:
        """Save one of `status().files` to a path, or into a folder, replacing what is there."""
        return await self._run(self._operations.download(name, to))

    async def cancel(self) -> JobDetail:
        """Stop the job. One that is running takes a few seconds to become cancelled."""
        return await self._run(self._operations.change("cancel"))

    async def retry(self) -> JobDetail:
        """Queue a failed or cancelled job again."""
        return await self._run(self._operations.change("retry"))

    async def delete(self) -> None:
        """Remove a finished job and its files for good."""
        return await self._run(self._operations.delete())

    def __repr__(self) -> str:
        return f"<AsyncJobHandle {self.id}>"
