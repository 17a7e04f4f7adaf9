"""Which job a worker takes next.

An owner's own jobs go by priority, then single jobs before those of studies, then by age. Owners
take turns whatever their priorities, except that `low` yields to everyone. If the chosen job does
not fit yet, the worker starts nothing else, so narrow jobs cannot starve a wide one.

Each worker keeps turns of its own. Otherwise an owner whose small jobs keep starting elsewhere
would never come first on the only worker that can run their other job.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import get_args

from sqlalchemy import RowMapping, func, select

from cusp_schema.job import Priority
from cusp_schema.status import JobState
from cusp_store.database import Database
from cusp_store.demand import Demand
from cusp_store.states import Change, transition
from cusp_store.tables import jobs
from cusp_store.workers import WorkerInfo

_DEMAND = [field.name for field in fields(Demand)]


@dataclass(frozen=True)
class Claim:
    """The right to run one attempt of a job."""

    job_id: str
    attempt: int
    job_json: str
    ranks: int
    memory_bytes: int


class Scheduler:
    """Hands queued jobs to workers."""

    def __init__(self, database: Database, lease_seconds: float) -> None:
        self._database = database
        self._lease_seconds = lease_seconds
        self._turns: dict[tuple[str, str], int] = {}  # the latest, by worker and owner
        self._turn_numbers = itertools.count(1)

    def claim(self, worker: WorkerInfo, held: Sequence[Claim] = ()) -> Claim | None:
        """Start the next job beside those that the worker holds, if there is one and it fits."""
        free_cores = worker.cores - sum(claim.ranks for claim in held)
        free_memory = worker.memory_bytes - sum(claim.memory_bytes for claim in held)
        while free_cores > 0 and (row := self._next_in_line(worker)):
            demand = Demand(*(row[name] for name in _DEMAND))
            ranks = demand.ranks_on(worker.cores, worker.memory_bytes)
            memory = demand.memory_on(ranks)
            if ranks > free_cores or memory > free_memory:
                return None
            started = self._database.row(
                transition(self._database, Change.CLAIM, jobs.c.id == row["id"])
                .values(
                    attempts=jobs.c.attempts + 1,
                    attempts_left=jobs.c.attempts_left - 1,
                    worker=worker.id,
                    ranks=ranks,
                    started_at=self._database.now,
                    lease_until=self._database.now + self._lease_seconds,
                )
                .returning(jobs.c.attempts, jobs.c.job)
            )
            if started:  # otherwise another worker was quicker
                self._turns[worker.id, row["owner"]] = next(self._turn_numbers)
                return Claim(row["id"], started["attempts"], started["job"], ranks, memory)
        return None

    def _next_in_line(self, worker: WorkerInfo) -> RowMapping | None:
        oldest = (
            select(func.min(jobs.c.number))
            .where(
                jobs.c.state == JobState.QUEUED.value,
                jobs.c.queue.in_(worker.queues),
                jobs.c.min_ranks <= worker.cores,
                jobs.c.memory_bytes <= worker.memory_bytes,
            )
            .group_by(*jobs.c["queue", "owner", "priority", "study"])
        )
        head, served = jobs.alias("head"), jobs.alias("served")
        last_turn = select(func.max(served.c.started_at)).where(served.c.owner == head.c.owner)
        heads = self._database.rows(
            select(
                *head.c["number", "id", "owner", "priority", "study", *_DEMAND],
                last_turn.scalar_subquery().label("last_turn"),
            ).where(head.c.number.in_(oldest))
        )
        return min(heads, key=lambda row: self._place_in_line(worker, row), default=None)

    def _place_in_line(self, worker: WorkerInfo, row: RowMapping) -> tuple[float, ...]:
        return (
            row["priority"] == "low",
            self._turns.get((worker.id, row["owner"]), 0),
            row["last_turn"] or 0.0,  # on any worker; it orders those who have had none here
            -get_args(Priority).index(row["priority"]),
            row["study"] is not None,
            row["number"],
        )
