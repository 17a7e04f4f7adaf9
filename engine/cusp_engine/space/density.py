"""The electron density at a rank's quadrature points, and how orbitals make it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine import kernels
from cusp_engine.parallel import bands
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.space.enriched import Space
from cusp_engine.support.arrays import Reals

EMPTY = 1e-10  # A band with fewer electrons than this is left out of sums.


@dataclass(frozen=True)
class Density:
    """The Coulomb potential is linear in the density. It is mixed along with it, so that an SCF
    step needs only one Poisson solution."""

    spins: Reals
    """(1 or 2 spins, 1 or 4 parts, points): the density, then its gradient; electrons / bohr^3."""
    coulomb: Reals
    """(points,): dV, the potential of the deformation density, in hartree."""

    @classmethod
    def from_spins(cls, basis: Discretisation, spins: Sequence[Reals]) -> Self:
        deformation = sum(spin[0] for spin in spins) - basis.atoms.density[0]
        return cls(np.array(spins), basis.poisson.solve(deformation))

    @property
    def total(self) -> Reals:
        return np.asarray(self.spins[:, 0].sum(axis=0))

    def deformation(self, basis: Discretisation) -> Reals:
        """drho: the total less the neutral atoms' density."""
        return np.asarray(self.total - basis.atoms.density[0])


def orbital_density(basis: Discretisation, orbitals: Reals, occupations: Reals) -> Reals:
    """(parts, points): the sum of occupation |orbital|^2, and its gradient if the basis has one."""
    space = basis.space
    grid, cross, pairs = band_sums(space, orbitals, occupations)
    out = np.zeros((basis.parts, len(space.quadrature.weights)))
    space.quadrature.expand(basis.grids, grid, out)
    space.functions.add_density(space.nodes, cross, pairs, out)
    return out


def band_sums(
    space: Space, orbitals: Reals, shares: Reals, *, squares: bool = True
) -> tuple[Reals, Reals, Reals]:
    """Sums over bands of share times: the polynomial part squared on the own cells' grids, that
    part's nodal values times the amplitudes in those cells, and amplitudes times amplitudes.

    The bands without a share have to come last.
    """
    band_comm, cells = space.team.band_comm, space.cells
    functions, elements = space.functions, space.elements
    grid = np.zeros(cells.first_coefficient[-1] * squares)
    cross = np.zeros(cells.first_column[-1] * len(cells.nodes))
    columns = [np.empty((functions.count, 0))]
    for starts in bands.rounds(band_comm, int(np.sum(shares > EMPTY))):
        block = bands.to_block(band_comm, orbitals, space.rows, starts)
        roots = np.sqrt(shares[starts[band_comm.rank] : starts[band_comm.rank + 1]])
        if len(roots):
            block *= np.resize(roots, block.shape[1])
            modes, amplitudes = space.to_plain(block)
            nodal = elements.to_nodes(modes)
            kernels.run("square_cells", cells, nodal, amplitudes, grid, cross, space.work)
            columns.append(amplitudes)
    every, pairs = np.hstack(columns), np.zeros((functions.count, functions.count))
    pairs[space.mine] = every[space.mine] @ every.T
    return (
        elements.domain.deliver(grid, elements.first_grid_point * squares),
        elements.domain.deliver(cross, functions.first_coupling),
        space.team.sum(pairs),
    )
