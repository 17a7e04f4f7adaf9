"""The ladder of discretisations. Each rung improves on the one below in every respect at once.

The constants here are empirical unless a comment derives them. They were tuned on the molecules of
docs/accuracy.md, and `benchmarks/run.py accuracy` shows what changing one does.
"""

from dataclasses import replace

import numpy as np

from cusp_engine.atoms.cutoff import Cutoff
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.space.level import Level, Tolerances
from cusp_engine.space.mesh import Mesh, graded_edges, uniform_edges
from cusp_host.cost import first_final_order
from cusp_host.extremes import GRADED_SLOPE, finest_cell
from cusp_schema.job import Job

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
_NOISE_SHARE = 1 / 200  # Of the quadrature's tolerance, that is left in the enrichments' overlap.

# Cells, in bohr: as large as lets order 4 meet `standard`.
_CELL_PER_RADIUS, _LARGEST_CELL = 0.28, 2.6
_HYDROGEN_CELL = 2.0  # It has no shell to resolve.
_SMALLEST_CELL, _SMALLEST_FINE_CELL = 2.0, 1.7  # Small atoms need the second for the last digit.
_PAPER_CELL = 0.5  # What the paper's short cutoffs need.
_PAST_HIGHEST_ORDER = 0.75  # How cells shrink with each rung that cannot raise the order.
# The classical basis: how the cell at a hydrogen nucleus shrinks with each rung from the third and
# with the nuclear charge (as a power), and how cells widen with distance.
_CLASSICAL_SHRINK, _CLASSICAL_POWER, _CLASSICAL_SLOPE = 0.7, 1.4, 0.8
_GRADED_APART = 0.6  # Around small ions and compressed atoms; see graded_edges.
_GRADED_QUADRATURE = 1 / 4  # Of the tolerance: less of the error cancels against free atoms'.
# See uniform_edges. Order 6 has a larger box than 5 to fill, and can do that with as many cells.
_STRETCH, _STRETCH_OF_ORDER_6 = 0.4, 0.7

# A wall at an atom's radius costs up to _WALL hartree, and that falls as exp(-_WALL_RATE kappa r)
# for a level of -kappa^2 / 2. Far out the rate would be 2.
_WALL, _WALL_RATE = 8e-4, 1.7
_ANION_BARRIER = 12.0  # In bohr: where the others' repulsion still holds an anion's last electron.
_LEAST_BINDING = 0.1  # In hartree. A box for a shallower level would cost more than it gains.
_NEAR_ENOUGH = 0.88  # Of the margins, to keep a mesh: at 8 bohr, that is 1 bohr nearer.
_STILL_SMALL = 1.05  # Of the cell size; the cells over the atoms differ by a few per cent.
_STILL_GRADED = 1.3  # Graded cells differ by more.
# In hartree, for a molecule and for each atom: five times the error that rung 4 may have.
_IMPLAUSIBLE, _IMPLAUSIBLE_EACH = 0.05, 0.005


class Ladder:
    """Rung k has order k. The climb starts one below `target`, and may go on to `top`."""

    def __init__(self, job: Job) -> None:
        numerics, natural = job.numerics, first_final_order(job)
        self._numerics, self._charge = numerics, job.molecule.charge
        self._classical = numerics.basis == "classical"
        self.cutoff: Cutoff = "none" if self._classical else numerics.cutoff
        self.coarse = (numerics.cell_size or 0) > _SMALLEST_CELL
        """Whether the user's cells may be larger than those that the ladder was tuned with."""
        self.target, self.top = numerics.order or natural, numerics.order or max(_TOLERANCES)
        # An order below what the accuracy would take leaves the other tolerances as they were.
        self._lead = max(natural - self.target, 0)

    def level(self, nuclei: Nuclei, rung: int, noise_factor: float = 1.0) -> Level:
        """`noise_factor` is raised when the quadrature's noise has let in a spurious state."""
        order, tolerances = min(rung, _HIGHEST_ORDER), _TOLERANCES[rung + self._lead]
        if self._classical:
            size, tolerances = _CLASSICAL_SHRINK ** (rung - 3), tolerances._replace(sharpness=0.0)
        elif self.cutoff == "paper":
            size = _PAPER_CELL
        else:
            least = _SMALLEST_FINE_CELL if self.target + self._lead > 5 else _SMALLEST_CELL
            sizes = [
                _CELL_PER_RADIUS * s.radius if s.charge > 1 else _HYDROGEN_CELL
                for s in nuclei.species
            ]
            size = float(np.clip(min(sizes), least, _LARGEST_CELL))
        size = (self._numerics.cell_size or size) * _PAST_HIGHEST_ORDER ** (rung - order)
        if graded := nuclei.scales.min() < 1:
            tolerances = tolerances._replace(quadrature=_GRADED_QUADRATURE * tolerances.quadrature)
        beyond = 0 if self._classical else 1 if tolerances.sharpness and not graded else 2
        outer = max(rung + self._lead, 3) + (self._charge != 0)
        noise = noise_factor * max(_NOISE_SHARE * tolerances.quadrature, _LEAST_NOISE)
        return Level(order, size, tolerances, order + beyond, outer, noise)

    def mesh(self, nuclei: Nuclei, rung: int, highest: float | None) -> Mesh:
        """`highest`: the energy of the highest occupied level, once it is known."""
        level = self.level(nuclei, max(rung, self.target))
        margins = self.margins(nuclei, max(rung, self.target), highest)
        stretch = _STRETCH_OF_ORDER_6 if level.order == 6 else _STRETCH
        if self._classical:
            finest = level.cell_size / nuclei.charges**_CLASSICAL_POWER
            edges = [graded_edges(x, margins, finest, _CLASSICAL_SLOPE) for x in nuclei.centres.T]
        elif nuclei.scales.min() < 1:
            finest = finest_cell(level.cell_size) * nuclei.scales
            grading = margins, finest, GRADED_SLOPE, _GRADED_APART
            edges = [graded_edges(x, *grading) for x in nuclei.centres.T]
        else:
            edges = [uniform_edges(x, margins, level.cell_size, stretch) for x in nuclei.centres.T]
        return Mesh(tuple(edges), min(rung, _HIGHEST_ORDER), lumped=self._classical)

    def on_cells(self, mesh: Mesh, rung: int) -> Mesh:
        """That rung's order, on the cells of another."""
        return replace(mesh, order=min(rung, _HIGHEST_ORDER))

    def margins(self, nuclei: Nuclei, rung: int, highest: float | None) -> np.ndarray:
        """How far each atom needs the wall."""
        own = np.sqrt(-2 * nuclei.each([species.highest_level for species in nuclei.species]))
        decay = own
        if highest is not None or self._charge < 0:
            # An anion's last electron also has to tunnel through the repulsion of the others.
            binding = max(-self._charge, 0) / _ANION_BARRIER - (highest or 0.0)
            decay = np.minimum(own, np.sqrt(2 * max(binding, _LEAST_BINDING)))
        radii = nuclei.each([species.radius for species in nuclei.species])
        beyond = max(np.log(_WALL / _TOLERANCES[rung + self._lead].box), 0) / _WALL_RATE
        # The same density at the wall costs a small ion more, as its kinetic energy is higher.
        beyond -= 2 * np.log(nuclei.each([s.scale for s in nuclei.species])) / _WALL_RATE
        margins = (radii * own + beyond) / decay
        margins = np.maximum(margins, nuclei.each([s.empty_radius for s in nuclei.species]))
        return np.asarray(np.maximum(margins, nuclei.each([s.reach[0] for s in nuclei.species])))

    def encloses(self, mesh: Mesh, nuclei: Nuclei, rung: int, highest: float) -> bool:
        """Whether the wall is about as far from every atom as that rung needs."""
        margins = _NEAR_ENOUGH * self.margins(nuclei, rung, highest)
        return all(
            edges[0] <= (x - margins).min() and (x + margins).max() <= edges[-1]
            for edges, x in zip(mesh.edges, nuclei.centres.T, strict=True)
        )

    def suits(self, mesh: Mesh, nuclei: Nuclei, rung: int, highest: float) -> bool:
        """Whether atoms that have moved still lie within the small cells, and far from the wall."""
        rung = max(rung, self.target)
        size = self.level(nuclei, rung).cell_size * np.tile(nuclei.scales, 2)
        allowed = _STILL_SMALL if nuclei.scales.min() == 1 else _STILL_GRADED
        for line, x in zip(mesh.lines, nuclei.centres.T, strict=True):
            near = line.locate(np.tile(x, 2) + np.repeat([-0.1, 0.1], len(x)) * size)[0]
            if (line.widths[near] > allowed * size).any():
                return False
        return self.encloses(mesh, nuclei, rung, highest)

    def implausible(self, fall: float, rung: int, nuclei: Nuclei) -> bool:
        """Whether the energy fell by far more than a finer basis can gain."""
        default = self.cutoff == "fitted" and not self._numerics.cell_size
        most = (_IMPLAUSIBLE + _IMPLAUSIBLE_EACH * len(nuclei)) / nuclei.scales.min() ** 2
        return default and rung > 4 and bool(fall > most)

    def tolerances(self, rung: int) -> Tolerances:
        """Those that the rung's error is judged by."""
        # At order 1 the errors of potential and orbitals can cancel, so its step proves little.
        return _TOLERANCES[rung + self._lead * (rung > 2)]
