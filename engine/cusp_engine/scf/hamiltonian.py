"""The Kohn-Sham operator and the density, both without a matrix and without touching a leaf.

Once a step, the potential at the quadrature's points is folded into a small grid and a coupling for
each cell. The density takes the transposed way.
"""

import numpy as np

from cusp_engine import kernels
from cusp_engine.arrays import Reals
from cusp_engine.basis.space import Space
from cusp_engine.kernels.records import Polynomials
from cusp_engine.parallel import bands
from cusp_engine.timing import Stopwatch


class Hamiltonian:
    """-Laplacian / 2 + V + W . grad, the last in weak form, for the field (V, W)."""

    def __init__(self, space: Space, grids: Polynomials, field: Reals, watch: Stopwatch) -> None:
        self.space, self.team, self.applications, self._watch = space, space.team, 0, watch
        self.kinetic = space.kinetic[self.team.mine(space.rows)]
        weighted = field * space.quadrature.weights
        self._potential = self.team.join(space.quadrature.fold(grids, weighted))
        coupling, self._gram = space.functions.integrate(space.nodes, weighted)
        coupling += space.kinetic_coupling
        self._coupling = self.team.join(coupling)
        self._gram += space.kinetic_gram

    def __call__(self, orbitals: Reals, out: Reals | None = None) -> Reals:
        self.applications += len(orbitals)
        with self._watch.phase("hamiltonian"):
            return bands.apply(self.team, self.on_block, orbitals, (self.space.rows,) * 2, out)

    def on_block(self, block: Reals) -> Reals:
        """Overwrites `block` with its image."""
        space, elements = self.space, self.space.elements
        plain = space.to_plain(block)
        nodal, amplitudes = elements.to_nodes(plain), plain[space.modes :]
        images = (np.zeros_like(nodal), self._gram @ amplitudes)
        tables = (space.cells, self._potential, self._coupling)
        kernels.run("apply_cells", *tables, nodal, amplitudes, *images, space.work)
        elements.to_modes(images[0], block)
        kernels.run("add_scaled_rows", elements.kinetic, plain, block)
        space.finish_transpose(block, images[1])
        return block


def orbital_density(
    space: Space, grids: Polynomials, orbitals: Reals, occupations: Reals, out: Reals
) -> None:
    """Add the sum of occupation |orbital|^2, and its gradient, to the (1 or 4, points) `out`."""
    team, functions, cells = space.team, space.functions, space.quadrature.cells
    squares = np.zeros(space.elements.first_grid_point[-1])
    cross = np.zeros(functions.first_column[-1] * len(space.cells.nodes))
    pairs = np.zeros((functions.count, functions.count))
    for starts in bands.rounds(team, int(np.sum(occupations > 1e-11))):
        block = bands.to_block(team, orbitals, space.rows, starts)
        roots = np.sqrt(occupations[starts[team.rank] : starts[team.rank + 1]])
        if len(roots):
            block *= np.resize(roots, block.shape[1])
            plain = space.to_plain(block)
            nodal, amplitudes = space.elements.to_nodes(plain), plain[space.modes :]
            kernels.run("square_cells", space.cells, nodal, amplitudes, squares, cross, space.work)
            pairs += amplitudes @ amplitudes.T
    own = slice(*space.elements.first_grid_point[[cells.start, cells.stop]])
    space.quadrature.expand(grids, team.sum(squares)[own], out)
    functions.add_density(space.nodes, functions.own_part(team.sum(cross)), team.sum(pairs), out)
