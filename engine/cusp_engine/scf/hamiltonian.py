"""The Kohn-Sham operator and the density, both without a matrix and without touching a leaf.

Once a step, the potential at the quadrature's points is folded into a small grid and a coupling for
each cell. The density takes the transposed way.
"""

import numpy as np

from cusp_engine import kernels
from cusp_engine.kernels.records import Polynomials, aligned
from cusp_engine.parallel import bands
from cusp_engine.space.enriched import Space
from cusp_engine.support.arrays import Reals
from cusp_engine.support.timing import Stopwatch


class Hamiltonian:
    """-Laplacian / 2 + V + W . grad, the last in weak form, for the field (V, W)."""

    def __init__(self, space: Space, grids: Polynomials, field: Reals, watch: Stopwatch) -> None:
        self.space, self.team, self.kinetic, self._watch = space, space.team, space.kinetic, watch
        self._grids, self.field = grids, field
        weighted, elements = field * space.quadrature.weights, space.elements
        folded = space.quadrature.fold(grids, weighted)
        self._potential = elements.domain.fetch(folded, elements.first_grid_point)
        coupling, gram = space.functions.integrate(space.nodes, weighted)
        coupling += space.kinetic_coupling
        self._coupling, self._gram = space.fetch(coupling), gram[space.mine] + space.kinetic_gram

    def __call__(self, orbitals: Reals, out: Reals | None = None) -> Reals:
        with self._watch.phase("hamiltonian"):
            rows = (self.space.rows,) * 2
            return bands.apply(self.team.band_comm, self.on_block, orbitals, rows, out)

    def density(self, orbitals: Reals, occupations: Reals) -> Reals:
        with self._watch.phase("density"):
            return orbital_density(self.space, self._grids, orbitals, occupations)

    def potential_energy(self, density: Reals) -> float:
        return self.space.quadrature.integral(np.einsum("px,px->x", density, self.field))

    def on_block(self, block: Reals) -> Reals:
        """Overwrites `block` with its image."""
        space, elements = self.space, self.space.elements
        modes, amplitudes = space.to_plain(block)
        nodal = elements.to_nodes(modes)
        images = aligned(len(nodal), nodal.shape[1], np.zeros), np.zeros_like(amplitudes)
        images[1][space.mine] = self._gram @ amplitudes
        tables = (space.cells, self._potential, self._coupling)
        kernels.run("apply_cells", *tables, nodal, amplitudes, *images, space.work)
        elements.to_modes(images[0], block)
        kernels.run("add_scaled_rows", space.mode_energies, modes, block)
        space.finish_transpose(block, images[1])
        return block


def band_sums(
    space: Space, orbitals: Reals, shares: Reals, *, squares: bool = True
) -> tuple[Reals, Reals, Reals]:
    """Sums over bands of share times: the polynomial part squared on the own cells' grids, that
    part's nodal values times the amplitudes in those cells, and amplitudes times amplitudes."""
    band_comm, functions, elements, cells = (
        space.team.band_comm,
        space.functions,
        space.elements,
        space.cells,
    )
    grid = np.zeros(cells.first_coefficient[-1] * squares)
    cross = np.zeros(cells.first_column[-1] * len(cells.nodes))
    columns = [np.empty((functions.count, 0))]
    for starts in bands.rounds(band_comm, int(np.sum(shares > 1e-10))):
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


def orbital_density(space: Space, grids: Polynomials, orbitals: Reals, occupations: Reals) -> Reals:
    """(1 or 4, points): the sum of occupation |orbital|^2, and its gradient if `grids` can."""
    grid, cross, pairs = band_sums(space, orbitals, occupations)
    out = np.zeros((3 * len(grids.tables) - 2, len(space.quadrature.weights)))
    space.quadrature.expand(grids, grid, out)
    space.functions.add_density(space.nodes, cross, pairs, out)
    return out
