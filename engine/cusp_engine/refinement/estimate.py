"""The parts of the error estimate, in hartree.

    basis = remainder |E(rung) - E(rung - 1)| + sum over atoms of (omitted + box + quadrature)

The step between two rungs shows what the polynomials still lack. It is blind to the enrichments
that both rungs omit, and it can vanish by chance, since a finer potential raises the energy while
finer orbitals lower it. So what the omitted enrichments would gain is counted apart.

The shares were fitted to cover the molecules of `benchmarks/run.py error_bars` at `standard`, a
quarter of them at `tight`, and NIST's closed-shell atoms at both.
"""

from collections.abc import Sequence

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.atoms.species import Species
from cusp_engine.refinement.ladder import Ladder
from cusp_engine.scf.bands import Bands
from cusp_engine.scf.loop import Step

# Of the last step. A light atom's error falls fivefold a rung, and a heavy one's more slowly at
# order 5. It falls only twofold for those from order 6 on, and for any on coarse cells or with the
# paper's short cutoffs to undo.
_REMAINDER, _SLOW_REMAINDER = 0.35, 1.0
_LIGHT_REMAINDER, _UP_TO_KRYPTON, _PAST_KRYPTON = 0.27, 0.5, 0.7
_ARGON, _KRYPTON = 18, 36
_LUCK = 8  # No rung gains so many times less than the one before it, but by chance.
# The shares of an atom's omitted significance, and of its tolerances, that stay in its energy.
_OMITTED_SHARE, _BOX_SHARE, _QUADRATURE_SHARE = 0.22, 1 / 2, 1 / 5
_WIDER_WHEN_COLD = 1.4  # Electrons that are lifted narrow the gap, as in NO and ClO.


def basis_error(ladder: Ladder, nuclei: Nuclei, rung: int, energies: Sequence[float]) -> float:
    """Of the last of the rungs' energies."""
    limits, steps = ladder.tolerances(rung), np.abs(np.diff(energies))
    floor = len(nuclei) * (_BOX_SHARE * limits.box + _QUADRATURE_SHARE * limits.quadrature)
    remainder = nuclei.each([_remainder(ladder, s, rung) for s in nuclei.species]).mean()
    omitted = nuclei.each([_omitted(s, limits.significance) for s in nuclei.species]).sum()
    step = max(steps[-1], steps[-2:].max() / _LUCK)
    return float(remainder * step + _OMITTED_SHARE * omitted + floor)


def _remainder(ladder: Ladder, species: Species, rung: int) -> float:
    if ladder.cutoff == "paper" or ladder.coarse:
        return _SLOW_REMAINDER
    light = species.charge <= _ARGON
    if ladder.cutoff == "none" or rung < (4 if light else 5):
        return _REMAINDER
    if light:
        return _LIGHT_REMAINDER
    if rung > 5:
        return _SLOW_REMAINDER
    return _UP_TO_KRYPTON if species.charge <= _KRYPTON else _PAST_KRYPTON


def _omitted(species: Species, least: float) -> float:
    """The significance of its enrichments below `least`. No bond excites a long list of them."""
    return min(float(species.significance[species.significance < least].sum()), least)


def thermal_energy(step: Step) -> float:
    """How far the occupations' temperature may raise the energy. That is less than kT S."""
    lifted = sum(map(_lifted, step.bands))
    return max(min(_WIDER_WHEN_COLD * lifted, step.total - step.free), 0.0)


def _lifted(bands: Bands) -> float:
    """The sum of occupation times level, less that with the lowest levels filled."""
    channel, levels = bands.levels.channel, np.sort(bands.energies)
    below = channel.capacity * np.arange(len(levels))
    cold = np.clip(channel.electrons - below, 0, channel.capacity)
    return float(bands.occupations @ bands.energies - cold @ levels)
