"""Fills one spin's eigenstates with electrons: freely, or restrained where the gap is small."""

import numpy as np

from cusp_engine.scf.bands import Bands, Eigenstates, Levels, gap
from cusp_engine.scf.occupations import Channel, fill
from cusp_engine.scf.restraint import Restraint
from cusp_engine.scf.symmetry import without_symmetry
from cusp_engine.space.enriched import Space
from cusp_engine.support.arrays import Reals

# In hartree. Levels seldom move by more than this in one step of the mixer.
_SMALL_GAP = 0.04
_VAGUE = 0.02  # The kT at which Fermi-Dirac occupations mimic those of overlapping atoms.
# What moving one electron within an atom costs, in hartree: about a screened Hubbard U. It falls
# with the molecule's diameter.
_STIFFNESS = 0.15


class Occupier:
    """Once it has a restraint, it keeps it. Its input is then part of what the mixer mixes."""

    def __init__(self, space: Space, channel: Channel, atoms: int, seed: int | None) -> None:
        """With a `seed`, the first restraint breaks the symmetry; each spin has another."""
        self._space, self._channel, self._seed = space, channel, seed
        self._stiffness = _STIFFNESS / float(np.cbrt(atoms))
        self._restraint: Restraint | None = None

    def continue_from(self, orbitals: Reals, levels: Levels) -> None:
        """Say how the input density occupies `orbitals`, which come from another basis."""
        if self._needs_restraint(levels):
            self._restraint = Restraint(orbitals, levels, self._stiffness, self._first_matrix)

    def occupy(self, states: Eigenstates) -> Bands:
        """In a step of the iteration. If the gap has become small, a restraint begins here."""
        channel, values = self._channel, states.eigenvalues
        filling = channel.fill(values)
        if self._needs_restraint(Levels(channel, values, filling)):
            vague = fill(values, channel.electrons, channel.capacity, max(channel.width, _VAGUE))
            start = Levels(channel, values, vague._replace(fermi_level=filling.fermi_level))
            self._restraint = Restraint(states.orbitals, start, self._stiffness, self._first_matrix)
        return self.occupy_again(states)

    def occupy_again(self, states: Eigenstates) -> Bands:
        """As in the last step. A restraint turns the orbitals near the Fermi level, in place."""
        channel, values = self._channel, states.eigenvalues
        levels, energies = Levels(channel, values, channel.fill(values)), values
        if self._restraint:
            filling, energies = self._restraint.occupy(
                self._space.team, states.orbitals, values, channel
            )
            levels = Levels(channel, values, filling)
        return Bands(states, levels, energies)

    def restrained(self) -> Reals:
        """(2, numbers): the restraint's input and output, scaled so that squares are energies."""
        if not self._restraint:
            return np.zeros((2, 0))
        both = np.array([self._restraint.input.ravel(), self._restraint.output.ravel()])
        return np.asarray(np.sqrt(self._stiffness) * both)

    def take_input(self, numbers: Reals) -> Reals:
        """Take the restraint's next input from the front of `numbers`, and return the rest."""
        if not self._restraint:
            return numbers
        shape = self._restraint.input.shape
        own, rest = np.split(numbers, [self._restraint.input.size])
        self._restraint.input = own.reshape(shape) / np.sqrt(self._stiffness)
        return rest

    def _first_matrix(self, orbitals: Reals, eigenvalues: Reals, occupations: Reals) -> Reals:
        if self._seed is None:
            return np.diag(occupations)
        return without_symmetry(self._space, orbitals, eigenvalues, occupations, self._seed)

    def _needs_restraint(self, levels: Levels) -> bool:
        return not self._restraint and self._channel.electrons > 0 and gap([levels]) < _SMALL_GAP
