"""What a job has produced: its result, log, events and files."""

import os
from collections.abc import Iterator
from typing import Annotated, Any, BinaryIO
from urllib.parse import quote

from fastapi import APIRouter, Header, Path, Response
from fastapi.responses import StreamingResponse

from cusp_schema.result import Result
from cusp_service.context import Caller, OwnJob, Parts
from cusp_service.events import Follower, stream
from cusp_service.problems import ProblemError, documented

router = APIRouter(prefix="/jobs/{id}", tags=["jobs"], responses=documented(404))
_CHUNK_BYTES = 2**20


def _streamed(media_type: str) -> dict[str, Any]:
    content: dict[str, Any] = {"content": {media_type: {}}}
    return {"response_class": StreamingResponse, "responses": {200: content}}


@router.get("/result", response_model=Result, responses=documented(409))
def get_result(job: OwnJob, service: Parts) -> Response:
    """The result of a job that has succeeded, in atomic units."""
    return Response(service.store.jobs.result_json(job.id), media_type="application/json")


@router.get("/log", **_streamed("text/plain"))
def get_log(job: OwnJob, service: Parts) -> Response:
    """The log of all attempts, so far."""
    return StreamingResponse(service.store.files.log(job.id, job.attempts), media_type="text/plain")


@router.get("/events", **_streamed("text/event-stream"))
async def follow_job(
    job: OwnJob,
    service: Parts,
    user: Caller,
    last: Annotated[
        str | None, Header(alias="Last-Event-ID", pattern=r"^[0-9]{1,9}-[0-9]{1,12}$")
    ] = None,
) -> Response:
    """Server-sent events: `state` holds the job in brief, and `progress` one step of the engine.

    The stream ends after the `state` that is finished.
    """
    if service.open_streams[user.name] >= (limit := service.store.settings.max_event_streams):
        detail = f"you have {limit} event streams open, which is the limit; close some"
        raise ProblemError(429, detail, headers={"Retry-After": "5"})
    return StreamingResponse(
        stream(service, user.name, Follower(service.store, job.id, last)),
        media_type="text/event-stream",
        headers={"X-Accel-Buffering": "no"},
    )


@router.get("/files/{name}", **_streamed("application/octet-stream"))
def get_file(
    job: OwnJob, name: Annotated[str, Path(examples=["result.h5"])], service: Parts
) -> Response:
    """One of the job's `files`. One that is still growing comes as it stands."""
    file = service.store.files.open(job.id, job.attempts, name)
    size = os.fstat(file.fileno()).st_size
    headers = {
        "Content-Length": str(size),
        "Content-Disposition": f'attachment; filename="{quote(name)}"',
    }
    return StreamingResponse(_read(file, size), 200, headers, "application/octet-stream")


def _read(file: BinaryIO, size: int) -> Iterator[bytes]:
    with file:
        while chunk := file.read(min(size, _CHUNK_BYTES)):
            size -= len(chunk)
            yield chunk
