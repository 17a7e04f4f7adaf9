"""What a job will cost, predicted without running it.

The counts follow the engine's own rules roughly. The coefficients were fitted on a core that
multiplies matrices at 40 GFLOP/s; `benchmarks/run.py` shows how well they hold.
"""

import itertools
import math
from collections.abc import Sequence

from pydantic import BaseModel, Field

from cusp_schema.job import Job
from cusp_schema.molecule import Vector

_CORES = (0, 2, 10, 18, 30, 36, 48, 54, 80, 86)  # Electrons below the valence shell.
_RANK_BYTES = 1.1e8


class Estimate(BaseModel):
    """A prediction of a job's size."""

    dofs: int = Field(description="Unknowns per orbital.")
    ranks: int
    memory_bytes: int = Field(description="Of all ranks together.")
    seconds: float = Field(description="Wall time, once kernels and atoms are cached.")
    core_seconds: float


def first_final_order(job: Job) -> int:
    """The lowest order that usually meets the accuracy; one more for forces or a paper's basis."""
    numerics = job.numerics
    harder = job.task != "energy" or numerics.basis == "classical" or numerics.cutoff == "paper"
    return 3 + sum(job.tolerance < limit for limit in (5e-3, 4e-4, 5e-5)) + harder


def estimate(job: Job, ranks: int = 1) -> Estimate:
    """Unknowns, peak memory and time of `job` on so many ranks, if it needs no refinement."""
    charges, order = job.molecule.atomic_numbers, job.numerics.order or first_final_order(job)
    cells = _cells(job, charges, order)
    dofs = math.prod(count * order - 1 for count in cells)
    valence = sum(z - max(core for core in _CORES if core < z) for z in charges)
    spins, parts = 1 + job.polarized, 4 if job.functional == "pbe" else 1
    bands = job.molecule.electrons / 2 + max(3, valence / 10)
    active = min(bands, 0.6 * valence + 3)
    points = math.prod(cells) * (order + 1) ** 3 + 4500 * 1.6 ** (order - 4) * sum(
        z**0.5 for z in charges
    )
    # Enrichments that reach a cell near the atoms.
    width = (
        min(len(charges), 8) ** 0.9 * 9 * 1.6 ** (order - 4) * (job.numerics.basis != "classical")
    )
    replicated = 8 * (5 * min(16, 8 * math.ceil(bands / 8)) + (3 + spins) * width / 2) * dofs
    shared = 8 * dofs * ((spins + 1.3) * bands + 6 * min(bands, 96))
    shared += 8 * points * (14 + 12 * (spins * parts + 1))
    work = spins * dofs * (2.2e-6 * 8 * math.ceil(bands / 8) + 2e-8 * bands * active)
    work += spins * points * (1.5e-6 + 1e-7 * width) * parts**0.7
    # Open d and f shells leave small gaps, and those take more steps.
    work *= 1 + any(20 < z < 30 or 38 < z < 48 or 56 < z < 80 or z > 88 for z in charges)
    work *= (3 if job.numerics.eigensolver == "chebyshev" else 1) * {
        "energy": 1,
        "forces": 1.4,
        "relax": 1.4 * (3 + len(charges) / 2),
    }[job.task]
    seconds = 0.5 + 0.4 * (ranks > 1) + work * (0.05 + 0.95 / min(ranks, max(bands / 8, 1)))
    return Estimate(
        dofs=dofs,
        ranks=ranks,
        memory_bytes=int(ranks * (_RANK_BYTES + replicated) + shared),
        seconds=seconds,
        core_seconds=seconds * ranks,
    )


def _cells(job: Job, charges: list[int], order: int) -> list[int]:
    """Along each axis, in the user's frame or that of the farthest atoms, whichever needs fewer."""
    positions, numerics = job.molecule.positions_bohr, job.numerics
    if numerics.basis == "classical":
        finest = (numerics.cell_size or 0.7 ** (order - 3)) / max(charges) ** 1.4
        each = 2.5 * math.log1p(1 / finest)

        def count(values: Sequence[float]) -> int:
            return round(6 + each * math.pow(len({round(x, 1) for x in values}), 0.7))
    else:
        default = 0.5 if numerics.cutoff == "paper" else 2.0 if min(charges) <= 10 else 2.5
        size = numerics.cell_size or default
        outer = 4 + (order > 5) + 2 * (job.molecule.charge < 0) + 8 * math.log(max(2 / size, 1))

        def count(values: Sequence[float]) -> int:
            steps = [min(b - a, 6 * size) for a, b in itertools.pairwise(sorted(values))]
            return max(math.ceil((sum(steps) + 1.7) / size), 2) + round(outer)

    frames = (list(zip(*positions, strict=True)), _along_atoms(positions))
    return min(([count(values) for values in frame] for frame in frames), key=math.prod)


def _along_atoms(positions: Sequence[Vector]) -> list[tuple[float, ...]]:
    """Coordinates towards the farthest atom, the one farthest from that line, and the rest."""
    a, b, c = (sum(values) / len(values) for values in zip(*positions, strict=True))
    rest, axes = [(x - a, y - b, z - c) for x, y, z in positions], []
    for _ in range(3):
        u, v, w = max(rest, key=lambda point: math.hypot(*point))
        length = max(math.hypot(u, v, w), 1e-6)
        u, v, w = u / length, v / length, w / length
        axes.append(tuple(x * u + y * v + z * w for x, y, z in rest))
        pairs = zip(rest, axes[-1], strict=True)
        rest = [(x - t * u, y - t * v, z - t * w) for (x, y, z), t in pairs]
    return axes
