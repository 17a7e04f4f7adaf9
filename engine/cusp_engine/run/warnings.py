"""What a user should know of a result, beyond its error estimate."""

from collections.abc import Iterator

import numpy as np

from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.scf.bands import Bands, highest_occupied, is_degenerate
from cusp_schema.elements import SYMBOLS

_HEAVIEST_LIGHT = 36  # Krypton. Past it, relativity moves bond lengths by more than functionals do.
_DEGENERATE = 5e-4  # In hartree; the mesh splits a level by less.
_PARTLY = 0.05  # A level with this share of electrons and of holes is neither full nor empty.


def warnings(ground: GroundState) -> Iterator[str]:
    system, verdict, highest = ground.system, ground.verdict, highest_occupied(ground.step.levels)
    species = system.nuclei.species
    if heavy := [SYMBOLS[s.charge - 1] for s in species if s.charge > _HEAVIEST_LIGHT]:
        yield (
            f"The model is non-relativistic, which is poor for {', '.join(heavy)}: "
            "the error estimate does not cover that."
        )
    if highest > 0:
        yield (
            f"The highest occupied level is unbound ({highest:+.4f} Ha), as is common "
            "for anions with these functionals: the result is that of electrons held in a box."
        )
    if any(map(_shares_electrons, ground.step.bands)):
        yield (
            "Several levels at the Fermi level are partly filled, as the molecule's symmetry "
            "suggests. A state that breaks it may lie some mHa lower, which the error estimate "
            "does not cover; a slightly distorted geometry can find it."
        )
    if verdict.shortfall:
        yield (
            f"The accuracy asked for, {system.accuracy:.1e} hartree in all, was not reached: "
            f"{verdict.shortfall}, and {verdict.obstacle}."
        )


def _shares_electrons(bands: Bands) -> bool:
    """Whether a degenerate level is neither full nor empty."""
    partly = np.abs(bands.occupations / bands.levels.channel.capacity - 0.5) < 0.5 - _PARTLY
    return is_degenerate(bands.energies[partly], _DEGENERATE)
