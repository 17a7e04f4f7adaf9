"""The Kohn-Sham operator: the sum of the terms, applied without a matrix.

Once a step, the potential at the quadrature's points is folded into a small grid and a coupling for
each cell, so that applying it never touches a leaf.
"""

from collections.abc import Sequence

import numpy as np

from cusp_engine import kernels
from cusp_engine.kernels.records import aligned
from cusp_engine.parallel import bands
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals
from cusp_engine.support.timing import Stopwatch
from cusp_engine.terms.term import MatrixElements, Term


class Hamiltonian:
    """Of one spin: V + W . grad for the (parts, points) `potential`, plus the `elements`."""

    def __init__(
        self,
        basis: Discretisation,
        potential: Reals,
        elements: Sequence[MatrixElements],
        watch: Stopwatch,
    ) -> None:
        self.basis, self.potential, self.watch = basis, potential, watch
        self.space = space = basis.space
        self.team, self.kinetic = space.team, space.kinetic
        weighted = potential * space.quadrature.weights
        folded = space.quadrature.fold(basis.grids, weighted)
        self._grid = space.elements.domain.fetch(folded, space.elements.first_grid_point)
        coupling, gram = space.functions.integrate(space.nodes, weighted)
        self._modes, self._gram = np.zeros(space.layout.modes), gram[space.mine].copy()
        for own in elements:
            self._modes += own.modes
            coupling += own.coupling
            self._gram += own.gram
        self._coupling = space.fetch(coupling)

    def __call__(self, orbitals: Reals, out: Reals | None = None) -> Reals:
        with self.watch.phase("hamiltonian"):
            rows = (self.space.rows,) * 2
            return bands.apply(self.team.band_comm, self._on_block, orbitals, rows, out)

    def potential_energy(self, density: Reals) -> float:
        """Of one spin's (parts, points) density."""
        return self.space.quadrature.integral(np.einsum("px,px->x", density, self.potential))

    def _on_block(self, block: Reals) -> Reals:
        """Overwrites `block` with its image."""
        space, elements = self.space, self.space.elements
        modes, amplitudes = space.to_plain(block)
        nodal = elements.to_nodes(modes)
        images = aligned(len(nodal), nodal.shape[1], np.zeros), np.zeros_like(amplitudes)
        images[1][space.mine] = self._gram @ amplitudes
        tables = (space.cells, self._grid, self._coupling)
        kernels.run("apply_cells", *tables, nodal, amplitudes, *images, space.work)
        elements.to_modes(images[0], block)
        kernels.run("add_scaled_rows", self._modes, modes, block)
        space.finish_transpose(block, images[1])
        return block


def assemble(
    basis: Discretisation, terms: Sequence[Term], density: Density, watch: Stopwatch
) -> tuple[list[Hamiltonian], float]:
    """Each spin's Hamiltonian, and the Harris-Foulkes energy less the sum of the eigenvalues."""
    potential, elements, correction = add_up(terms, density)
    return [Hamiltonian(basis, spin, elements, watch) for spin in potential], correction


def add_up(terms: Sequence[Term], density: Density) -> tuple[Reals, list[MatrixElements], float]:
    """The terms' (spins, parts, points) potential, their matrix elements, and their correction."""
    potential, elements, correction = np.zeros_like(density.spins), [], 0.0
    for term in terms:
        own = term.contribution(density)
        correction += own.correction
        if own.potential is not None:
            potential[:, : own.potential.shape[1]] += own.potential
        if own.elements is not None:
            elements.append(own.elements)
    return potential, elements, correction
