"""Occupations near the Fermi level, restrained to those of the input density.

Fermi-Dirac occupations jump when a level moves by a few kT, although the charge that they move
would push the level back. A restraint gives them that stiffness in advance. With P the density
matrix and A its part on a fixed set of orbitals near the Fermi level, they minimise

    tr(P H) - kT S(P) + stiffness |A(P) - A_input|^2 / 2.

A_input is mixed along with the density, so the last term vanishes at self-consistency.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cusp_engine.parallel.team import Team
from cusp_engine.scf.bands import Levels
from cusp_engine.scf.occupations import Channel, Filling
from cusp_engine.support.arrays import Reals

# In hartree from the Fermi level: the orbitals that are restrained, and those that may mix in.
_RESTRAINED, _RESPONDING = 0.1, 0.3
_NEWTON_STEPS, _SOLVED = 100, 1e-8  # A limit only; and the dual's slope at the end, in electrons.
_BACKTRACK, _ARMIJO = 0.4, 0.1  # The usual line search: its factor, and the gain that suffices.


class Restraint:
    def __init__(
        self,
        orbitals: Reals,
        start: Levels,
        stiffness: float,
        matrix: Callable[[Reals, Reals, Reals], Reals],
    ) -> None:
        """`start`: about how the input density occupies these orbitals.

        `matrix` gives the first A from the restrained orbitals, their levels and their occupations.
        """
        near = np.abs(start.eigenvalues - start.filling.fermi_level) < _RESTRAINED
        self._orbitals, self.stiffness = orbitals[near], stiffness
        self.input = self.output = matrix(
            self._orbitals, start.eigenvalues[near], start.occupations[near]
        )

    def occupy(
        self, team: Team, orbitals: Reals, values: Reals, channel: Channel
    ) -> tuple[Filling, Reals]:
        """Turn eigenstates into the natural orbitals of P; return their filling and energies."""
        first = int(np.searchsorted(values, values[channel.filled - 1] - _RESPONDING))
        overlaps = team.sum(orbitals[first:] @ self._orbitals.T)
        rest = replace(channel, electrons=channel.electrons - channel.capacity * first)
        own = values[first:], overlaps, rest
        filling, turn, self.output = team.agree(lambda: self._minimise(*own), len(overlaps))
        orbitals[first:] = turn.T @ orbitals[first:]
        occupations = np.append(np.full(first, float(channel.capacity)), filling.occupations)
        energies = np.append(values[:first], values[first:] @ turn**2)
        return filling._replace(occupations=occupations), energies

    def _minimise(
        self, values: Reals, overlaps: Reals, channel: Channel
    ) -> tuple[Filling, Reals, Reals]:
        """Newton's method on the concave dual, in the shift M = stiffness (A - A_input)."""

        def evaluate(shift: Reals) -> tuple[float, Reals, Filling, Reals, Reals]:
            levels, turn = np.linalg.eigh(np.diag(values) + overlaps @ shift @ overlaps.T)
            filling = channel.fill(levels)
            dual = filling.occupations @ levels - channel.width * filling.entropy
            dual -= np.vdot(shift, self.input + shift / (2 * self.stiffness))
            return float(dual), shift, filling, levels, turn

        best = evaluate(np.zeros_like(self.input))
        for _ in range(_NEWTON_STEPS):
            dual, shift, filling, levels, turn = best
            parts, occupations = turn.T @ overlaps, filling.occupations
            output = (parts.T * occupations) @ parts
            slope = output - self.input - shift / self.stiffness
            if np.abs(slope).max(initial=0) < _SOLVED:
                break
            step = _newton_step(slope, parts, levels, occupations, channel, self.stiffness)
            for size in _BACKTRACK ** np.arange(20):
                best = evaluate(shift + size * step)
                if best[0] >= dual + _ARMIJO * size * np.vdot(slope, step) - 1e-14:
                    break
        return filling, turn, output


def _newton_step(
    slope: Reals,
    parts: Reals,
    levels: Reals,
    occupations: Reals,
    channel: Channel,
    stiffness: float,
) -> Reals:
    """Solve (response + 1 / stiffness) step = slope by conjugate gradients."""
    softness = occupations * (1 - occupations / channel.capacity) / channel.width
    gaps = levels[:, None] - levels
    close = np.abs(gaps) < 1e-4 * channel.width
    response = (occupations - occupations[:, None]) / np.where(close, 1, gaps)
    response = np.where(close, softness, response)
    step, rest, direction = 0 * slope, slope, slope
    for _ in range(50):
        change = response * (parts @ direction @ parts.T)
        # The Fermi level moves to keep the count.
        change -= np.diag(softness) * np.trace(change) / (softness.sum() + 1e-30)
        image = parts.T @ change @ parts + direction / stiffness
        square = np.vdot(rest, rest)
        length = square / np.vdot(direction, image)
        step, rest = step + length * direction, rest - length * image
        if np.vdot(rest, rest) < 1e-6 * np.vdot(slope, slope):
            break
        direction = rest + np.vdot(rest, rest) / square * direction
    return step
