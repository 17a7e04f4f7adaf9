"""Semilocal exchange and correlation.

    E = integral of e(rho, grad rho)
    V = de / d rho,  W = de / d grad rho
    F_I = (grad rho_I | V[output] - V[input])

The force vanishes at self-consistency. It takes away most of what the residual does to the other
forces, for which local exchange alone is near enough.
"""

import numpy as np

from cusp_engine.space.density import Density
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Contribution, Term


class ExchangeCorrelation(Term):
    def contribution(self, density: Density) -> Contribution:
        energy, potential = self.model.functional.evaluate(density.spins)
        energy -= np.einsum("spx,spx->x", density.spins, potential)
        return Contribution(self._integral(energy), potential)

    def energies(self, density: Density) -> dict[str, float]:
        return {"xc": self._integral(self.model.functional.evaluate(density.spins)[0])}

    def forces(self, density_in: Density, density_out: Density) -> Reals:
        change = _exchange_potential(density_out) - _exchange_potential(density_in)
        return self.basis.atoms.against_density_gradients(change)

    def _integral(self, energy: Reals) -> float:
        """Less the quadrature's error on the free atoms."""
        return self.basis.quadrature.integral(energy) - self.basis.atoms.xc_error


def _exchange_potential(density: Density) -> Reals:
    """-(3 rho / pi)^(1/3), averaged over the spins."""
    scaled = len(density.spins) * np.maximum(density.spins[:, 0], 0)
    return np.asarray(-np.cbrt(3 / np.pi * scaled).mean(axis=0))
