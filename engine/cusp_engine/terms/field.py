"""A uniform electric field F, whose potential vanishes at the user's origin r_0.

    E = -F . dipole = (drho | F . r) + Q F . r_0 - sum_I q_I F . R_I
    V = F . r
    F_I = Z_I F

The neutral atoms have no dipole, so only the deformation density drho counts, with the net charge
Q and those of any free ions, q_I. The levels are measured from the potential at the engine's
origin, the middle of the atoms.
"""

import numpy as np

from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Contribution, Model, Term


class UniformField(Term):
    def __init__(self, model: Model, basis: Discretisation) -> None:
        super().__init__(model, basis)
        self._potential = model.field @ basis.quadrature.points
        of_ions = basis.nuclei.net_charges @ basis.nuclei.centres
        self._offset = float(model.field @ (model.charge * model.origin - of_ions))

    @staticmethod
    def belongs_to(model: Model) -> bool:
        return bool(model.field.any())

    def contribution(self, density: Density) -> Contribution:
        counted = self.basis.quadrature.integral(self.basis.atoms.density[0] * self._potential)
        return Contribution(self._offset - counted, self._potential[None, None])

    def energies(self, density: Density) -> dict[str, float]:
        moment = self.basis.quadrature.integral(density.deformation(self.basis) * self._potential)
        return {"field": moment + self._offset}

    def forces(self, density_in: Density, density_out: Density) -> Reals:
        return np.outer(self.basis.nuclei.charges, self.model.field)
