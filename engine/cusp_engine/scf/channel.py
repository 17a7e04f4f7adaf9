"""The orbitals of one spin, or of both where they are alike."""

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.eigensolvers.subspace import Goal, Spectrum, rayleigh_ritz
from cusp_engine.kernels.records import LANES
from cusp_engine.scf.guess import smooth_noise
from cusp_engine.scf.hamiltonian import Hamiltonian
from cusp_engine.scf.occupations import Filling, fill

Solver = Chebyshev | Preconditioned
_NEGLIGIBLE = 1e-7  # The occupation that the highest band may have.


class Channel:
    """`electrons` in levels that hold `capacity` each. Bands are added when the levels run out."""

    solver: Solver
    orbitals: Reals

    def __init__(self, electrons: int, capacity: int, spare: int) -> None:
        self.electrons, self.capacity = electrons, capacity
        self.filled = -(-electrons // capacity)
        self.bands = self.filled + spare
        self.values = self.errors = np.zeros(0)
        self.filling = Filling(np.zeros(0), 0.0, 0.0)

    @property
    def occupations(self) -> Reals:
        return self.filling.occupations

    @property
    def error(self) -> float:
        """What unfinished eigenstates add to the energy."""
        return float(self.occupations @ self.errors)

    def solve(self, hamiltonian: Hamiltonian, width: float, error: float, steps: int) -> None:
        """Improve the orbitals, and occupy them."""

        def weigh(values: Reals) -> Reals:
            # An empty level matters as far as it could come down to the filled ones.
            above = np.maximum(values - values[max(self.filled - 1, 0)], 0)
            return np.asarray(self.capacity * np.exp(-above / max(2 * width, 0.03)) + 1e-4)

        while True:
            self._improve(hamiltonian, Goal(weigh, error, steps))
            self.filling = fill(self.values, self.electrons, self.capacity, width)
            if self.occupations[-1] < _NEGLIGIBLE * max(1.0, (width / 2e-3) ** 4):
                return
            more = max(LANES // 2, (self.bands - self.filled) // 2)
            noise = smooth_noise(hamiltonian.space, range(self.bands, self.bands + more))
            self.orbitals, self.bands = np.vstack([self.orbitals, noise]), self.bands + more

    def finish_lowest_empty(self, hamiltonian: Hamiltonian, error: float) -> None:
        """Converge the level above the filled ones, which the gap needs and the energy does not."""
        if self.errors[self.filled] > error:
            weights = 1e-6 + (np.arange(self.bands) == self.filled)
            self._improve(hamiltonian, Goal(lambda _: weights, error, 40))

    def _improve(self, hamiltonian: Hamiltonian, goal: Goal) -> None:
        images = hamiltonian(self.orbitals)
        spectrum: Spectrum = rayleigh_ritz(hamiltonian, self.orbitals, images, self.bands)
        spectrum = self.solver.improve(hamiltonian, spectrum, goal)
        self.orbitals, self.values, self.errors = (
            spectrum.orbitals,
            spectrum.values,
            spectrum.errors,
        )
        self.bands = len(self.values)
