"""From a density to the Kohn-Sham potential, and to the energy that the eigenvalues lack.

A "state" is (spins * parts + 1, points): each spin's density with its gradient, and last the
Coulomb potential dV of their sum less the neutral atoms. That is linear in the density, so it is
mixed along and a step needs only one Poisson solution.
"""

import numpy as np

from cusp_engine.space.electrostatics.neutral_atoms import NeutralAtoms
from cusp_engine.space.electrostatics.poisson import Poisson
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.support.arrays import Reals
from cusp_engine.xc import Functional


class Potential:
    def __init__(
        self, quadrature: Quadrature, atoms: NeutralAtoms, poisson: Poisson, functional: Functional
    ) -> None:
        self.quadrature, self.atoms, self.poisson = quadrature, atoms, poisson
        self.functional = functional

    def densities(self, state: Reals) -> Reals:
        """A (spins, parts, points) view."""
        parts = self.functional.parts
        return state[:-1].reshape((len(state) - 1) // parts, parts, state.shape[1])

    def state_of(self, densities: list[Reals]) -> Reals:
        """From each spin's (parts, points) density."""
        change = sum(density[0] for density in densities) - self.atoms.density[0]
        return np.vstack([*densities, self.poisson.solve(change)])

    def change(self, state: Reals) -> Reals:
        """The density less that of the neutral atoms."""
        return np.asarray(self.densities(state)[:, 0].sum(axis=0) - self.atoms.density[0])

    def evaluate(self, state: Reals) -> tuple[Reals, float]:
        """The (spins, parts, points) field, and the Harris-Foulkes energy less the eigenvalues:

        E_xc - (rho | v_xc) - (rho_0 | dV) - (drho | dV) / 2 + the neutral atoms' constant.
        """
        densities = self.densities(state)
        energy, field = self.functional.evaluate(densities)
        energy -= np.einsum("spx,spx->x", densities, field)
        energy -= (self.atoms.density[0] + self.change(state) / 2) * state[-1]
        field[:, 0] += self.atoms.potential + state[-1]
        return field, self.quadrature.integral(energy) + self.atoms.constant


class Metric:
    """Coulomb plus exchange energy, in which the square of a change of state is an energy."""

    def __init__(self, quadrature: Quadrature, atoms: NeutralAtoms) -> None:
        self._team, self._weights, self._parts = (
            quadrature.team,
            quadrature.weights,
            len(atoms.density),
        )
        # The size of the exchange kernel, kept finite in the vacuum.
        self._kernel = 0.33 / np.cbrt(atoms.density[0] + 1e-3) ** 2

    def products(self, change: Reals, others: list[Reals]) -> Reals:
        """The inner products of one change of state with several."""
        rows = slice(0, -1, self._parts)
        dual = (change[-1] + len(change[rows]) * self._kernel * change[rows]) * self._weights
        return self._team.sum(
            np.array([np.einsum("sx,sx->", dual, other[rows]) for other in others])
        )
