"""The potential of a charge in open space, by fast diagonalisation.

The orbitals' mesh, at a higher order, is continued by a few steeply growing cells to a large
earthed cube. What the cube's walls take from a net charge is known and added back; what they take
from a dipole falls with the cube of their distance.
"""

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.space.electrostatics.gaussians import Gaussians
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.line import Line
from cusp_engine.spectral.polynomials import lobatto
from cusp_engine.support.arrays import Reals

_MADELUNG = 1.747564594633182  # A charge's images in an earthed cube form the rock-salt lattice.
# The wall is 33 times as far as the mesh's, so a dipole's images have 3e-5 of its field there.
_OUTER_CELLS, _GROWTH = 3, 3.2


class Poisson:
    """Ranks divide the modes along x."""

    def __init__(
        self, quadrature: Quadrature, order: int, outer_order: int, nuclei: Nuclei, sharpness: float
    ) -> None:
        self._quadrature, self._side, mesh = quadrature, order + 1, quadrature.mesh
        self._polynomials = quadrature.polynomials(lobatto, order + 1)
        half = max(np.ptp(edges) for edges in mesh.edges) / 2
        self._wall = half * _GROWTH**_OUTER_CELLS
        lines = [self._continued(edges, order, outer_order) for edges in mesh.edges]
        own = (quadrature.team.mine(lines[0].size - 2), slice(None), slice(None))
        self._to_cells = []
        for line, cells, modes in zip(lines, mesh.shape, own, strict=True):
            first = line.first_node[_OUTER_CELLS : _OUTER_CELLS + cells, None]
            self._to_cells.append(line.modes[1][(first + np.arange(order + 1)).ravel(), modes])
        x, y, z = np.ix_(*(line.modes[0][modes] for line, modes in zip(lines, own, strict=True)))
        self._inverse = 1 / (x + y + z)
        self.gaussians = Gaussians.around(quadrature, lines, own[0], nuclei, sharpness)

    def _continued(self, edges: Reals, order: int, outer_order: int) -> Line:
        middle, half = (edges[0] + edges[-1]) / 2, np.ptp(edges) / 2
        outer = half * (self._wall / half) ** (np.arange(1, _OUTER_CELLS + 1) / _OUTER_CELLS)
        orders = np.maximum(outer_order - np.arange(_OUTER_CELLS), 2)
        return Line(
            np.concatenate([middle - outer[::-1], edges, middle + outer]),
            np.concatenate([orders[::-1], np.full(len(edges) - 1, order), orders]),
        )

    def solve(self, density: Reals) -> Reals:
        """V at the points, with -Laplacian V = 4 pi density."""
        quadrature, team, side = self._quadrature, self._quadrature.team, self._side
        source = 4 * np.pi * quadrature.weights * density
        by_cell = team.join(quadrature.fold(self._polynomials, source[None]))
        (x, y, z), shape = self._to_cells, quadrature.mesh.shape
        moments = by_cell.reshape(*shape, side, side, side).transpose(0, 3, 1, 4, 2, 5)
        modes: Reals = (x.T @ moments.reshape(len(x), -1)).reshape(-1, len(y), len(z))
        modes = ((y.T @ modes).reshape(-1, len(z)) @ z).reshape(self._inverse.shape)
        modes *= self._inverse
        images = by_cell.sum() / (4 * np.pi) * _MADELUNG / (2 * self._wall)
        potential = np.full(len(source), images)
        if self.gaussians:
            modes -= self._inverse * self.gaussians.enrich(source, modes, potential)
        nodal = y @ (modes.reshape(-1, z.shape[1]) @ z.T).reshape(-1, y.shape[1], len(z))
        nodal = team.sum(x @ nodal.reshape(-1, len(y) * len(z)))
        nodal = nodal.reshape(shape[0], side, shape[1], side, shape[2], side)
        own = nodal.transpose(0, 2, 4, 1, 3, 5).reshape(-1, side**3)[quadrature.cells]
        quadrature.expand(self._polynomials, own.ravel(), potential[None])
        return potential
