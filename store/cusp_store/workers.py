"""Which workers are alive, and what they run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from sqlalchemy import delete, insert, select, update

from cusp_schema.status import JobState, WorkerStatus
from cusp_store.database import Database
from cusp_store.demand import gibibytes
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


class Workers:
    """The register of workers."""

    def __init__(self, database: Database, lease_seconds: float) -> None:
        self._database = database
        self._lease_seconds = lease_seconds

    def beat(self, worker: WorkerInfo) -> None:
        """Record that a worker is alive, entering it if it is new or was given up."""
        now = self._database.now
        times = {"seen_at": now, "lease_until": now + self._lease_seconds}
        if not self._database.change(update(workers).filter_by(id=worker.id).values(times)):
            self._database.change(insert(workers).values(**asdict(worker), **times, started_at=now))

    def leave(self, worker_id: str) -> None:
        """Take a worker off the register."""
        self._database.change(delete(workers).filter_by(id=worker_id))

    def forget_dead(self) -> None:
        """Drop the workers that have stopped beating."""
        self._database.change(delete(workers).where(workers.c.lease_until < self._database.now))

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


def why_waiting(queue: str, ranks: int, memory_bytes: int, living: Sequence[WorkerStatus]) -> str:
    """Why a queued job that needs at least so many cores and bytes has not started."""
    serving = [worker for worker in living if queue in worker.queues]
    if not serving:
        return f"no worker serves the queue {queue!r}; start one with `cusp worker --queue {queue}`"
    largest = max(worker.cores for worker in serving)
    if largest < ranks:
        return (
            f"no worker is large enough: the job needs {ranks} cores and the largest on the queue "
            f"{queue!r} has {largest}; ask for fewer ranks, or start `cusp worker --cores {ranks}`"
        )
    roomiest = max(worker.memory_bytes for worker in serving if worker.cores >= ranks)
    if roomiest < memory_bytes:
        return (
            f"no worker is large enough: the job needs about {gibibytes(memory_bytes)} of memory "
            f"and the largest on the queue {queue!r} has {gibibytes(roomiest)}; start a larger one"
        )
    if any(worker.jobs for worker in serving):
        return "waiting for its turn, and for other jobs to free cores and memory"
    return "a worker is about to start it"
