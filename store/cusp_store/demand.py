"""What a job needs of a worker, by the cost model."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from cusp_host.cost import estimate
from cusp_host.placement import Node, place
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

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        """From a job's DEMAND_COLUMNS."""
        return cls(*(row[name] for name in DEMAND_COLUMNS))

    def ranks_on(self, cores: int, nodes: Sequence[Node]) -> int:
        """The ranks to use on so many cores of idle nodes; 0 if the job does not fit them.

        A job that left the choice open takes more than max_ranks if only more nodes hold it.
        """
        cores = min(cores, sum(node.cores for node in nodes))
        usual, memory = min(self.max_ranks, cores), sum(node.memory_bytes for node in nodes)
        more = range(usual + 1, cores + 1) if self.min_ranks < self.max_ranks else ()
        for ranks in itertools.chain(range(usual, self.min_ranks - 1, -1), more):
            if self.memory_on(ranks) <= memory and place(ranks, self.memory_on(ranks), nodes):
                return ranks
        return 0

    def memory_on(self, ranks: int) -> int:
        """The bytes of all ranks together."""
        return self.memory_bytes + (ranks - self.min_ranks) * self.rank_bytes


DEMAND_COLUMNS = [field.name for field in fields(Demand)]


def gibibytes(size: float) -> str:
    """A number of bytes for a message."""
    value = size / 2**30
    return f"{value:,.0f} GiB" if value >= 100 else f"{value:.3g} GiB"
