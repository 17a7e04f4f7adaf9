"""A job's progress as server-sent events, read from the database and the attempt's folder."""

import asyncio
import time
from collections.abc import AsyncIterator

from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from sqlalchemy.exc import SQLAlchemyError

from cusp_schema.protocol import Progress
from cusp_schema.status import JobStatus
from cusp_service.context import Service
from cusp_store.errors import StoreError
from cusp_store.store import Store

_QUICKEST_SECONDS, _SLOWEST_SECONDS = 0.05, 1.0
_KEEP_ALIVE_SECONDS = 10.0


class Follower:
    """Remembers how far a job has been read. An event's id is ATTEMPT-OFFSET."""

    def __init__(self, store: Store, job_id: str, last_event_id: str | None = None) -> None:
        self._store = store
        self._job_id = job_id
        self._attempt, self._offset = map(int, (last_event_id or "0-0").split("-"))
        self.status: JobStatus | None = None

    def news(self) -> list[tuple[str | None, JobStatus | Progress]]:
        """What has happened since the last call, each with its id if it has one."""
        # The state is read first: once it says finished, the progress read after it is complete.
        status = self._store.jobs.status(self._job_id)
        if status.attempts != self._attempt:
            self._attempt, self._offset = status.attempts, 0
        news: list[tuple[str | None, JobStatus | Progress]] = []
        for end, event in self._store.files.progress(status.id, self._attempt, self._offset):
            news.append((f"{self._attempt}-{end}", event))
            self._offset = end
        if status != self.status:
            news.insert(len(news) if status.state.finished else 0, (None, status))
        self.status = status
        return news

    @property
    def finished(self) -> bool:
        """Whether there will be no more news."""
        return self.status is not None and self.status.state.finished


async def stream(service: Service, user: str, follower: Follower) -> AsyncIterator[str]:
    """Events until the job has finished. A stream that ends sooner is to be opened again."""
    service.open_streams[user] += 1
    try:
        sent_at = changed_at = time.monotonic()
        while not service.stopping.is_set():
            if news := await run_in_threadpool(follower.news):
                yield "".join(_frame(event_id, event) for event_id, event in news)
                sent_at = changed_at = time.monotonic()
            elif time.monotonic() - sent_at > _KEEP_ALIVE_SECONDS:
                yield ": still here\n\n"
                sent_at = time.monotonic()
            if follower.finished:
                return
            quiet = time.monotonic() - changed_at
            await asyncio.sleep(min(max(quiet / 10, _QUICKEST_SECONDS), _SLOWEST_SECONDS))
    except (StoreError, SQLAlchemyError):
        return  # the answer to the next request says why
    finally:
        service.open_streams[user] -= 1


def _frame(event_id: str | None, event: BaseModel) -> str:
    head = f"id: {event_id}\nevent: progress" if event_id else "event: state"
    return f"{head}\ndata: {event.model_dump_json()}\n\n"
