"""The Coulomb energy of nuclei and electrons together, about neutral atoms or free ions.

With rho_0 = sum rho_I the neutral atoms' density, V_0 = sum V_I their potential with the nuclei,
drho = rho - rho_0 and dV its potential:

    E = E_0 + (drho | V_0) + (drho | dV) / 2
    V = V_0 + dV
    F_I = (drho | grad V_I) - (grad rho_I | dV) + Z_I sum_J grad V_J(R_I)
"""

import numpy as np

from cusp_engine.space.density import Density
from cusp_engine.space.electrostatics.neutral_atoms import slopes_at_nuclei
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Contribution, Term


class Electrostatic(Term):
    def contribution(self, density: Density) -> Contribution:
        basis, atoms = self.basis, self.basis.atoms
        counted = (atoms.density[0] + density.deformation(basis) / 2) * density.coulomb
        correction = atoms.constant - basis.quadrature.integral(counted)
        return Contribution(correction, (atoms.potential + density.coulomb)[None, None])

    def energies(self, density: Density) -> dict[str, float]:
        parts = self.basis.atoms.components(density.deformation(self.basis), density.coulomb)
        return dict(zip(("electron_nuclear", "hartree", "nuclear_repulsion"), parts, strict=True))

    def forces(self, density_in: Density, density_out: Density) -> Reals:
        atoms, nuclei = self.basis.atoms, self.basis.nuclei
        slopes, apart = slopes_at_nuclei(nuclei), nuclei.centres - nuclei.centres[:, None]
        return np.asarray(
            atoms.against_potential_gradients(density_out.deformation(self.basis))
            - atoms.against_density_gradients(density_in.coulomb)
            + nuclei.charges[:, None] * np.einsum("ji,jik->ik", slopes, apart)
        )
