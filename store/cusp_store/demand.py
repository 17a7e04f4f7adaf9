"""What a job needs of a worker, by the cost model."""

from dataclasses import dataclass
from typing import Self

from cusp_host.cost import estimate
from cusp_schema.job import Job

_MAX_RANKS = 4096
_WORTH_SPLITTING_SECONDS = 5.0
_LEAST_EFFICIENCY = 0.6


@dataclass(frozen=True)
class Demand:
    """A job runs on max_ranks, or on as much of a smaller worker as it fits."""

    min_ranks: int
    max_ranks: int
    memory_bytes: int
    """On min_ranks, all together."""
    rank_bytes: int
    """What each further rank adds."""

    @classmethod
    def from_job(cls, job: Job) -> Self:
        """The ranks asked for; or else double them while the job is slow and they pay."""
        least = most = estimate(job, job.resources.ranks or 1)
        while (
            job.resources.ranks is None
            and most.seconds > _WORTH_SPLITTING_SECONDS
            and most.ranks < _MAX_RANKS
        ):
            wider = estimate(job, 2 * most.ranks)
            if least.seconds < _LEAST_EFFICIENCY * wider.seconds * wider.ranks:
                break
            most = wider
        added_bytes = max(0, most.memory_bytes - least.memory_bytes)
        return cls(
            min_ranks=least.ranks,
            max_ranks=most.ranks,
            memory_bytes=least.memory_bytes,
            rank_bytes=added_bytes // max(1, most.ranks - least.ranks),
        )

    def ranks_on(self, cores: int, memory_bytes: int) -> int:
        """The ranks to use on an idle worker that holds at least the minimum."""
        affordable = self.min_ranks + (memory_bytes - self.memory_bytes) // max(1, self.rank_bytes)
        return min(self.max_ranks, cores, affordable)

    def memory_on(self, ranks: int) -> int:
        """The bytes of all ranks together."""
        return self.memory_bytes + (ranks - self.min_ranks) * self.rank_bytes


def gibibytes(size: float) -> str:
    """A number of bytes for a message."""
    value = size / 2**30
    return f"{value:,.0f} GiB" if value >= 100 else f"{value:.3g} GiB"
