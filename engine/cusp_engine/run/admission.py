"""Whether this machine takes a job, and on how many ranks."""

import os

from cusp_host.cost import Estimate, estimate
from cusp_host.machine import usable_cores, usable_memory_bytes
from cusp_schema.capabilities import require_supported
from cusp_schema.job import Job
from cusp_schema.options import InputError

_SECONDS_PER_RANK = 10.0  # Less work than this does not repay starting another rank.


def cost_here(job: Job) -> Estimate:
    """On the ranks that the job names, or else on those that suit it. Raises UnsupportedError."""
    require_supported(job)
    if job.resources.ranks:
        return estimate(job, job.resources.ranks)
    alone = estimate(job, 1)
    worthwhile = int(alone.core_seconds / _SECONDS_PER_RANK)
    return estimate(job, min(usable_cores(), worthwhile)) if worthwhile > 1 else alone


def require_memory(cost: Estimate) -> None:
    usable = usable_memory_bytes()
    # A launcher of the user's own may reach other nodes' memory.
    if cost.memory_bytes > usable and not os.environ.get("CUSP_MPIEXEC"):
        raise InputError(
            f"this job needs about {cost.memory_bytes / 1e9:,.1f} GB and the machine allows "
            f"{usable / 1e9:,.1f} GB; ask for less accuracy or fewer ranks, or use a cluster"
        )
