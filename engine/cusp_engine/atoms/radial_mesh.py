"""Finite elements for u(r) = r R(r), which vanishes at the nucleus and far away."""

import numpy as np
import scipy.linalg

from cusp_engine.spectral.line import Line
from cusp_engine.spectral.polynomials import gauss, lagrange
from cusp_engine.support.arrays import Reals

# Enough for NIST's energies of all elements to their last digit, as the tests show. In bohr.
_ORDER, _POINTS, _END = 10, 20, 50.0
_FIRST_CELL, _GROWTH = 0.1, 1.6  # The first over Z; cells grow by the second, up to 1 bohr.


class RadialMesh:
    """Functions are coefficients of its interior nodes, or values at its quadrature `radii`."""

    def __init__(self, charge: int) -> None:
        first = _FIRST_CELL / charge
        core = np.geomspace(first, 1, int(np.ceil(np.log(1 / first) / np.log(_GROWTH))) + 1)
        edges = np.concatenate([[0], core, np.arange(1.5, 8, 0.5), np.geomspace(8, _END, 9)])
        self.charge, self.line = charge, Line(edges, _ORDER)
        self.radii, self.weights = self.line.quadrature(_POINTS)
        self.values, self.slopes = self.table(self.radii), self.table(self.radii, 1)
        self.mass, self._stiffness = self.line.mass[1:-1, 1:-1], self.line.stiffness[1:-1, 1:-1]
        self._barrier = self.matrix(0.5 / self.radii**2)

    def table(self, radii: Reals, derivative: int = 0) -> Reals:
        """(radii, nodes): a derivative of the shape functions."""
        return self.line.evaluate(radii, derivative)[:, 1:-1]

    def matrix(self, potential: Reals, flux: Reals | None = None) -> Reals:
        """The integrals of V R_i R_j + W (R_i R_j)' over r^2 dr."""
        if flux is None:
            return np.asarray((self.values.T * (self.weights * potential)) @ self.values)
        half = (self.values.T * (self.weights * flux)) @ self.slopes
        return np.asarray(self.matrix(potential - 2 * flux / self.radii) + half + half.T)

    def kinetic(self, degree: int) -> Reals:
        """-u''/2 + l (l + 1) u / (2 r^2)."""
        return self._stiffness / 2 + degree * (degree + 1) * self._barrier

    def states(self, hamiltonian: Reals, count: int | None = None) -> tuple[Reals, Reals]:
        """The lowest eigenvalues and (nodes, states) vectors, or all of them.

        Inverted about a shift, so that the small cells' huge eigenvalues cost the low ones nothing.
        """
        shift, size = self.charge**2, len(self.mass)
        wanted = None if count is None else (size - count, size - 1)
        inverse, vectors = scipy.linalg.eigh(
            self.mass, hamiltonian + shift * self.mass, subset_by_index=wanted
        )
        vectors = vectors / np.sqrt(inverse)
        return 1 / inverse[::-1] - shift, vectors[:, ::-1]

    def coulomb(self, charge: Reals, radii: Reals, degree: int = 0) -> Reals:
        """At `radii`, the potential of a multipole of radial charge 4 pi r^2 density."""
        source = self.values.T @ (self.weights * charge / self.radii)
        inner = scipy.linalg.solve(2 * self.kinetic(degree), source, assume_a="pos")
        outer = self.weights @ charge / _END if degree == 0 else 0.0
        table = self.values if radii is self.radii else self.table(radii)
        return np.asarray(table @ inner / radii + outer)

    def interpolate(self, values: Reals, radii: Reals, derivative: int = 0) -> Reals:
        """At `radii`, a derivative of what has `values` at the quadrature's."""
        cells, places = self.line.locate(radii)
        table = lagrange(gauss(_POINTS)[0], places, derivative)
        total = (table * values.reshape(-1, _POINTS)[cells]).sum(axis=1)
        return np.asarray(total / self.line.widths[cells] ** derivative)
