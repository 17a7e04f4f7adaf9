"""Core states, which barely notice a change of the potential, held still while they can be."""

import numpy as np

from cusp_engine.eigensolvers.subspace import corrections, project_out
from cusp_engine.kernels.records import LANES
from cusp_engine.scf.guess import white_noise
from cusp_engine.scf.occupations import Channel
from cusp_engine.space.density import orbital_density
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.hamiltonian import Hamiltonian

_DEPTH, _GAP = 1.2, 0.4  # In hartree: below the highest filled level, and below the next level.
_FULL = 30  # So many kT down, a level is full to 1e-13.
_FEWEST = 12  # Fewer do not repay the watching.


def core_count(values: Reals, channel: Channel) -> int:
    """How many of the lowest levels are worth holding."""
    top = values[max(channel.filled - 1, 0)] - max(_DEPTH, _FULL * channel.width)
    deep = (values[:-1] < top) & (np.diff(values) > _GAP)
    count = int(np.flatnonzero(deep).max(initial=-1)) + 1
    return count if count >= _FEWEST else 0


class FrozenCore:
    """The first `count` bands as one density. Their levels follow the potential only in the sum."""

    def __init__(
        self, hamiltonian: Hamiltonian, orbitals: Reals, values: Reals, capacity: int
    ) -> None:
        self.count, self.eigenvalues, self._capacity = len(orbitals), values, capacity
        with hamiltonian.watch.phase("density"):
            full = np.full(self.count, float(capacity))
            self.density = orbital_density(hamiltonian.basis, orbitals, full)
        self._kinetic = capacity * values.sum() - hamiltonian.potential_energy(self.density)
        # The noise has the variance 1/12.
        noise = white_noise(hamiltonian.space, range(LANES)) * np.sqrt(12 / LANES)
        self._samples = hamiltonian.team.sum(noise @ orbitals.T) @ orbitals

    def energy(self, hamiltonian: Hamiltonian) -> float:
        """The sum of occupation times level."""
        return float(self._kinetic + hamiltonian.potential_energy(self.density))

    def error(self, hamiltonian: Hamiltonian, known: Reals) -> float:
        """What releasing them would gain, from a few random mixtures (Hutchinson's trace estimate).

        known: all orbitals. Mixing with occupied ones gains nothing, with the others little.
        """
        residuals = hamiltonian(self._samples)
        project_out(hamiltonian.team, residuals, known)
        levels, nothing = np.full(LANES, self.eigenvalues[-1]), np.zeros_like(residuals)
        errors = corrections(hamiltonian, nothing, residuals, levels, np.arange(LANES))
        return float(self._capacity * errors.sum())
