"""Refuses at once a job that could never run here."""

from dataclasses import dataclass

from cusp_host.machine import usable_memory_bytes
from cusp_schema.capabilities import UnsupportedError, require_supported
from cusp_schema.job import Job
from cusp_store.demand import Demand, gibibytes
from cusp_store.errors import RefusedError
from cusp_store.settings import Settings
from cusp_store.waiting import holds, undividable
from cusp_store.workers import Workers


@dataclass(frozen=True)
class Admitted:
    """A job that may be stored."""

    job: Job
    demand: Demand


class Admission:
    """The limits of one moment, for one request's jobs."""

    def __init__(self, settings: Settings, workers: Workers) -> None:
        self._settings = settings
        self._living = workers.living()
        self._here = int((settings.memory_gib or 0) * 2**30) or usable_memory_bytes()

    def admit(self, job: Job) -> Admitted:
        """Raises RefusedError for a job that the engine or the workers cannot take."""
        try:
            require_supported(job)
        except UnsupportedError as error:
            raise RefusedError(error.field, error.message) from None
        demand = Demand.from_job(job)
        limit, holder = self._memory_limit(job.resources.queue)
        if demand.memory_bytes > limit:
            fewer = "fewer ranks, " if demand.min_ranks > 1 else ""
            raise RefusedError(
                "molecule",
                f"the job needs about {gibibytes(demand.memory_bytes)} of memory, and {holder} "
                f"{gibibytes(limit)}; ask for {fewer}a lower accuracy or a queue with larger "
                "workers",
            )
        self._require_nodes(job.resources.queue, demand)
        return Admitted(job, demand)

    def _require_nodes(self, queue: str, demand: Demand) -> None:
        """A rank lives on one node, so the sum over a worker's nodes is not enough."""
        serving = [worker for worker in self._living if queue in worker.queues]
        if self._settings.max_job_memory_gib or any(holds(each, demand) for each in serving):
            return
        # One that asks for more cores than there are may wait for a wider worker.
        wide = [worker for worker in serving if worker.cores >= demand.min_ranks]
        if any(demand.memory_bytes <= worker.memory_bytes for worker in wide):
            raise RefusedError("resources.ranks", undividable(queue, demand, wide))

    def _memory_limit(self, queue: str) -> tuple[float, str]:
        if self._settings.max_job_memory_gib:
            return self._settings.max_job_memory_gib * 2**30, "this server allows a job"
        if sizes := [worker.memory_bytes for worker in self._living if queue in worker.queues]:
            return max(sizes), f"the largest worker on the queue {queue!r} has"
        if self._settings.database_url is None:  # all workers share this machine's SQLite file
            return self._here, "this machine has"
        return 2.0**62, "no machine has"
