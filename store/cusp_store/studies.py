"""What users ask of stored studies."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import RowMapping, delete, func, select

from cusp_schema.coordinates import KINDS
from cusp_schema.status import JobState
from cusp_schema.study import (
    FIELD_COLUMNS,
    StudyPage,
    StudyResults,
    StudyRow,
    StudyStatus,
    StudySummary,
)
from cusp_store.database import Database
from cusp_store.errors import ConflictError, NotFoundError
from cusp_store.files import JobFiles
from cusp_store.jobs import Jobs
from cusp_store.paging import containing, newest_first
from cusp_store.tables import jobs, studies
from cusp_store.users import LOCAL, User

_UNITS = {
    "accuracy": "hartree/atom",
    "charge": "e",
    "distance": "angstrom",
    "energy": "hartree",
    "free_energy": "hartree",
    "error_estimate": "hartree",
    "gap": "hartree",
    "dipole": "e*bohr",
    "wall_time": "s",
}
_ROW = [column for column in jobs.c if column.name in StudyRow.model_fields]


def _warnings(row: RowMapping) -> str | None:
    """Those about the request, then those of the result, which repeats some."""
    early = row["member"].get("warnings") or ""
    later = [warning for warning in row["result_warnings"] or () if warning not in early]
    return " ".join([early, *later]).strip() or None


def _study_row(row: RowMapping) -> StudyRow:
    cells = {**row, **row["member"], "warnings": _warnings(row)}
    if cells["multiplicity"] == "auto":
        cells |= {"multiplicity": row["multiplicity"] or "auto", "auto_multiplicity": True}
    return StudyRow.model_validate(cells)


class Studies:
    """Reads, cancels, retries and deletes studies. Check a user's id with `status` first."""

    def __init__(self, database: Database, files: JobFiles, all_jobs: Jobs) -> None:
        self._database = database
        self._files = files
        self._jobs = all_jobs

    def status(self, study_id: str, user: User = LOCAL) -> StudyStatus:
        """A study with its counts. Another user's study is as good as absent."""
        query = select(studies).where(studies.c.id == study_id, user.sees(studies))
        if row := self._database.row(query):
            return StudyStatus(**self._with_counts([row])[0])
        raise NotFoundError(f"there is no study {study_id[:40]!r}; `cusp study list` shows the ids")

    def page(
        self, user: User, *, limit: int, cursor: int | None = None, search: str | None = None
    ) -> StudyPage:
        """Studies, newest first. `search` looks in names and ids."""
        query = select(*(c for c in studies.c if c.name != "rejected")).where(user.sees(studies))
        if search:
            query = query.where(containing(search, studies, "name", "id"))
        rows, following = newest_first(self._database, studies, query, limit, cursor)
        items = [StudySummary(**row) for row in self._with_counts(rows)]
        return StudyPage(items=items, next=following)

    def results(self, study: StudyStatus) -> StudyResults:
        """One row for each job, finished or not."""
        scanned = self._database.value(select(studies.c.distance_units).filter_by(id=study.id))
        rows = self._database.rows(
            select(*_ROW, *jobs.c["member", "result_warnings"])
            .filter_by(study=study.id)
            .order_by(jobs.c.number)
        )
        units = _UNITS | {kind: scanned for kind in KINDS.values() if kind in study.varied}
        if any(FIELD_COLUMNS[0] in row["member"] for row in rows):
            units |= dict.fromkeys(FIELD_COLUMNS, "hartree/(e*bohr)")
        return StudyResults(
            study=study,
            units=units,
            rows=[_study_row(row) for row in rows],
        )

    def cancel(self, study_id: str) -> None:
        """Cancel the jobs that have not finished."""
        self._jobs.cancel_all(jobs.c.study == study_id)

    def retry(self, study_id: str, state: str | None = None) -> None:
        """Queue the failed and the cancelled jobs again, or only those in one of these states."""
        members = jobs.c.study == study_id
        self._jobs.retry_all(members & (jobs.c.state == state) if state else members)

    def delete(self, study_id: str) -> None:
        """Forget a finished study, its jobs and their files."""
        with self._database.transaction() as connection:
            deleted = connection.execute(
                delete(jobs).where(jobs.c.study == study_id).returning(jobs.c.id, jobs.c.state)
            ).all()
            if not all(JobState(state).finished for _, state in deleted):
                raise ConflictError(f"study {study_id} has unfinished jobs; cancel it first")
            connection.execute(delete(studies).filter_by(id=study_id))
        for job_id, _ in deleted:
            self._files.remove(job_id)

    def _with_counts(self, rows: Sequence[RowMapping]) -> list[dict[str, Any]]:
        counts = {row["id"]: dict.fromkeys(JobState, 0) for row in rows}
        for group in self._database.rows(
            select(jobs.c.study, jobs.c.state, func.count())
            .where(jobs.c.study.in_(counts))
            .group_by(jobs.c.study, jobs.c.state)
        ):
            counts[group["study"]][JobState(group["state"])] = group["count"]
        return [
            {
                **row,
                "counts": (own := counts[row["id"]]),
                "total": sum(own.values()),
                "finished": all(state.finished for state, count in own.items() if count),
            }
            for row in rows
        ]
