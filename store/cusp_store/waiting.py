"""Why a queued job has not started, in words for its owner."""

from collections.abc import Sequence

from cusp_schema.status import WorkerStatus
from cusp_store.demand import Demand, gibibytes
from cusp_store.workers import nodes_of


def why_waiting(queue: str, demand: Demand, living: Sequence[WorkerStatus]) -> str:
    """The first obstacle, and what would remove it."""
    serving, ranks = [worker for worker in living if queue in worker.queues], demand.min_ranks
    if not serving:
        return f"no worker serves the queue {queue!r}; start one with `cusp worker --queue {queue}`"
    if not (wide := [worker for worker in serving if worker.cores >= ranks]):
        return (
            f"no worker is large enough: the job needs {ranks} cores and the largest on the queue "
            f"{queue!r} has {max(worker.cores for worker in serving)}; ask for fewer ranks, or "
            f"start `cusp worker --cores {ranks}`"
        )
    if (roomiest := max(worker.memory_bytes for worker in wide)) < demand.memory_bytes:
        return (
            f"no worker is large enough: the job needs about {gibibytes(demand.memory_bytes)} of "
            f"memory and the largest on the queue {queue!r} has {gibibytes(roomiest)}; start a "
            "larger one"
        )
    if not (large := [worker for worker in wide if holds(worker, demand)]):
        return f"no worker is large enough: {undividable(queue, demand, wide)}"
    if not (able := [worker for worker in large if holds(worker, demand, usable=True)]):
        node = next(node for node in large[0].nodes if node.fault)
        return (
            f"the node {node.name} is set aside, and the job starts once it works again or "
            f"another worker is there: {node.fault}"
        )
    if any(worker.jobs for worker in able):
        return "waiting for its turn, and for other jobs to free cores and memory"
    return "a worker is about to start it"


def holds(worker: WorkerStatus, demand: Demand, *, usable: bool = False) -> bool:
    """Whether a job fits an idle worker: on all its nodes, or on those not set aside."""
    return demand.ranks_on(worker.cores, nodes_of(worker, usable=usable)) > 0


def undividable(queue: str, demand: Demand, workers: Sequence[WorkerStatus]) -> str:
    """For a job that the memory of all nodes together would hold."""
    largest = max(node.memory_bytes for worker in workers for node in nodes_of(worker))
    asked = demand.min_ranks == demand.max_ranks
    ranks = f"{demand.min_ranks} rank{'s' * (demand.min_ranks > 1)}" if asked else "its ranks"
    return (
        f"the job needs about {gibibytes(demand.memory_bytes)} of memory, and with {ranks} that "
        f"does not divide over the nodes of the queue {queue!r}, the largest of which has "
        f"{gibibytes(largest)}; ask for {'more ranks' if asked else 'a lower accuracy'} or a queue "
        "with larger nodes"
    )
