"""Takes jobs and studies in: once for each idempotency key, and computing nothing twice."""

import json
import secrets
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import RowMapping, Table, func, insert, select
from sqlalchemy.exc import IntegrityError

from cusp_schema.job import Job
from cusp_schema.status import JobState
from cusp_schema.study import Rejected, Study
from cusp_store.admission import Admission, Admitted
from cusp_store.database import Database
from cusp_store.disk import DISK_FULL, Disk
from cusp_store.errors import DiskFullError, QuotaError, RefusedError
from cusp_store.files import JobFiles
from cusp_store.identity import digest, physics_key
from cusp_store.settings import Settings
from cusp_store.tables import jobs, studies
from cusp_store.users import LOCAL
from cusp_store.workers import Workers

JOB_FORMAT = 1
_FIGURES = ("energy", "error_estimate", "free_energy", "gap", "dipole", "dofs", "wall_time")
_REUSED = ("engine", "result", "result_warnings", "multiplicity", *_FIGURES)
_KEYS_PER_QUERY = 500

Row = dict[str, Any]


@dataclass(frozen=True)
class Terms:
    """What a submission says beside the calculation."""

    owner: str = LOCAL.name
    reuse: bool = True
    idempotency_key: str | None = None


@dataclass(frozen=True)
class Members:
    """A study, written out."""

    valid: list[tuple[Admitted, Row]]
    """Each with its settings, as the study's table shows them."""
    rejected: list[Rejected]


class Submissions:
    """Writes new jobs."""

    def __init__(
        self,
        settings: Settings,
        database: Database,
        files: JobFiles,
        disk: Disk,
        workers: Workers,
        engine: str,
    ) -> None:
        self._settings = settings
        self._database = database
        self._files = files
        self._disk = disk
        self._workers = workers
        self._engine = engine

    def admission(self) -> Admission:
        """What can be run at present."""
        return Admission(self._settings, self._workers)

    def add(self, job: Job, terms: Terms, atomic_input: Row | None = None) -> str:
        """Store a job and return its id, or the id that this key got the first time."""

        def write(head: Row) -> None:
            row = self._row(self.admission().admit(job), terms) | head
            row["qcschema"] = json.dumps(atomic_input) if atomic_input else None
            self._insert([row], terms)

        request = atomic_input or job.model_dump(mode="json", exclude_defaults=True)
        return self._once(jobs, request, terms, write)

    def add_study(
        self, study: Study, terms: Terms, expand: Callable[[Study, Admission], Members]
    ) -> str:
        """Store all of a study's members or none, and return the study's id."""

        def write(head: Row) -> None:
            members = expand(study, self.admission())
            rows = [
                self._row(admitted, terms) | {"study": head["id"], "member": shown}
                for admitted, shown in members.valid
            ]
            record = head | {
                "name": study.name,
                "varied": study.varied,
                "distance_units": study.scan.units if study.scan else None,
                "rejected": [member.model_dump() for member in members.rejected],
            }
            self._insert(rows, terms, record)

        request = study.model_dump(mode="json", exclude_defaults=True)
        return self._once(studies, request, terms, write)

    def _once(self, table: Table, request: Row, terms: Terms, write: Callable[[Row], None]) -> str:
        head = {
            "id": secrets.token_hex(8),
            "owner": terms.owner,
            "idempotency_key": terms.idempotency_key,
            "request_key": digest([request, terms.reuse]) if terms.idempotency_key else "",
        }
        if first := self._replay(table, head):
            return first
        try:
            write(head)
        except (IntegrityError, QuotaError):
            # The unique index picks one winner among concurrent retries.
            if first := self._replay(table, head):
                return first
            raise
        return str(head["id"])

    def _replay(self, table: Table, head: Row) -> str | None:
        if head["idempotency_key"] is None:
            return None
        first = self._database.row(
            select(table.c.id, table.c.request_key).filter_by(
                owner=head["owner"], idempotency_key=head["idempotency_key"]
            )
        )
        if first and first["request_key"] != head["request_key"]:
            raise RefusedError(
                "Idempotency-Key",
                f"this key was used for another request, which made {first['id']}; "
                "send a new key with each new request",
            )
        return first["id"] if first else None

    def _row(self, admitted: Admitted, terms: Terms) -> Row:
        job = admitted.job
        return {
            "id": secrets.token_hex(8),
            "owner": terms.owner,
            "name": job.name,
            "formula": job.molecule.formula,
            "tags": "\n".join(["", *job.tags, ""]),
            "state": JobState.QUEUED.value,
            "cancel_requested": False,
            "queue": job.resources.queue,
            "priority": job.resources.priority,
            "attempts": 0,
            "attempts_left": self._settings.max_attempts,
            "physics_key": physics_key(job),
            "request_key": "",
            "job_format": JOB_FORMAT,
            "job": job.model_dump_json(),
            **asdict(admitted.demand),
            **dict.fromkeys(["reused_from", "finished_at", *_REUSED]),
        }

    def _insert(self, rows: Sequence[Row], terms: Terms, study: Row | None = None) -> None:
        if self._disk.full():
            raise DiskFullError(f"nothing was stored: {DISK_FULL}")
        now = self._check_quota(terms.owner, len(rows))
        reused = self._reuse(rows, terms.owner, now) if terms.reuse else []
        try:
            if study is None:
                self._database.change(insert(jobs).values(**rows[0], created_at=now))
                return
            with self._database.transaction() as connection:
                connection.execute(insert(studies).values(**study, created_at=now))
                connection.execute(insert(jobs), [row | {"created_at": now} for row in rows])
        except IntegrityError:
            for job_id in reused:
                self._files.remove(job_id)
            raise

    def _check_quota(self, owner: str, count: int) -> float:
        """Raise QuotaError if so many more jobs are too many; else return the database's time."""
        waiting = select(func.count()).where(
            jobs.c.owner == owner, jobs.c.state == JobState.QUEUED.value
        )
        [row] = self._database.rows(
            select(waiting.scalar_subquery().label("waiting"), self._database.now.label("now"))
        )
        if row["waiting"] + count > self._settings.max_queued_jobs:
            raise QuotaError(
                f"you have {row['waiting']:,} jobs queued, and {count:,} more would pass the limit "
                f"of {self._settings.max_queued_jobs:,}; wait for some to finish, or cancel them"
            )
        return float(row["now"])

    def _reuse(self, rows: Sequence[Row], owner: str, now: float) -> list[str]:
        """Finish the rows for which the owner has an earlier result, and return their ids."""
        earlier = self._finished([row["physics_key"] for row in rows], owner)
        reused = []
        for row in rows:
            if (source := earlier.get(row["physics_key"])) is None:
                continue
            try:
                self._files.share(source["id"], source["attempts"], row["id"])
            except OSError:
                self._files.remove(row["id"])  # its files are gone, so it is computed after all
                continue
            row |= {name: source[name] for name in _REUSED}
            row["reused_from"] = source["reused_from"] or source["id"]
            row |= {"state": JobState.SUCCEEDED.value, "finished_at": now}
            reused.append(row["id"])
        return reused

    def _finished(self, keys: Sequence[str], owner: str) -> dict[str, RowMapping]:
        found: dict[str, RowMapping] = {}
        for start in range(0, len(keys), _KEYS_PER_QUERY):
            latest = select(func.max(jobs.c.number)).where(
                jobs.c.physics_key.in_(keys[start : start + _KEYS_PER_QUERY]),
                jobs.c.engine == self._engine,  # set only on success
                jobs.c.owner == owner,
            )
            query = select(*jobs.c["id", "attempts", "reused_from", "physics_key", *_REUSED]).where(
                jobs.c.number.in_(latest.group_by(jobs.c.physics_key).correlate(None))
            )
            found |= {row["physics_key"]: row for row in self._database.rows(query)}
        return found
