"""The ladder of discretisations. Each rung improves on the one below in every respect at once.

The step in energy between two rungs therefore shows all errors together, and gives the estimate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cusp_engine.atoms.cutoff import Cutoff
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.space.mesh import Mesh, graded_edges, uniform_edges
from cusp_host.cost import first_final_order
from cusp_schema.job import Job


class Tolerances(NamedTuple):
    """All but the last are in hartree an atom."""

    significance: float  # of the least enrichment
    quadrature: float  # on a free atom's test integrals, which overstate the energy's error
    box: float
    sharpness: float  # the largest exponent of the potential's enrichments


_TOLERANCES = {
    1: Tolerances(1e-1, 1e-3, 1e-3, 0.0),
    2: Tolerances(3e-2, 1e-3, 3e-4, 0.0),
    3: Tolerances(5e-3, 3e-4, 1e-4, 0.0),
    4: Tolerances(1e-3, 5e-5, 2e-5, 10.0),
    5: Tolerances(1e-4, 1.5e-5, 6e-6, 30.0),
    6: Tolerances(1.5e-5, 2.5e-6, 1.5e-6, 300.0),
    7: Tolerances(2e-6, 5e-7, 2e-7, 3e3),
    8: Tolerances(3e-7, 2e-7, 3e-8, 3e4),
    9: Tolerances(5e-8, 1e-7, 1e-8, 3e4),
}
_HIGHEST_ORDER, _LEAST_NOISE = 8, 1e-8
# Of the last step. Errors fall four- to sevenfold a rung, which leaves less than this; but only
# twofold where the mesh has to undo the paper's short cutoffs.
_REMAINDER = {"fitted": 0.35, "none": 0.35, "paper": 1.0}


@dataclass(frozen=True)
class Level:
    order: int
    cell_size: float
    tolerances: Tolerances
    poisson_order: int
    outer_order: int  # of the first cell beyond the orbitals' mesh
    noise: float  # the least error to assume in the enrichments' overlap


class Ladder:
    """Rung k has order k. The climb starts one below `target`, and may go on to `top`."""

    def __init__(self, job: Job) -> None:
        numerics, natural = job.numerics, first_final_order(job)
        self._numerics, self._charge = numerics, job.molecule.charge
        self._classical = numerics.basis == "classical"
        self.cutoff: Cutoff = "none" if self._classical else numerics.cutoff
        self.target, self.top = numerics.order or natural, numerics.order or max(_TOLERANCES)
        self.wariness = 1.0
        """Raised when the quadrature's noise has let in a spurious state."""
        # An order below what the accuracy would take leaves the other tolerances as they were.
        self._lead = max(natural - self.target, 0)

    def level(self, nuclei: Nuclei, rung: int) -> Level:
        order, tolerances = min(rung, _HIGHEST_ORDER), _TOLERANCES[rung + self._lead]
        if self._classical:
            size, tolerances = 0.7 ** (rung - 3), tolerances._replace(sharpness=0.0)
        elif self.cutoff == "paper":
            size = 0.5
        else:
            # Small atoms need smaller cells for the last digit. Hydrogen has no shell to resolve.
            least = 1.7 if self.target + self._lead > 5 else 2.0
            sizes = [0.28 * s.radius if s.charge > 1 else 2.0 for s in nuclei.species]
            size = float(np.clip(min(sizes), least, 2.6))
        size = (self._numerics.cell_size or size) * 0.75 ** (rung - order)
        beyond = 0 if self._classical else 1 if tolerances.sharpness else 2
        outer = max(rung + self._lead, 3) + (self._charge != 0)
        noise = self.wariness * max(tolerances.quadrature / 200, _LEAST_NOISE)
        return Level(order, size, tolerances, order + beyond, outer, noise)

    def mesh(self, nuclei: Nuclei, rung: int, highest: float | None) -> Mesh:
        """`highest`: the energy of the highest occupied level, once it is known."""
        level = self.level(nuclei, max(rung, self.target))
        margins = self.margins(nuclei, max(rung, self.target), highest)
        # Order 6 has a larger box than 5 to fill, and can do that with as many cells.
        stretch = 0.7 if level.order == 6 else 0.4
        if self._classical:
            finest = level.cell_size / nuclei.charges**1.4
            edges = [graded_edges(x, margins, finest, 0.8) for x in nuclei.centres.T]
        else:
            edges = [uniform_edges(x, margins, level.cell_size, stretch) for x in nuclei.centres.T]
        return Mesh(tuple(edges), min(rung, _HIGHEST_ORDER), lumped=self._classical)

    def margins(self, nuclei: Nuclei, rung: int, highest: float | None) -> np.ndarray:
        """How far each atom needs the wall. One at its radius costs up to 8e-4 hartree."""
        own = np.sqrt(-2 * nuclei.each([species.highest_level for species in nuclei.species]))
        decay = own
        if highest is not None or self._charge < 0:
            # An anion's last electron also has to tunnel through the repulsion of the others.
            binding = max(-self._charge, 0) / 12 - (highest or 0.0)
            decay = np.minimum(own, np.sqrt(2 * max(binding, 0.1)))
        radii = nuclei.each([species.radius for species in nuclei.species])
        margins = (
            radii * own + max(np.log(8e-4 / _TOLERANCES[rung + self._lead].box), 0) / 1.7
        ) / decay
        return np.asarray(np.maximum(margins, nuclei.each([s.reach[0] for s in nuclei.species])))

    def encloses(self, mesh: Mesh, nuclei: Nuclei, rung: int, highest: float) -> bool:
        """Whether the wall is about as far from every atom as that rung needs."""
        margins = 0.88 * self.margins(nuclei, rung, highest)
        return all(
            edges[0] <= (x - margins).min() and (x + margins).max() <= edges[-1]
            for edges, x in zip(mesh.edges, nuclei.centres.T, strict=True)
        )

    def suits(self, mesh: Mesh, nuclei: Nuclei, highest: float) -> bool:
        """Whether atoms that have moved still lie within the small cells, and far from the wall."""
        size = self.level(nuclei, self.target).cell_size
        for line, x in zip(mesh.lines, nuclei.centres.T, strict=True):
            near = line.locate(np.concatenate([x - size / 10, x + size / 10]))[0]
            if line.widths[near].max() > 1.05 * size:
                return False
        return self.encloses(mesh, nuclei, self.target, highest)

    def implausible(self, fall: float, rung: int, atoms: int) -> bool:
        """Whether the energy fell by far more than a finer basis can gain."""
        default = self.cutoff == "fitted" and not self._numerics.cell_size
        return default and rung > 4 and fall > 0.05 + 0.005 * atoms

    def estimate(self, energies: list[float], rung: int, atoms: int) -> float:
        """The error of the last of the rungs' energies."""
        # At order 1 the errors of potential and orbitals can cancel, so its step proves little.
        tolerances = _TOLERANCES[rung + self._lead * (rung > 2)]
        floor = atoms * (tolerances.box / 2 + tolerances.quadrature / 5)
        # A step far smaller than the one before it is luck.
        steps = np.abs(np.diff(energies))
        return float(_REMAINDER[self.cutoff] * max(steps[-1], steps[-2:].max() / 8) + floor)
