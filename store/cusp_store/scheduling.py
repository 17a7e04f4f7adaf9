"""Which job a worker takes next.

An owner's own jobs go by priority, then single jobs before those of studies, then by age. Owners
take turns whatever their priorities, except that `low` yields to everyone. If the chosen job does
not fit yet, the worker starts nothing else, so narrow jobs cannot starve a wide one. One that
would not fit even on idle nodes, leaving out those set aside, is passed over.

Each worker keeps turns of its own. Otherwise an owner whose small jobs keep starting elsewhere
would never come first on the only worker that can run their other job.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from sqlalchemy import RowMapping, Select, func, select

from cusp_host.placement import Node, Placement, count_ranks, place, remaining
from cusp_schema.coordinates import KINDS
from cusp_schema.job import Priority
from cusp_schema.status import JobState
from cusp_store.database import Database
from cusp_store.demand import DEMAND_COLUMNS, Demand
from cusp_store.states import Change, transition
from cusp_store.tables import jobs
from cusp_store.workers import WorkerInfo, nodes_of

_Unfit = dict[tuple[int, int], int]
"""By least and most ranks, the memory from which on a job does not divide over some nodes."""


@dataclass(frozen=True)
class Claim:
    """The right to run one attempt of a job."""

    job_id: str
    attempt: int
    job_json: str
    placement: Placement
    scanned: bool = False
    """Whether it is a point of a scan, whose geometry is meant however odd it looks."""

    @property
    def ranks(self) -> int:
        """On all nodes together."""
        return count_ranks(self.placement)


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
        nodes = nodes_of(worker, usable=True)
        free = remaining(nodes, (claim.placement for claim in held))
        unfit: _Unfit = {}
        while free_cores > 0 and nodes and (row := self._next_in_line(worker, nodes, unfit)):
            demand = Demand.from_row(row)
            if not (ranks := demand.ranks_on(worker.cores, nodes)):
                unfit[demand.min_ranks, demand.max_ranks] = demand.memory_bytes
                continue
            if ranks > free_cores or not (placement := place(ranks, demand.memory_on(ranks), free)):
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
                .returning(jobs.c.attempts, jobs.c.job, jobs.c.member)
            )
            if started:  # otherwise another worker was quicker
                self._turns[worker.id, row["owner"]] = next(self._turn_numbers)
                member = started["member"] or {}
                scanned = any(member.get(kind) is not None for kind in KINDS.values())
                return Claim(row["id"], started["attempts"], started["job"], placement, scanned)
        return None

    def _next_in_line(
        self, worker: WorkerInfo, nodes: Sequence[Node], unfit: _Unfit
    ) -> RowMapping | None:
        cores = min(worker.cores, sum(node.cores for node in nodes))
        memory = sum(node.memory_bytes for node in nodes)
        query = _heads_of_lines(tuple(worker.queues), cores, memory, tuple(unfit.items()))
        heads = self._database.rows(query)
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


@functools.lru_cache(maxsize=32)  # Building it takes several times as long as running it.
def _heads_of_lines(
    queues: tuple[str, ...],
    cores: int,
    memory_bytes: int,
    unfit: tuple[tuple[tuple[int, int], int], ...],
) -> Select[*tuple[Any, ...]]:
    """The oldest job that may fit, of each queue, owner, priority and study."""
    oldest = (
        select(func.min(jobs.c.number))
        .where(
            jobs.c.state == JobState.QUEUED.value,
            jobs.c.queue.in_(queues),
            jobs.c.min_ranks <= cores,
            jobs.c.memory_bytes <= memory_bytes,
            *(
                (jobs.c.min_ranks != least)
                | (jobs.c.max_ranks != most)
                | (jobs.c.memory_bytes < memory)
                for (least, most), memory in unfit
            ),
        )
        .group_by(*jobs.c["queue", "owner", "priority", "study"])
    )
    head, served = jobs.alias("head"), jobs.alias("served")
    last_turn = select(func.max(served.c.started_at)).where(served.c.owner == head.c.owner)
    return select(
        *head.c["number", "id", "owner", "priority", "study", *DEMAND_COLUMNS],
        last_turn.scalar_subquery().label("last_turn"),
    ).where(head.c.number.in_(oldest))
