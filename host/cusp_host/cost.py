"""What a job will cost, predicted without running it.

The counts follow the engine's own rules roughly. The coefficients were fitted on a core that
multiplies matrices at 40 GFLOP/s; `benchmarks/run.py` shows how well they hold.
"""

import itertools
import math
from collections.abc import Sequence

from pydantic import BaseModel, Field

from cusp_host import extremes
from cusp_host.mpi import domain_count
from cusp_schema.functionals import has_gradient
from cusp_schema.job import Job
from cusp_schema.molecule import Vector

_CORES = (0, 2, 10, 18, 30, 36, 48, 54, 80, 86)  # Electrons below the valence shell.
_RANK_BYTES = 1.1e8
_TRIAL_ELECTRONS = 200  # Up to so many, the engine may try other spin states than the job's.
_SEARCH_WORK = 3  # Of multiplicity "auto", over that of the lowest multiplicity. Not fitted.
_MARGIN = 8.0  # In bohr, from an atom to the wall.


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
    charges, positions = job.molecule.atomic_numbers, job.molecule.positions_bohr
    close = list(extremes.close_pairs(charges, positions))
    order = job.numerics.order or first_final_order(job) + bool(close)
    cells = _cells(job, charges, order, extremes.compression_scales(close, len(charges)))
    dofs = math.prod(count * order - 1 for count in cells)
    valence = sum(z - max(core for core in _CORES if core < z) for z in charges)
    spins, parts = 1 + job.polarized, 4 if has_gradient(job.functional) else 1
    bands = job.molecule.electrons / 2 + max(3, valence / 10)
    active = min(bands, 0.6 * valence + 3)
    points = math.prod(cells) * (order + 1) ** 3 + 4500 * 1.6 ** (order - 4) * sum(
        z**0.5 for z in charges
    )
    each = 9 * 1.8 ** (order - 4) * (job.numerics.basis != "classical")
    # All enrichments, and those that reach a cell near the atoms.
    functions = each * sum(max(z / 6, 0.4) ** 0.65 for z in charges)
    width = each * min(len(charges), 8) ** 0.9
    domains = domain_count(ranks)
    searching = job.molecule.multiplicity == "auto"
    trying = searching or (job.spin != "restricted" and job.molecule.electrons <= _TRIAL_ELECTRONS)
    # A trial of another spin state has two spins, and the best state so far is kept beside it.
    channels, orbital_sets = (2, 4) if trying else (spins, spins)
    tables = 8 * (5 * min(16, 8 * math.ceil(bands / 8)) + (3 + channels) * width / 2) * dofs
    shared = 8 * dofs * ((orbital_sets + 1.3) * bands + 6 * min(bands, 96) + min(functions, 160))
    shared += 8 * points * (14 + 12 * (channels * parts + 1))
    # Each rank has the enrichments' matrices, and keeps some freed memory for its next use.
    own = _RANK_BYTES + 40 * functions**2 + (1 - 1 / ranks) * min(2e8, shared / 4)
    work = spins * dofs * (2.2e-6 * 8 * math.ceil(bands / 8) + 2e-8 * bands * active)
    work += spins * points * (1.5e-6 + 1e-7 * width) * parts**0.7 + 1.5e-7 * dofs * functions
    # Open d and f shells leave small gaps, and those take more steps.
    work *= 1 + any(20 < z < 29 or 38 < z < 46 or 56 < z < 79 or z > 88 for z in charges)
    work *= _SEARCH_WORK if searching else 1
    work *= (3 if job.numerics.eigensolver == "chebyshev" else 1) * {
        "energy": 1,
        "forces": 1.4,
        "relax": 1.4 * (2 + len(charges) / 3),
    }[job.task]
    busy = domains * min(ranks // domains, max(bands / 8, 1))
    seconds = 0.5 + 0.4 * (ranks > 1) + work * (0.12 + 0.88 / busy)
    return Estimate(
        dofs=dofs,
        ranks=ranks,
        memory_bytes=int(ranks * own + ranks // domains * tables + shared),
        seconds=seconds,
        core_seconds=seconds * ranks,
    )


def _cells(job: Job, charges: list[int], order: int, scales: list[float]) -> list[int]:
    """Along each axis, in the user's frame or that of the farthest atoms, whichever needs fewer."""
    positions, numerics = job.molecule.positions_bohr, job.numerics
    margin = _MARGIN
    if extremes.is_highly_charged(job.molecule):
        radii = [_ion_radius(z, z * job.molecule.charge / sum(charges)) for z in charges]
        scales = [min(s, r / 5 if r < 3.5 else 1) for s, r in zip(scales, radii, strict=True)]
        margin = min(5 * max(radii), 0.8 * _MARGIN)
    if numerics.basis == "classical":
        coarsest = numerics.cell_size or 0.7 ** (order - 3)

        def count(values: Sequence[float]) -> int:
            heaviest = {round(x, 1): z for z, x in sorted(zip(charges, values, strict=True))}
            graded = [2.5 * math.log1p(z**1.4 / coarsest) for z in heaviest.values()]
            return round(7 + 0.6 * max(graded) + 0.4 * sum(graded))
    else:
        small = 1.7 if order > 5 and any(z in (2, 7, 8, 9, 10) for z in charges) else 2.0
        default = 0.5 if numerics.cutoff == "paper" else small if min(charges) <= 10 else 2.5
        size = numerics.cell_size or default
        outer = 4 + 2 * (job.molecule.charge < 0) + 8 * math.log(max(1.7 / size, 1))

        def count(values: Sequence[float]) -> int:
            if min(scales) < 1:
                return _graded(values, [extremes.finest_cell(size * s) for s in scales], margin)
            steps = [min(b - a, 6 * size) for a, b in itertools.pairwise(sorted(values))]
            inner = max(math.ceil((sum(steps) + 1.7) / size), 2)
            # A central atom is put on a face.
            if inner == 3 and any(
                abs(2 * x - min(values) - max(values)) < size / 4 for x in values
            ):
                inner += -1 if sum(steps) + 0.85 < 2 * size else 1
            return inner + round(outer)

    frames = (list(zip(*positions, strict=True)), _along_atoms(positions))
    return min(([count(values) for values in frame] for frame in frames), key=math.prod)


def _ion_radius(charge: int, lost: float) -> float:
    """In bohr, of an ion whose outer shell is like hydrogen's."""
    left = charge - lost
    n, inner = max((n, full) for n, full in enumerate((-1, 2, 10, 28, 60), 1) if full < left)
    return n * (4 + 1.7 * n) / (lost + 0.5 * (left - max(inner, 0)) + 0.3)


def _graded(values: Sequence[float], finest: list[float], margin: float) -> int:
    """Cells along a line on which they widen from `finest` at each atom."""
    slope, atoms = extremes.GRADED_SLOPE, sorted(zip(values, finest, strict=True))
    places, widths = [atoms[0][0]], [atoms[0][1]]
    for place, width in atoms[1:]:
        if place - places[-1] > 0.6 * max(width, widths[-1]):
            places.append(place)
            widths.append(width)
        else:
            widths[-1] = min(widths[-1], width)
    spans = [math.log1p(slope * margin / width) for width in (widths[0], widths[-1])]
    for (a, left), (b, right) in itertools.pairwise(zip(places, widths, strict=True)):
        widest = (slope * (b - a) + left + right) / 2
        spans.append(math.log(widest**2 / (left * right)))
    return sum(max(math.ceil(span / slope - 0.2), 1) for span in spans)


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
