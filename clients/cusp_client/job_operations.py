"""What can be done with jobs, once for both clients."""

import math
import os
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, Literal

import httpx

from cusp_client.effects import Call, Operation
from cusp_client.errors import (
    ConflictError,
    InvalidInputError,
    JobCancelledError,
    JobFailedError,
    ServerError,
    UnreachableError,
    WaitTimeoutError,
)
from cusp_client.events import EventStream
from cusp_client.progress import JobMeter
from cusp_client.server import Server, segment
from cusp_schema.job import Job
from cusp_schema.qcschema import atomic_result
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobPage, JobState, JobStatus, WorkerPage, WorkerStatus
from cusp_schema.study import StudyPage

PAGE_SIZE = 500


def creation(path: str, body: str, reuse: bool, key: str | None) -> Call:
    """A POST that makes one thing however often it is sent."""
    if key is not None and not (key.isascii() and key.isprintable() and key == key.strip() != ""):
        raise InvalidInputError("an idempotency key is printable ASCII, without outer spaces")
    params = {} if reuse else {"reuse": False}
    return Call("POST", path, params, body, {"Idempotency-Key": key or uuid.uuid4().hex})


def submit(server: Server, job: Job, reuse: bool, key: str | None) -> Operation[JobDetail]:
    # Without the defaults, an older server is not sent keys that it would refuse.
    body = job.model_dump_json(exclude_defaults=True)
    return server.ask(JobDetail, creation("jobs", body, reuse, key))


def list_pages(
    server: Server,
    page_model: type[JobPage | StudyPage],
    path: str,
    filters: Mapping[str, Any],
    limit: int | None,
) -> Operation[list[Any]]:
    items: list[Any] = []
    cursor = None
    while (size := PAGE_SIZE if limit is None else min(PAGE_SIZE, limit - len(items))) > 0:
        call = Call("GET", path, {**filters, "limit": size, "cursor": cursor})
        page: JobPage | StudyPage = yield from server.ask(page_model, call)
        items += page.items
        if (cursor := page.next) is None:
            break
    return items


def list_jobs(
    server: Server, filters: Mapping[str, Any], limit: int | None
) -> Operation[list[JobStatus]]:
    return list_pages(server, JobPage, "jobs", filters, limit)


def workers(server: Server) -> Operation[list[WorkerStatus]]:
    return (yield from server.ask(WorkerPage, Call("GET", "workers"))).items


def deadline_after(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def time_left(deadline: float, what: str) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise WaitTimeoutError(f"{what} has not finished in the time given; it goes on")
    return left


class JobOperations:
    """The operations on one job."""

    def __init__(self, server: Server, job_id: str) -> None:
        self._server = server
        self._id = segment(job_id, "a job's id")
        self._path = f"jobs/{job_id}"

    def status(self) -> Operation[JobDetail]:
        return self._server.ask(JobDetail, Call("GET", self._path))

    def result(self) -> Operation[Result]:
        try:
            return (yield from self._server.ask(Result, Call("GET", f"{self._path}/result")))
        except ConflictError:
            _raise_if_unsuccessful((yield from self.status()))
            raise

    def qcschema(self, version: Literal[1, 2]) -> Operation[dict[str, Any]]:
        result = yield from self.result()
        return atomic_result((yield from self.status()).job, result, version=version)

    def finish(self, timeout: float | None, progress: bool | None) -> Operation[JobStatus]:
        """Wait until the job has finished, in whichever state."""
        deadline = deadline_after(timeout)
        with JobMeter(progress) as meter:
            events = EventStream(f"{self._path}/events", meter, deadline)
            while True:
                try:
                    yield from self._server.send(events.call(), deadline=0)
                    pause = 0.2
                except (UnreachableError, ServerError):
                    # A server has only so many streams, and some proxies pass none; then poll.
                    if status := (yield from self._server.poll(JobStatus, self._path, deadline)):
                        events.note(status)
                    pause = 1.0
                if events.status and events.status.state.finished:
                    return events.status
                yield min(pause, time_left(deadline, f"job {self._id}"))

    def wait(self, timeout: float | None, progress: bool | None) -> Operation[Result]:
        _raise_if_unsuccessful((yield from self.finish(timeout, progress)))
        return (yield from self.result())

    def log(self) -> Operation[str]:
        return (yield from self._server.send(Call("GET", f"{self._path}/log"))).text

    def change(self, action: Literal["cancel", "retry"]) -> Operation[JobDetail]:
        yield from self._server.send(Call("POST", f"{self._path}/{action}"), repeat_gives=409)
        return (yield from self.status())

    def delete(self) -> Operation[None]:
        yield from self._server.send(Call("DELETE", self._path), repeat_gives=404)

    def download(self, name: str, to: str | os.PathLike[str]) -> Operation[Path]:
        call = Call("GET", f"{self._path}/files/{segment(name, 'the name of a file')}")
        return save(self._server, call, to, name)


def _raise_if_unsuccessful(status: JobStatus) -> None:
    if status.state is JobState.FAILED:
        raise JobFailedError(f"job {status.id} failed: {status.error}", status=status)
    if status.state is JobState.CANCELLED:
        raise JobCancelledError(f"job {status.id} was cancelled", status=status)


def save(server: Server, call: Call, to: str | os.PathLike[str], name: str) -> Operation[Path]:
    """Stream a body to a file, or to `name` in a folder. The file appears whole or not at all."""
    target = Path(to).expanduser()
    if target.is_dir():
        target /= name
    if not target.parent.is_dir():
        raise InvalidInputError(f"there is no folder {str(target.parent)!r}; make it first")
    partial = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("xb") as file:
            call.sink = _FileSink(file)
            yield from server.send(call)
        return partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


class _FileSink:
    resumable = False

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def start(self, response: httpx.Response) -> None:
        self._file.seek(0)
        self._file.truncate()

    def feed(self, chunk: bytes) -> bool:
        self._file.write(chunk)
        return True
