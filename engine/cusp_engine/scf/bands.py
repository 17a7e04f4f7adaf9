"""The orbitals of one spin channel, with their levels and occupations. Energies in hartree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cusp_engine.scf.core import FrozenCore
from cusp_engine.scf.occupations import Channel, Filling
from cusp_engine.space.density import orbital_density
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Eigenstates:
    """The lowest ones of a Hamiltonian, in ascending order."""

    orbitals: Reals
    """(bands, own rows). They are the solver's, which overwrites them in its next step."""
    eigenvalues: Reals
    errors: Reals
    """About how much too high each eigenvalue is."""
    core: FrozenCore | None
    """If the lowest bands are being held."""


@dataclass(frozen=True)
class Levels:
    """All that is known of a channel without its orbitals."""

    channel: Channel
    eigenvalues: Reals
    filling: Filling

    @property
    def occupations(self) -> Reals:
        return self.filling.occupations


@dataclass(frozen=True)
class Bands:
    """Occupied eigenstates."""

    states: Eigenstates
    levels: Levels
    energies: Reals
    """<orbital|H|orbital>: the eigenvalues, unless a restraint has mixed the orbitals."""

    @property
    def orbitals(self) -> Reals:
        return self.states.orbitals

    @property
    def occupations(self) -> Reals:
        return self.levels.occupations

    @property
    def unsolved(self) -> float:
        """What the eigenstates' errors add to the energy."""
        return float(self.occupations @ self.states.errors)

    @property
    def entropy_term(self) -> float:
        """kT S."""
        return self.levels.channel.width * self.levels.filling.entropy

    def energy(self, hamiltonian: Hamiltonian) -> float:
        """The sum of occupation times level."""
        core = self.states.core
        free = slice(core.count if core else 0, None)
        energy = float(self.occupations[free] @ self.energies[free])
        return energy + core.energy(hamiltonian) if core else energy

    def density(self, hamiltonian: Hamiltonian) -> Reals:
        """(parts, points)."""
        core = self.states.core
        free = slice(core.count if core else 0, None)
        with hamiltonian.watch.phase("density"):
            own = orbital_density(hamiltonian.basis, self.orbitals[free], self.occupations[free])
        return own + core.density if core else own


def highest_occupied(spins: Sequence[Levels]) -> float:
    return max(float(s.eigenvalues[s.channel.filled - 1]) for s in spins if s.channel.filled)


def lowest_unoccupied(spins: Sequence[Levels]) -> float:
    """A half-filled level counts as both."""
    return min(float(s.eigenvalues[s.channel.electrons // s.channel.capacity]) for s in spins)


def gap(spins: Sequence[Levels]) -> float:
    return max(lowest_unoccupied(spins) - highest_occupied(spins), 0.0)


def is_degenerate(energies: Reals, within: float) -> bool:
    """Whether any two are that close."""
    return bool((np.diff(np.sort(energies)) < within).any())
