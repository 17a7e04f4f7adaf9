"""What users ask of stored jobs."""

import functools
import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, RowMapping, delete, func, select, update

from cusp_schema.ignored import ignored_options
from cusp_schema.job import Job
from cusp_schema.readers import plausibility
from cusp_schema.status import JobDetail, JobPage, JobState, JobStatus
from cusp_store.database import Database
from cusp_store.demand import DEMAND_COLUMNS, Demand
from cusp_store.disk import DISK_FULL, Disk
from cusp_store.errors import ConflictError, NotFoundError
from cusp_store.files import JobFiles
from cusp_store.paging import containing, newest_first
from cusp_store.states import UNFINISHED, Change, transition
from cusp_store.tables import jobs
from cusp_store.users import LOCAL, User
from cusp_store.waiting import why_waiting
from cusp_store.workers import Workers

_BRIEF = [
    *jobs.c["number", *DEMAND_COLUMNS],
    *(column for column in jobs.c if column.name in JobStatus.model_fields),
]


@functools.lru_cache(maxsize=128)  # a large molecule is slow to check, and its job is polled
def _read_job(text: str) -> tuple[Job, list[str]]:
    job = Job.model_validate_json(text)
    return job, [*plausibility.check(job.molecule), *ignored_options(job)]


class Jobs:
    """Reads, cancels, retries and deletes jobs. Check a user's id with `status` first."""

    def __init__(
        self, database: Database, files: JobFiles, disk: Disk, workers: Workers, max_attempts: int
    ) -> None:
        self._database = database
        self._files = files
        self._disk = disk
        self._workers = workers
        self._max_attempts = max_attempts

    def status(self, job_id: str, user: User = LOCAL) -> JobStatus:
        """A job in brief. Another user's job is as good as absent."""
        return self._statuses([self._row(job_id, user)])[0]

    def detail(self, job_id: str, user: User = LOCAL) -> JobDetail:
        """A job in full."""
        row = self._row(job_id, user, "job")
        events = self._files.progress(row["id"], row["attempts"])
        job, warnings = _read_job(row["job"])
        return JobDetail(
            **dict(self._statuses([row])[0]),
            job=job,
            warnings=warnings,
            files=self._files.names(row["id"], row["attempts"]),
            history=[event.step for _, event in events if event.step],
        )

    def result_json(self, job_id: str) -> str:
        """The result as it was stored."""
        row = self._row(job_id, LOCAL, "result")
        if row["result"] is not None:
            return str(row["result"])
        advice = {
            JobState.FAILED: f"it failed: {row['error']}",
            JobState.CANCELLED: "it was cancelled; retry it",
        }.get(row["state"], f"it is {row['state']}; wait for it to finish")
        raise ConflictError(f"job {job_id} has no result: {advice}")

    def atomic_input(self, job_id: str) -> dict[str, Any] | None:
        """The QCSchema document that the job was made from, if any."""
        text = self._row(job_id, LOCAL, "qcschema")["qcschema"]
        return json.loads(text) if text else None

    def page(
        self,
        user: User = LOCAL,
        *,
        limit: int,
        cursor: int | None = None,
        tag: str | None = None,
        search: str | None = None,
        **equal: str | None,
    ) -> JobPage:
        """Jobs, newest first. `search` looks in names, formulas, tags and ids."""
        query = select(*_BRIEF).where(user.sees(jobs))
        query = query.filter_by(**{name: str(value) for name, value in equal.items() if value})
        if tag:
            # Unlike LIKE, this heeds letter case in both databases.
            query = query.where(func.replace(jobs.c.tags, f"\n{tag}\n", "") != jobs.c.tags)
        if search:
            query = query.where(containing(search, jobs, "name", "formula", "tags", "id"))
        rows, following = newest_first(self._database, jobs, query, limit, cursor)
        return JobPage(items=self._statuses(rows), next=following)

    def counts(self) -> dict[JobState, int]:
        """How many jobs are in each state."""
        rows = self._database.rows(select(jobs.c.state, func.count()).group_by(jobs.c.state))
        return dict.fromkeys(JobState, 0) | {JobState(row["state"]): row["count"] for row in rows}

    def longest_wait(self) -> float:
        """Seconds since the oldest queued job was submitted."""
        waited = select(self._database.now - jobs.c.created_at)
        oldest = waited.where(jobs.c.state == JobState.QUEUED.value).order_by(jobs.c.number)
        return float(self._database.value(oldest.limit(1)) or 0)

    def cancel(self, job_id: str) -> None:
        """Cancel a queued job at once, or ask the worker to stop a running one."""
        if self.cancel_all(jobs.c.id == job_id):
            return
        if (state := self.status(job_id).state) != JobState.CANCELLED:
            raise ConflictError(f"job {job_id} has already {state}; there is nothing to cancel")

    def cancel_all(self, which: ColumnElement[bool]) -> int:
        """Cancel the unfinished among some jobs, and count them."""
        # The flag comes first: whatever a worker does next, it keeps the job from going on.
        flagged = self._database.change(
            update(jobs).where(which, UNFINISHED).values(cancel_requested=True)
        )
        withdrawn = which & jobs.c.cancel_requested
        self._database.change(transition(self._database, Change.WITHDRAW, withdrawn))
        return flagged

    def retry(self, job_id: str) -> None:
        """Queue a failed or cancelled job again."""
        if not self.retry_all(jobs.c.id == job_id):
            raise ConflictError(
                f"job {job_id} is in state {self.status(job_id).state}; "
                "only a failed or cancelled job can be retried"
            )

    def retry_all(self, which: ColumnElement[bool]) -> int:
        """Queue the failed and cancelled among some jobs with a fresh allowance of attempts."""
        return self._database.change(
            transition(self._database, Change.RETRY, which).values(
                cancel_requested=False, error=None, attempts_left=self._max_attempts
            )
        )

    def delete(self, job_id: str) -> None:
        """Forget a finished job and remove its files."""
        if not self._database.change(delete(jobs).where(jobs.c.id == job_id, ~UNFINISHED)):
            raise ConflictError(f"job {job_id} is {self.status(job_id).state}; cancel it first")
        self._files.remove(job_id)

    def _row(self, job_id: str, user: User, *long_columns: str) -> RowMapping:
        query = select(*_BRIEF, *(jobs.c[name] for name in long_columns))
        if row := self._database.row(query.where(jobs.c.id == job_id, user.sees(jobs))):
            return row
        raise NotFoundError(f"there is no job {job_id[:40]!r}; `cusp list` shows the ids")

    def _statuses(self, rows: Sequence[RowMapping]) -> list[JobStatus]:
        reasons = self._reasons([row for row in rows if row["state"] == JobState.QUEUED])
        return [
            JobStatus.model_validate(
                {**row, "tags": row["tags"].split("\n")[1:-1], "waiting": reasons.get(row["id"])}
                | {"result_warnings": row["result_warnings"] or []}
            )
            for row in rows
        ]

    def _reasons(self, queued: Sequence[RowMapping]) -> dict[str, str]:
        if not queued or self._disk.full():
            return {row["id"]: DISK_FULL for row in queued}
        living = self._workers.living()
        return {
            row["id"]: why_waiting(row["queue"], Demand.from_row(row), living) for row in queued
        }
