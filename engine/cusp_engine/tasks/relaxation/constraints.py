"""What a relaxation may not change."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.support.arrays import Flags
from cusp_schema.job import Job


@dataclass(frozen=True)
class Constraints:
    """Which atoms may move."""

    free: Flags

    @classmethod
    def from_job(cls, job: Job) -> Self:
        """From the job as it was submitted, at its starting geometry."""
        return cls(~np.isin(np.arange(len(job.molecule.species)), job.relax.fixed))
