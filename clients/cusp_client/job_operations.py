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
    JobError,
    JobFailedError,
    ServerError,
    UnreachableError,
    WaitTimeoutError,
)
from cusp_client.events import EventStream
from cusp_client.modes import operation
from cusp_client.newer import is_plain
from cusp_client.progress import JobMeter
from cusp_client.server import Connected, Server, segment
from cusp_client.warning import warn_about
from cusp_schema.qcschema import atomic_result
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobPage, JobState, JobStatus
from cusp_schema.study import StudyPage

PAGE_SIZE = 500


def creation(path: str, body: str, reuse: bool, key: str | None) -> Call:
    """A POST that makes one thing however often it is sent."""
    if key is not None and not (key.isascii() and key.isprintable() and key == key.strip() != ""):
        raise InvalidInputError("an idempotency key is printable ASCII, without outer spaces")
    params = {} if reuse else {"reuse": False}
    return Call("POST", path, params, body, {"Idempotency-Key": key or uuid.uuid4().hex})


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


def deadline_after(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def time_left(deadline: float, what: str) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise WaitTimeoutError(f"{what} has not finished in the time given; it goes on")
    return left


def has_finished(status: JobStatus) -> bool:
    """Also in a state that only a newer server knows."""
    if isinstance(status.state, JobState):
        return status.state.finished
    return status.finished_at is not None


class JobOperations:
    """The base of `JobHandle` and `AsyncJobHandle`."""

    def __init__(self, client: Connected, job_id: str) -> None:
        self._server = client._server
        self.id = segment(job_id, "a job's id")
        self._path = f"jobs/{job_id}"

    @operation
    def status(self) -> Operation[JobDetail]:
        """Where the job stands now."""
        return self._status()

    @operation
    def wait(
        self, timeout: float | None = None, *, progress: bool | None = None
    ) -> Operation[Result]:
        """The result, once there is one. By default a terminal or a notebook shows a bar.

        Its warnings come as ResultWarnings. Raises JobFailedError, JobCancelledError, or
        WaitTimeoutError after `timeout` seconds.
        """
        return self._wait(timeout, progress)

    @operation
    def result(self) -> Operation[Result]:
        """The result, without waiting. Raises ConflictError if the job has not finished."""
        return self._result()

    @operation
    def qcschema(self, version: Literal[1, 2] = 1) -> Operation[dict[str, Any]]:
        """The result as a QCSchema AtomicResult, without waiting."""
        result = yield from self._result()
        job = (yield from self._status()).job
        if is_plain(job) and is_plain(result):
            return atomic_result(job, result, version=version)
        # Only the server knows what its additions mean in QCSchema.
        call = Call("GET", f"{self._path}/qcschema", {"version": version})
        return dict((yield from self._server.send(call)).json())

    @operation
    def log(self) -> Operation[str]:
        """The engine's log so far."""
        return (yield from self._server.send(Call("GET", f"{self._path}/log"))).text

    @operation
    def download(
        self, name: str = "result.h5", to: str | os.PathLike[str] = "."
    ) -> Operation[Path]:
        """Save one of `status().files` to a path, or into a folder, replacing what is there."""
        call = Call("GET", f"{self._path}/files/{segment(name, 'the name of a file')}")
        return save(self._server, call, to, name)

    @operation
    def cancel(self) -> Operation[JobDetail]:
        """Stop the job. One that is running takes a few seconds to become cancelled."""
        return self._change("cancel")

    @operation
    def retry(self) -> Operation[JobDetail]:
        """Queue a failed or cancelled job again."""
        return self._change("retry")

    @operation
    def delete(self) -> Operation[None]:
        """Remove a finished job and its files for good."""
        yield from self._server.send(Call("DELETE", self._path), repeat_gives=404)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}>"

    def _status(self) -> Operation[JobDetail]:
        return self._server.ask(JobDetail, Call("GET", self._path))

    def _result(self) -> Operation[Result]:
        try:
            result = yield from self._server.ask(Result, Call("GET", f"{self._path}/result"))
        except ConflictError:
            _raise_if_unsuccessful(status := (yield from self._status()))
            if has_finished(status) and status.state is not JobState.SUCCEEDED:
                cause = f": {status.error}" if status.error else ""
                raise JobError(f"job {self.id} ended as {status.state}{cause}", status) from None
            raise
        return warn_about(result)

    def _wait(self, timeout: float | None, progress: bool | None) -> Operation[Result]:
        _raise_if_unsuccessful((yield from self._finish(timeout, progress)))
        return (yield from self._result())

    def _finish(self, timeout: float | None, progress: bool | None) -> Operation[JobStatus]:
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
                if events.status and has_finished(events.status):
                    return events.status
                yield min(pause, time_left(deadline, f"job {self.id}"))

    def _change(self, action: Literal["cancel", "retry"]) -> Operation[JobDetail]:
        yield from self._server.send(Call("POST", f"{self._path}/{action}"), repeat_gives=409)
        return (yield from self._status())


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
