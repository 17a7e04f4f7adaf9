"""The kinetic energy, T = sum_n f_n <psi_n| -Laplacian / 2 |psi_n>.

The modes diagonalise it, and the radial equation gives it for each enrichment, so the space holds
its matrix elements from the start.
"""

import numpy as np

from cusp_engine.space.density import Density
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Contribution, MatrixElements, Term


class Kinetic(Term):
    def contribution(self, density: Density) -> Contribution:
        space = self.basis.space
        elements = MatrixElements(space.mode_energies, space.kinetic_coupling, space.kinetic_gram)
        return Contribution(elements=elements)

    def energies(self, density: Density) -> dict[str, float]:
        """None from the density: the eigenvalues hold it, so it is what the other terms leave."""
        return {}

    def forces(self, density_in: Density, density_out: Density) -> Reals:
        """The operator does not depend on the nuclei."""
        return np.zeros((len(self.basis.nuclei), 3))
