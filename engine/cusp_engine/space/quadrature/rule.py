"""The points and weights of one rank's cells, and fields between them and polynomials."""

from collections.abc import Callable
from typing import Self

import numpy as np

from cusp_engine import kernels
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.kernels.records import MOST_POINTS, Leaves, Polynomials, padded, scratch
from cusp_engine.parallel.team import Team
from cusp_engine.space.mesh import Mesh
from cusp_engine.space.quadrature.leaves import Stacks, box_stacks, join, lines_of, pyramid_stacks
from cusp_engine.space.quadrature.octree import Boxes, subdivide
from cusp_engine.spectral.polynomials import lagrange
from cusp_engine.support.arrays import Integers, Reals, starts_of

NodeRule = Callable[[int], tuple[Reals, Reals]]


class Quadrature:
    """Each rank holds a run of consecutive `cells`; a field is a value at each of its points."""

    def __init__(self, team: Team, mesh: Mesh, stacks: Stacks) -> None:
        self.team, self.mesh = team, mesh
        count, sizes = len(mesh.boxes), stacks.counts.prod(axis=1)
        points = np.bincount(stacks.cells, sizes, count).astype(int)
        first_leaf = starts_of(np.bincount(stacks.cells, minlength=count))
        # Where a cell is one leaf, its points along x, y and z; else zeros.
        self.whole_cells = np.zeros((count, 3), int)
        whole = first_leaf[:-1][np.diff(first_leaf) == 1]
        turn = (stacks.axes[whole, None] + np.arange(3)) % 3
        self.whole_cells[stacks.cells[whole, None], turn] = stacks.counts[whole]
        # Points near atoms carry more enrichments than those of the far field.
        self.starts = team.balance(points * np.where(self.whole_cells[:, 0], 1.0, 2.0))
        self.cells = slice(*self.starts[team.rank : team.rank + 2].tolist())
        self.total_points, self.offset = int(points.sum()), int(points[: self.cells.start].sum())
        self.first_point = starts_of(points[self.cells])
        first_leaf = first_leaf[self.cells.start : self.cells.stop + 1]
        own = Stacks._make(field[first_leaf[0] : first_leaf[-1]] for field in stacks)
        shapes, leaf, self._axes, lines = lines_of(own)
        self.points, self.weights = (
            np.empty((3, self.first_point[-1])),
            np.empty(self.first_point[-1]),
        )
        self.leaves = Leaves(first_leaf - first_leaf[0], np.ascontiguousarray(shapes), self.points)
        kernels.run("place_points", self.leaves, lines, self.weights)
        low, high = mesh.boxes[own.cells[leaf], :, self._axes].T
        self._cells, self._widths = own.cells[leaf] - self.cells.start, high - low
        self._places = (lines[0] - low) / self._widths

    @classmethod
    def adaptive(cls, team: Team, mesh: Mesh, nuclei: Nuclei, tolerances: list[float]) -> Self:
        """The octree's rule; a species' tolerance is on one box, in hartree."""
        pairs = zip(nuclei.species, tolerances, strict=True)
        # With one sign at the nucleus, the tests' singularities cannot hide each other in the sum.
        trials = [s.tests @ np.copysign(1 / tolerance, s.tests[0]) for s, tolerance in pairs]
        boxes = subdivide(mesh, np.arange(team.rank, len(mesh.boxes), team.size), nuclei, trials)
        plain, corners = (
            Boxes(*(f[(boxes.corner < 0) == k] for f in boxes)) for k in (True, False)
        )
        own = join([box_stacks(*plain[:3]), pyramid_stacks(corners, nuclei, trials, mesh.order)])
        return cls(team, mesh, join(team.gather(own)))

    @classmethod
    def plain(cls, team: Team, mesh: Mesh, count: int) -> Self:
        """One Gauss rule in each cell, for smooth functions."""
        cells = np.arange(len(mesh.boxes))
        return cls(team, mesh, box_stacks(cells, mesh.boxes, np.full((len(cells), 3), count)))

    def integral(self, field: Reals) -> float:
        return self.team.total(self.weights @ field)

    def polynomials(
        self, rule: NodeRule, sizes: int | Integers, slopes: bool = False
    ) -> Polynomials:
        """Lagrange polynomials on a rule's nodes; sizes: one for all, or (all cells, 3)."""
        own = np.broadcast_to(sizes, (len(self.mesh.boxes), 3))[self.cells].copy()
        by_line = own[self._cells, self._axes]
        tables = np.zeros((1 + slopes, len(by_line), padded(int(np.max(sizes)))))
        for size in np.flatnonzero(np.bincount(by_line)).tolist():
            lines = np.flatnonzero(by_line == size)
            for derivative, table in enumerate(tables):
                values = lagrange(rule(size)[0], self._places[lines], derivative)
                table[lines, :size] = values / self._widths[lines, None] ** derivative
        return Polynomials(own, starts_of(own.prod(axis=1)), tables)

    def fold(self, polynomials: Polynomials, field: Reals) -> Reals:
        """For each own cell and polynomial P, the sum over points of V P + W . grad P.

        field: (1 or 4, points) of V and W, the weights included.
        """
        out, work = np.zeros(polynomials.first_coefficient[-1]), _work(polynomials)
        for part, values in enumerate(field):
            kernels.run("fold_field", self.leaves, polynomials, part - 1, values, out, work)
        return out

    def expand(self, polynomials: Polynomials, coefficients: Reals, out: Reals) -> None:
        """Add the own cells' polynomials, and their gradient, to the (1 or 4, points) field."""
        work = _work(polynomials)
        for part, values in enumerate(out):
            kernels.run(
                "expand_field", self.leaves, polynomials, part - 1, coefficients, values, work
            )


def _work(polynomials: Polynomials) -> Reals:
    return scratch(3, max(polynomials.tables.shape[2], MOST_POINTS) ** 3)
