"""What a job will cost, predicted without running it."""

from pydantic import BaseModel, Field

from cusp_schema.job import Job


class Estimate(BaseModel):
    """A prediction of a job's size."""

    dofs: int = Field(description="Unknowns per orbital.")
    ranks: int
    memory_bytes: int = Field(description="Of all ranks together.")
    seconds: float = Field(description="Wall time.")
    core_seconds: float


def first_final_order(job: Job) -> int:
    """The lowest order that usually meets the accuracy; one more for forces, or if classical."""
    harder = job.task != "energy" or job.numerics.basis == "classical"
    return 3 + sum(job.tolerance < limit for limit in (5e-3, 4e-4, 5e-5)) + harder


def estimate(job: Job, ranks: int = 1) -> Estimate:
    """Unknowns, peak memory and time of `job` on so many ranks."""
    molecule = job.molecule
    dofs = (8_000 + 2_500 * len(molecule.species)) * (1e-3 / job.tolerance) ** 0.35
    bands = (0.55 * molecule.electrons + 4) * (2 if job.polarized else 1)
    work = dofs * bands * (5e-6 + 5e-9 * bands)
    return Estimate(
        dofs=int(dofs),
        ranks=ranks,
        memory_bytes=int(ranks * 1.5e8 + 48 * dofs * bands),
        seconds=0.5 + work / ranks,
        core_seconds=0.5 * ranks + work,
    )
