"""Curvilinear displacements from one geometry, along whose straight lines bonds keep their length.

A group that turns along a Cartesian line stretches its bonds at second order, and the force of
that drowns the torque. The displacement u of positions x from x₀ therefore takes it out:

    u = x − x₀ + H⁻¹ B₀ᵀ K (r(x) − r(x₀) − B₀ (x − x₀))

Here r are the bonds' lengths, B their slopes, K their stiffness, and H the model Hessian.
Displacements and the forces along them are flat, (3 atoms,); positions are (atoms, 3).
"""

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.model_hessian import STRETCH, bond_strengths, model_hessian
from cusp_schema.job import ANGSTROM_PER_BOHR

_RIGID = 1.0  # hartree / bohr^2. Were a turn of the whole soft, the updates would steer into it.
_CORRECTIONS = 4  # Each gains about the angle turned, in radians.


class Chart:
    def __init__(self, charges: list[int], constraints: Constraints, origin: Reals) -> None:
        from ase.data import covalent_radii

        self.origin, self._constraints = origin, constraints
        radii, size = covalent_radii[charges] / ANGSTROM_PER_BOHR, origin.size
        self.projector = constraints.project(origin, np.eye(size).reshape(size, -1, 3))
        self.projector = self.projector.reshape(size, size)
        """Onto the displacements that are allowed."""
        model = model_hessian(origin, radii)
        self.hessian = self.projector @ model @ self.projector
        """The model's, and stiff for what is not allowed."""
        self.hessian += _RIGID * (np.eye(size) - self.projector)

        whole = Constraints(constraints.free).forbidden(origin)
        moving = np.ix_(*[constraints.free.repeat(3)] * 2)
        self._compliance = np.zeros_like(model)
        self._compliance[moving] = np.linalg.inv((model + _RIGID * whole @ whole.T)[moving])
        strengths = np.triu(bond_strengths(origin, radii))
        self._bonds = np.nonzero(strengths)
        self._lengths, self._slopes = self._measure(origin)
        self._response = self._compliance @ self._slopes.T * STRETCH * strengths[self._bonds]

    def displacement(self, positions: Reals) -> Reals:
        """u(x), as far as it is allowed."""
        return self.projector @ ((positions - self.origin).ravel() + self._bending(positions))

    def forces(self, positions: Reals, forces: Reals) -> Reals:
        """−∂E/∂u, from the forces on the atoms there."""
        change = self._response @ (self._measure(positions)[1] - self._slopes)
        return self.projector @ np.linalg.solve(np.eye(positions.size) + change.T, forces.ravel())

    def positions(self, displacement: Reals) -> Reals:
        """x(u), with the held coordinates at their values."""
        positions = straight = self.origin + (self.projector @ displacement).reshape(-1, 3)
        for _ in range(_CORRECTIONS):
            positions = straight - self._bending(positions).reshape(-1, 3)
        return self._constraints.restore(positions, self._compliance)

    def largest_stretch(self, displacement: Reals) -> float:
        """The most that any bond's length changes."""
        return float(np.abs(self._slopes @ displacement).max(initial=0))

    def _bending(self, positions: Reals) -> Reals:
        linear = self._lengths + self._slopes @ (positions - self.origin).ravel()
        return np.asarray(self._response @ (self._measure(positions)[0] - linear))

    def _measure(self, positions: Reals) -> tuple[Reals, Reals]:
        """r and B: (bonds,) and (bonds, 3 atoms)."""
        first, second = self._bonds
        bonds = positions[second] - positions[first]
        lengths, each = np.linalg.norm(bonds, axis=1), np.arange(len(first))
        slopes = np.zeros((len(first), *positions.shape))
        slopes[each, second] = bonds / lengths[:, None]
        slopes[each, first] = -slopes[each, second]
        return lengths, slopes.reshape(len(first), positions.size)
