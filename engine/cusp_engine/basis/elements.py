"""The polynomial part of the basis, as nodal values or as modes.

A mode is a product of three 1D eigenvectors. Modes are orthonormal and diagonalise the kinetic
energy (Lynch, Rice and Thomas's fast diagonalisation, doi:10.1007/BF01386067).
"""

from collections.abc import Sequence

import numpy as np

from cusp_engine import kernels
from cusp_engine.arrays import Integers, Reals, starts_of
from cusp_engine.basis.centred import CentredFunctions
from cusp_engine.basis.mesh import Mesh
from cusp_engine.basis.polynomials import gauss, lagrange, lobatto
from cusp_engine.kernels.records import Cells, scratch
from cusp_engine.parallel.bands import BLOCK


class Kronecker:
    """The Kronecker product of three matrices, on blocks of bands."""

    def __init__(self, matrices: Sequence[Reals]) -> None:
        self._matrices = [np.ascontiguousarray(matrix) for matrix in matrices]
        (x, _), (y, depth_y), (z, depth_z) = (matrix.shape for matrix in matrices)
        self.rows = x * y * z
        self._work = scratch(2, max(x * depth_y, y) * depth_z * BLOCK)

    def __call__(self, block: Reals, out: Reals | None = None) -> Reals:
        out = np.empty((self.rows, block.shape[1])) if out is None else out
        kernels.run("transform", *self._matrices, block, out, self._work)
        return out


class Elements:
    """Transforms between the two forms, and the cells' part in every operator."""

    def __init__(self, mesh: Mesh, grids: Integers) -> None:
        """grids: (cells, 3) Gauss points per axis of the grids that carry potential and density."""
        lines, side = mesh.lines, mesh.order + 1
        self.mesh, self.grids = mesh, grids
        x, y, z = np.ix_(*(line.modes[0] for line in lines))
        self.kinetic = (x + y + z).ravel() / 2
        self.to_nodes = Kronecker([line.modes[1] for line in lines])
        self.to_modes = Kronecker([line.modes[1].T for line in lines])
        self.first_grid_point = starts_of(grids.prod(axis=1))
        steps = np.array([lines[1].size * lines[2].size, lines[2].size, 1])
        self._corners = mesh.places @ steps * mesh.order
        self._nodes = steps @ np.indices((side,) * 3).reshape(3, -1)
        largest = max(int(grids.max()), side)
        self._shapes = np.zeros((largest + 1, largest, side))
        for size in set(grids.ravel().tolist()):
            self._shapes[size, :size] = lagrange(lobatto(side)[0], gauss(size)[0])

    def cells(self, functions: CentredFunctions) -> tuple[Cells, Reals]:
        """The record and work space for kernels that couple these elements to `functions`."""
        own = (self._corners, self._nodes, self.grids, self.first_grid_point, self._shapes)
        record = Cells(*own, functions.first_function, functions.functions, functions.first_column)
        return record, scratch(6, BLOCK * max(len(self._shapes) ** 3, functions.width))
