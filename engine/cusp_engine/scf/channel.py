"""The orbitals of one spin, or of both where they are alike."""

import numpy as np

from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.eigensolvers.subspace import Goal, project_out, project_out_roughly, rayleigh_ritz
from cusp_engine.kernels.records import LANES
from cusp_engine.scf.anchor import Anchor
from cusp_engine.scf.core import FrozenCore, core_count
from cusp_engine.scf.guess import smooth_noise
from cusp_engine.scf.hamiltonian import Hamiltonian
from cusp_engine.scf.occupations import Filling, fill
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import CalculationError

_NEGLIGIBLE = 1e-6  # The occupation that the highest band may have.
_SMALL_GAP, _VAGUE = 0.04, 0.02  # hartree; the second is a kT that mimics overlapping atoms
_MOST_EMPTY = 120
_CORE_SLACK = 10  # How much more error than the other states a frozen core may have.


class Channel:
    """`electrons` in levels that hold `capacity` each. Bands are added when the levels run out."""

    solver: Chebyshev | Preconditioned
    orbitals: Reals

    def __init__(self, electrons: int, capacity: int, spare: int, width: float, atoms: int) -> None:
        self.electrons, self.capacity, self.width = electrons, capacity, width
        self.filled = -(-electrons // capacity)
        self.bands = self.filled + spare
        self.values = self.errors = self.energies = np.zeros(0)
        """`energies` are the orbitals' own: the eigenvalues, unless an anchor has turned them."""
        self.filling = Filling(np.zeros(0), 0.0, 0.0)
        self.energy = self.error = 0.0
        """The sum of occupation times energy, and what unfinished eigenstates add to it."""
        # What moving an electron costs, which is less the larger the molecule.
        self._stiffness = 0.15 / np.cbrt(atoms)
        self.release()

    def release(self) -> None:
        """Let go of what belongs to one basis."""
        self._core: FrozenCore | None = None
        self._anchor: Anchor | None = None
        self.newly_tied = False

    @property
    def occupations(self) -> Reals:
        return self.filling.occupations

    def solve(self, hamiltonian: Hamiltonian, error: float, steps: int) -> None:
        """Improve the orbitals, and occupy them."""
        self.newly_tied = False
        if len(self.occupations) and self._needs_anchor():  # Orbitals from another basis.
            self._anchor = Anchor(self.orbitals, self.values, self.filling, self._stiffness)
        self.error = self._core.error(hamiltonian, self.orbitals) if self._core else 0.0
        if self.error > _CORE_SLACK * error:
            self._core, self.error = None, 0.0
        held = self._core.count if self._core else 0

        def weigh(values: Reals) -> Reals:
            # An empty level matters as far as it could come down to the filled ones.
            above = np.maximum(values - values[max(self.filled - held - 1, 0)], 0)
            return np.asarray(self.capacity * np.exp(-above / max(2 * self.width, 0.03)) + 1e-4)

        while True:
            self._improve(hamiltonian, Goal(weigh, error, steps), held)
            self.filling = fill(self.values, self.electrons, self.capacity, self.width)
            if self.occupations[-1] < _NEGLIGIBLE:
                break
            if self.bands > 2 * self.filled + _MOST_EMPTY:
                raise CalculationError(
                    f"electrons spill over more than {self.bands} levels, so the molecule does not "
                    "hold them; raise the charge, or lower the temperature"
                )
            self._add_bands(hamiltonian, max(LANES // 2, (self.bands - self.filled) // 2))
        if self._needs_anchor():
            start = fill(self.values, self.electrons, self.capacity, max(self.width, _VAGUE))
            start = start._replace(fermi_level=self.filling.fermi_level)
            self._anchor = Anchor(self.orbitals, self.values, start, self._stiffness)
        self._occupy(hamiltonian)
        self.error += float(self.occupations[held:] @ self.errors[held:])
        self.energy = float(self.occupations[held:] @ self.energies[held:])
        if self._core:
            self.energy += self._core.energy(hamiltonian)
        elif count := core_count(self.values, self.filled, self.width):
            own = self.orbitals[:count], self.values[:count]
            self._core = FrozenCore(hamiltonian, *own, self.capacity)

    def _needs_anchor(self) -> bool:
        needed = not self._anchor and self.electrons > 0 and gap([self]) < _SMALL_GAP
        self.newly_tied |= needed
        return needed

    def _occupy(self, hamiltonian: Hamiltonian) -> None:
        counts = self.electrons, self.capacity, self.width
        self.filling, self.energies = fill(self.values, *counts), self.values
        if self._anchor:
            self.filling, self.energies = self._anchor.occupy(
                hamiltonian.team, self.orbitals, self.values, *counts
            )

    def tied(self) -> Reals:
        """(2, numbers): the anchor's input and output, scaled so that squares are energies."""
        if not self._anchor:
            return np.zeros((2, 0))
        both = np.array([self._anchor.input.ravel(), self._anchor.output.ravel()])
        return np.asarray(np.sqrt(self._stiffness) * both)

    def tie(self, numbers: Reals) -> Reals:
        """Take the anchor's next input from the front of `numbers`, and return the rest."""
        if not self._anchor:
            return numbers
        own, rest = np.split(numbers, [self._anchor.input.size])
        self._anchor.input = own.reshape(self._anchor.input.shape) / np.sqrt(self._stiffness)
        return rest

    def density(self, hamiltonian: Hamiltonian) -> Reals:
        held = self._core.count if self._core else 0
        density = hamiltonian.density(self.orbitals[held:], self.occupations[held:])
        return density + self._core.density if self._core else density

    def finish(self, hamiltonian: Hamiltonian, empty: int, error: float) -> None:
        """Bring the core's levels and the first `empty` ones up to date; energy needs neither."""
        wanted = slice(self.filled, self.filled + empty)
        if self.bands < wanted.stop + 2:
            self._add_bands(hamiltonian, wanted.stop + 2 - self.bands)
        elif not self._core and self.errors[wanted].max(initial=0) < error:
            return
        weights = np.full(self.bands, 1e-6)
        weights[wanted], self._core = 1, None
        self._improve(hamiltonian, Goal(lambda _: weights, error, 60), 0)
        self._occupy(hamiltonian)

    def _add_bands(self, hamiltonian: Hamiltonian, count: int) -> None:
        noise = smooth_noise(hamiltonian.space, range(self.bands, self.bands + count))
        project_out(hamiltonian.team, noise, self.orbitals)
        self.orbitals, self.bands = np.vstack([self.orbitals, noise]), self.bands + count

    def _improve(self, hamiltonian: Hamiltonian, goal: Goal, held: int) -> None:
        """All bands but the first `held`."""
        images = hamiltonian(self.orbitals[held:])
        project_out_roughly(hamiltonian.team, images, self.orbitals[:held])
        spectrum = rayleigh_ritz(hamiltonian, self.orbitals[held:], images, self.bands - held)
        self.bands = held + len(spectrum.values)
        self.orbitals = self.orbitals[: self.bands]
        spectrum = self.solver.improve(hamiltonian, spectrum, self.orbitals, goal)
        self.values = np.append(self.values[:held], spectrum.values)
        self.errors = np.append(self.errors[:held], spectrum.errors)


def gap(channels: list[Channel]) -> float:
    """The lowest empty level less the highest filled one; zero where one is left half filled."""
    highest = max(c.values[c.filled - 1] for c in channels if c.filled)
    lowest = min(c.values[c.electrons // c.capacity] for c in channels)
    return max(float(lowest - highest), 0.0)
