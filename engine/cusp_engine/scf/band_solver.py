"""Follows the lowest eigenstates of one spin from each SCF step to the next."""

import numpy as np

from cusp_engine.eigensolvers.subspace import (
    Eigensolver,
    Goal,
    Spectrum,
    project_out,
    project_out_roughly,
    rayleigh_ritz,
)
from cusp_engine.kernels.records import LANES
from cusp_engine.scf.bands import Eigenstates
from cusp_engine.scf.core import FrozenCore, core_count
from cusp_engine.scf.guess import smooth_noise
from cusp_engine.scf.occupations import Channel
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import CalculationError
from cusp_engine.terms.hamiltonian import Hamiltonian

_NEGLIGIBLE = 1e-6  # The occupation that the highest band may have.
_MOST_EMPTY = 120  # Beyond twice the filled bands; only electrons that leave need so many.
# How much more error than the other states a frozen core may have. Their goal is a hundredth of the
# SCF's tolerance, so the core's stays a tenth.
_CORE_SLACK = 10
_DRIFT = 0.03  # In hartree: about how far an empty level can come down in one step.
_LEAST_WEIGHT, _UNWANTED = 1e-4, 1e-6  # Keep spare bands from straying, at little cost.
_SPARE = 2  # Bands above the last wanted one, without which that converges slowly.
_FINAL_STEPS = 60  # A limit only.


class BandSolver:
    """Keeps `count` bands, or more when the electrons need them, and holds the core while it can.

    It takes over `orbitals`, which may be more than `count` and need not be orthonormal.
    """

    def __init__(
        self, channel: Channel, eigensolver: Eigensolver, orbitals: Reals, count: int
    ) -> None:
        self.channel, self.eigensolver = channel, eigensolver
        self._orbitals, self._count = orbitals, count
        self._core: FrozenCore | None = None

    def solve(self, hamiltonian: Hamiltonian, error: float, steps: int) -> Eigenstates:
        """Until the errors, weighted about by occupation, add up to `error`; or for `steps`."""
        channel = self.channel
        core_error = self._core.error(hamiltonian, self._orbitals) if self._core else 0.0
        if core_error > _CORE_SLACK * error:
            self._core = None
        held = self._core.eigenvalues if self._core else np.zeros(0)

        def weigh(values: Reals) -> Reals:
            # An empty level matters as far as it could come down to the filled ones.
            above = np.maximum(values - values[max(channel.filled - len(held) - 1, 0)], 0)
            decay = max(2 * channel.width, _DRIFT)
            return np.asarray(channel.capacity * np.exp(-above / decay) + _LEAST_WEIGHT)

        while True:
            spectrum = self._improve(hamiltonian, Goal(weigh, error, steps), len(held))
            values = np.append(held, spectrum.values)
            if channel.fill(values).occupations[-1] < _NEGLIGIBLE:
                break
            if self._count > 2 * channel.filled + _MOST_EMPTY:
                raise CalculationError(
                    f"electrons spill over more than {self._count} levels, so the molecule does "
                    "not hold them; raise the charge, or lower the temperature"
                )
            self._add_bands(hamiltonian, max(LANES // 2, (self._count - channel.filled) // 2))
        shared = np.full(len(held), core_error / max(channel.capacity * len(held), 1))
        if not self._core and (count := core_count(values, channel)):
            own = self._orbitals[:count], values[:count]
            self._core = FrozenCore(hamiltonian, *own, channel.capacity)
        return Eigenstates(self._orbitals, values, np.append(shared, spectrum.errors), self._core)

    def complete(
        self, hamiltonian: Hamiltonian, states: Eigenstates, empty: int, error: float
    ) -> Eigenstates:
        """Bring the core's levels and the first `empty` ones up to date; energy needs neither."""
        wanted = slice(self.channel.filled, self.channel.filled + empty)
        if self._count < wanted.stop + _SPARE:
            self._add_bands(hamiltonian, wanted.stop + _SPARE - self._count)
        elif not self._core and states.errors[wanted].max(initial=0) < error:
            return states
        weights = np.full(self._count, _UNWANTED)
        weights[wanted], self._core = 1, None
        spectrum = self._improve(hamiltonian, Goal(lambda _: weights, error, _FINAL_STEPS), 0)
        return Eigenstates(self._orbitals, spectrum.values, spectrum.errors, None)

    def _add_bands(self, hamiltonian: Hamiltonian, count: int) -> None:
        noise = smooth_noise(hamiltonian.space, range(self._count, self._count + count))
        project_out(hamiltonian.team, noise, self._orbitals)
        self._orbitals, self._count = np.vstack([self._orbitals, noise]), self._count + count

    def _improve(self, hamiltonian: Hamiltonian, goal: Goal, held: int) -> Spectrum:
        """All bands but the first `held`."""
        images = hamiltonian(self._orbitals[held:])
        project_out_roughly(hamiltonian.team, images, self._orbitals[:held])
        spectrum = rayleigh_ritz(hamiltonian, self._orbitals[held:], images, self._count - held)
        self._count = held + len(spectrum.values)
        self._orbitals = self._orbitals[: self._count]
        return self.eigensolver.improve(hamiltonian, spectrum, self._orbitals, goal)
