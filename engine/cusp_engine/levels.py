"""The ladder of discretisations. Each rung improves on the one below in every respect at once."""

import math
from dataclasses import dataclass

import numpy as np

from cusp_engine.atoms.cutoff import Cutoff
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.basis.mesh import Mesh, graded_edges, uniform_edges
from cusp_engine.tune import T
from cusp_schema.job import Job


@dataclass(frozen=True)
class Level:
    order: int
    cell_size: float
    significance: float
    quadrature: float
    overlap: float
    box: float
    poisson_order: int
    outer_order: int
    sharpness: float


def level(order: int, charged: bool = False) -> Level:
    a = {1: 1e-1, 2: 3e-2, 3: 3e-3, 4: 5e-4, 5: 7e-5, 6: 1e-5, 7: 2e-6, 8: 5e-7}[order]
    return Level(
        order,
        T("h", 2.0),
        T("sig", 2) * a,
        T("quad", 0.5) * min(a, 5e-4),
        T("overlap", 1e-3) * a,
        T("box", 0.05) * a,
        order + int(T("dp", 2)),
        order + charged + int(T("do", 0)),
        T("sharp", min(1.0, 3e-6 / a)),
    )


def cutoff() -> Cutoff:
    return Cutoff(T("inner", 1.0), T("outer", 5.0), T("k", 5.0))


def make_mesh(nuclei: Nuclei, level: Level, highest: float) -> Mesh:
    own = np.sqrt(-2 * nuclei.each([s.highest_level for s in nuclei.species]))
    decay = np.minimum(own, np.sqrt(max(-2 * highest, 0.09)))
    radii = nuclei.each([s.radius for s in nuclei.species])
    margins = (radii * own + max(np.log(1e-4 / level.box), 0) / 1.7) / decay
    margins = np.maximum(margins, nuclei.each([s.reach[0] for s in nuclei.species]))
    return Mesh(
        tuple(uniform_edges(x, margins, level.cell_size) for x in nuclei.centres.T), level.order
    )


class Ladder:
    def __init__(self, job: Job) -> None:
        self._job, self.cutoff = job, cutoff()
        self.target = job.numerics.order or 1 + math.ceil(-math.log10(job.tolerance) - 0.3)
        self.first, self.top = min(3, self.target - 1), job.numerics.order or 8

    def after(self, rung: int) -> int:
        return max(rung + 1, self.target - 1)

    def level(self, rung: int) -> Level:
        return level(rung, self._job.molecule.charge != 0)

    def mesh(self, nuclei: Nuclei, rung: int, highest: float | None) -> Mesh:
        return make_mesh(nuclei, self.level(rung), highest or -1.0)

    def estimate(self, energies: list[float], rung: int, atoms: int) -> float:
        return 0.4 * abs(energies[-1] - energies[-2])
