"""From a density to the Kohn-Sham potential, and to the energy that the eigenvalues lack.

A "state" is (spins * parts + 1, points): each spin's density with its gradient, and last the
Coulomb potential dV of their sum less the neutral atoms. That is linear in the density, so it is
mixed along and a step needs only one Poisson solution.
"""

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.electrostatics.neutral_atoms import NeutralAtoms
from cusp_engine.electrostatics.poisson import Poisson
from cusp_engine.quadrature.rule import Quadrature
from cusp_engine.xc import Functional


class Potential:
    def __init__(
        self, quadrature: Quadrature, atoms: NeutralAtoms, poisson: Poisson, functional: Functional
    ) -> None:
        self.quadrature, self.atoms, self.poisson = quadrature, atoms, poisson
        self.functional = functional
        # The size of the exchange kernel, kept finite in the vacuum.
        self._kernel = 0.33 / np.cbrt(atoms.density[0] + 1e-3) ** 2

    def densities(self, state: Reals) -> Reals:
        """A (spins, parts, points) view."""
        parts = self.functional.parts
        return state[:-1].reshape(len(state) // parts if parts > 1 else len(state) - 1, parts, -1)

    def empty_state(self, spins: int) -> Reals:
        return np.zeros((spins * self.functional.parts + 1, len(self.quadrature.weights)))

    def change(self, state: Reals) -> Reals:
        """The density less that of the neutral atoms."""
        return np.asarray(self.densities(state)[:, 0].sum(axis=0) - self.atoms.density[0])

    def complete(self, state: Reals) -> None:
        """Fill in the Coulomb potential of a state's densities."""
        state[-1] = self.poisson.solve(self.change(state))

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

    def dual(self, residual: Reals) -> Reals:
        """The metric of Coulomb plus exchange energy, in which a residual's square is an energy."""
        out = np.zeros(residual.shape)
        values = self.densities(residual)[:, 0]
        stiffness = len(values) * self._kernel
        self.densities(out)[:, 0] = (residual[-1] + stiffness * values) * self.quadrature.weights
        return out
