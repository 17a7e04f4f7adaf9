"""The polynomial part of the basis, as nodal values or as modes.

A mode is a product of three 1D eigenvectors. Modes are orthonormal and diagonalise the kinetic
energy (Lynch, Rice and Thomas's fast diagonalisation, doi:10.1007/BF01386067).
"""

import numpy as np

from cusp_engine.kernels.records import Cells, scratch
from cusp_engine.parallel.bands import BLOCK
from cusp_engine.parallel.domain import Domain
from cusp_engine.parallel.rows import Rows
from cusp_engine.space.centred import CentredFunctions
from cusp_engine.space.kronecker import Kronecker
from cusp_engine.spectral.polynomials import gauss, lagrange, lobatto
from cusp_engine.support.arrays import Integers, Reals, starts_of


class Elements:
    """Transforms between the two forms, and the cells' part in every operator.

    Both are numbered with x fastest. A rank has the nodes of the planes that its cells span.
    """

    def __init__(self, functions: CentredFunctions, grids: Integers) -> None:
        """grids: (cells, 3) Gauss points per axis of the grids that carry potential and density."""
        rule = functions.quadrature
        self.mesh = mesh = rule.mesh
        lines, side = mesh.lines, mesh.order + 1
        self.rows = Rows(rule.team, mesh.modes, functions.count)
        z, y, x = np.ix_(*(line.modes[0] for line in reversed(lines)))
        self.kinetic = (x + y + z).ravel() / 2
        """Of all modes."""
        self.first_grid_point = starts_of(grids.prod(axis=1))
        # Multiplications a band: four couplings, the way to the grid and back, and four transforms.
        costs = 4.0 * side**3 * np.diff(functions.first_column) + 4 * side * grids.prod(axis=1)
        costs += 4 * mesh.order**3 * mesh.modes[2]
        self.domain = domain = Domain(rule.team, costs, rule.starts)
        starts, layer = domain.starts, mesh.shape[1] * mesh.shape[2]
        first, end = starts[:-1] // layer * mesh.order, -(-starts[1:] // layer) * mesh.order + 1
        slabs = np.column_stack([first, (end - first) * (np.diff(starts) > 0)])
        kronecker = Kronecker([line.modes[1] for line in lines], self.rows, slabs)
        self.to_nodes, self.to_modes = kronecker, kronecker.back
        first, count = slabs[rule.team.domain_comm.rank]
        steps = np.array([1, count, count * lines[1].size])
        largest = max(int(grids.max()), side)
        shapes = np.zeros((largest + 1, largest, side))
        for size in set(grids.ravel().tolist()):
            shapes[size, :size] = lagrange(lobatto(side)[0], gauss(size)[0])
        self._record = (
            mesh.places[domain.cells] @ steps * mesh.order - first,
            steps @ np.indices((side,) * 3).reshape(3, -1),
            grids[domain.cells],
            self._from_zero(self.first_grid_point),
            shapes,
        )

    def cells(self, functions: CentredFunctions) -> tuple[Cells, Reals]:
        """The record and work space for kernels that couple the domain's cells to `functions`."""
        own = self.domain.cells
        first_function = functions.first_function[own.start : own.stop + 1]
        first_column = self._from_zero(functions.first_column)
        record = Cells(*self._record, first_function, functions.functions, first_column)
        return record, scratch(6, BLOCK * max(len(record.shapes) ** 3, functions.width))

    def _from_zero(self, first: Integers) -> Integers:
        own = self.domain.cells
        return np.asarray(first[own.start : own.stop + 1] - first[own.start])
