"""How an attempt goes on and ends.

Every write names its attempt, so one from a worker that has lost the job changes nothing.
"""

import logging
import math
from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import ColumnElement, select, update

from cusp_schema.result import Result
from cusp_schema.status import JobState
from cusp_store.database import Database
from cusp_store.scheduling import Claim
from cusp_store.states import Change, transition
from cusp_store.tables import jobs

Standing = Literal["held", "cancelled", "lost"]

_log = logging.getLogger(__name__)


class Attempts:
    """Leases and outcomes."""

    def __init__(self, database: Database, lease_seconds: float, engine: str) -> None:
        self._database = database
        self._lease_seconds = lease_seconds
        self._engine = engine

    def standing(self, claim: Claim) -> Standing:
        """Whether the worker should go on."""
        row = self._database.row(select(jobs.c.cancel_requested).where(_held(claim)))
        if row is None:
            return "lost"
        return "cancelled" if row["cancel_requested"] else "held"

    def renew(self, claim: Claim) -> None:
        """Extend the lease, unless the job is lost."""
        lease_until = self._database.now + self._lease_seconds
        self._database.change(update(jobs).where(_held(claim)).values(lease_until=lease_until))

    def succeed(self, claim: Claim, result: Result) -> bool:
        """Store the result; False if the job is no longer this attempt's."""
        return self._end(
            Change.SUCCEED,
            _held(claim),
            result=result.model_dump_json(),
            engine=self._engine,
            energy=result.energy.total,
            error_estimate=result.energy.error_estimate,
            free_energy=result.energy.free,
            gap=result.gap,
            dipole=math.hypot(*result.dipole),
            dofs=result.basis.dofs,
            wall_time=result.timing.wall,
            multiplicity=result.molecule.starting_multiplicity,
            result_warnings=result.warnings or None,
        )

    def fail(self, claim: Claim, error: str) -> None:
        """End the job for a cause that another attempt would meet again."""
        self._end(Change.FAIL, _held(claim), error=error.replace("\0", ""))

    def crash(self, claim: Claim, cause: str) -> None:
        """Queue the job again, or fail it if its attempts are used up."""
        self._abandon(_held(claim), claim.attempt, cause)

    def release(self, claim: Claim) -> None:
        """Give the job back without using up an attempt; a job asked to stop is cancelled."""
        self._release(_held(claim))

    def release_unheld(self, worker_id: str, held: Sequence[Claim]) -> None:
        """Give back what a worker claimed without hearing of it, as the database hung."""
        own = (jobs.c.state == JobState.RUNNING.value) & (jobs.c.worker == worker_id)
        known = {(claim.job_id, claim.attempt) for claim in held}
        for row in self._database.rows(select(*jobs.c["id", "attempts"]).where(own)):
            if (row["id"], row["attempts"]) not in known:
                self._release(_current(row["id"], row["attempts"]))

    def _release(self, which: ColumnElement[bool]) -> None:
        wanted = which & ~jobs.c.cancel_requested
        self._end(Change.REQUEUE, wanted, attempts_left=jobs.c.attempts_left + 1)
        self._end(Change.STOP, which)

    def sweep(self, now: float | None = None) -> None:
        """Treat every attempt whose lease has run out, or had by then, as crashed."""
        expired = jobs.c.lease_until < (self._database.now if now is None else now)
        for row in self._database.rows(
            select(*jobs.c["id", "attempts", "worker"]).where(
                jobs.c.state == JobState.RUNNING.value, expired
            )
        ):
            cause = f"worker {row['worker']} stopped answering; check its node"
            _log.warning("job %s: %s", row["id"], cause, extra={"job": row["id"]})
            # The lease is tested again in the write, since the worker may just have renewed it.
            self._abandon(_current(row["id"], row["attempts"]) & expired, row["attempts"], cause)

    def _abandon(self, which: ColumnElement[bool], attempt: int, cause: str) -> None:
        wanted = which & ~jobs.c.cancel_requested
        error = f"gave up after attempt {attempt}: {cause}"
        self._end(Change.REQUEUE, wanted & (jobs.c.attempts_left > 0))
        self._end(Change.FAIL, wanted & (jobs.c.attempts_left <= 0), error=error)
        self._end(Change.STOP, which & jobs.c.cancel_requested)

    def _end(self, change: Change, which: ColumnElement[bool], **values: Any) -> bool:
        statement = transition(self._database, change, which).values(lease_until=None, **values)
        return self._database.change(statement) > 0


def _held(claim: Claim) -> ColumnElement[bool]:
    return _current(claim.job_id, claim.attempt)


def _current(job_id: str, attempt: int) -> ColumnElement[bool]:
    running = jobs.c.state == JobState.RUNNING.value
    return (jobs.c.id == job_id) & (jobs.c.attempts == attempt) & running
