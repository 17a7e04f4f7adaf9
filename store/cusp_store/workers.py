"""Which workers are alive, and what they run."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, insert, select, update

from cusp_host.placement import Node
from cusp_schema.status import JobState, NodeStatus, WorkerStatus
from cusp_store.database import Database
from cusp_store.tables import jobs, workers
from cusp_store.users import LOCAL, User


@dataclass(frozen=True)
class WorkerInfo:
    """What a worker offers."""

    id: str
    host: str
    queues: Sequence[str]
    cores: int
    memory_bytes: int
    nodes: Sequence[NodeStatus] = ()


class Workers:
    """The register of workers."""

    def __init__(self, database: Database, lease_seconds: float) -> None:
        self._database = database
        self._lease_seconds = lease_seconds

    def beat(self, worker: WorkerInfo) -> None:
        """Record that a worker is alive, entering it if it is new or was given up."""
        now = self._database.now
        entry = vars(worker) | {"nodes": [node.model_dump() for node in worker.nodes]}
        entry |= {"seen_at": now, "lease_until": now + self._lease_seconds}
        if not self._database.change(update(workers).filter_by(id=worker.id).values(entry)):
            self._database.change(insert(workers).values(**entry, started_at=now))

    def leave(self, worker_id: str) -> None:
        """Take a worker off the register."""
        self._database.change(delete(workers).filter_by(id=worker_id))

    def forget_dead(self, now: float) -> None:
        """Drop the workers whose lease had run out by then."""
        self._database.change(delete(workers).where(workers.c.lease_until < now))

    def living(self, user: User = LOCAL) -> list[WorkerStatus]:
        """The workers whose lease holds, oldest first, with the jobs that the user sees."""
        running = self._database.rows(
            select(*jobs.c["id", "worker", "ranks"], user.sees(jobs).label("seen")).where(
                jobs.c.state == JobState.RUNNING.value
            )
        )
        alive = select(workers).where(workers.c.lease_until >= self._database.now)
        return [
            WorkerStatus(
                **row,
                jobs=[job["id"] for job in running if job["worker"] == row["id"] and job["seen"]],
                cores_in_use=sum(job["ranks"] for job in running if job["worker"] == row["id"]),
            )
            for row in self._database.rows(alive.order_by(workers.c.started_at))
        ]


def nodes_of(worker: WorkerInfo | WorkerStatus, *, usable: bool = False) -> list[Node]:
    """All of a worker's nodes, or those that are not set aside. One that lists none is one."""
    if not worker.nodes:
        return [Node(worker.host, worker.cores, worker.memory_bytes)]
    return [
        Node(node.name, node.cores, node.memory_bytes)
        for node in worker.nodes
        if not (usable and node.fault)
    ]
