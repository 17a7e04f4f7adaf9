"""What a user should know of a result, beyond its error estimate."""

from collections.abc import Iterator

import numpy as np

from cusp_engine.refinement.extremes import past_limits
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
    if not system.model.functional.has_exchange:
        yield (
            f"The functional {system.job.functional} has no exchange; if that was not meant, "
            "join one to it with '+', as in 'gga_x_pbe+gga_c_pbe'."
        )
    if system.field.any():
        yield from _field_warnings(ground)
    yield from _state_warnings(ground)
    yield from past_limits(system)
    if verdict.heat:
        yield (
            f"The occupations' temperature of {system.job.temperature:g} K raises energy.total by "
            f"up to {verdict.heat:.1e} hartree, which the error estimate does not cover; lower it."
        )
    if verdict.shortfall:
        yield (
            f"The accuracy asked for, {system.accuracy:.1e} hartree in all, was not reached: "
            f"{verdict.shortfall}, and {verdict.obstacle}."
        )


def _field_warnings(ground: GroundState) -> Iterator[str]:
    system, strength = ground.system, float(np.linalg.norm(ground.system.field))
    # Measured from the potential at the atom that is farthest downhill.
    level = (
        highest_occupied(ground.step.levels) - (system.nuclei.centres @ system.model.field).min()
    )
    # The width of a hydrogen-like level (Landau and Lifshitz, Quantum Mechanics, section 77).
    cube = max(-2 * level, 0.0) ** 1.5
    width = -8 * level * cube / strength * np.exp(-2 * cube / (3 * strength))
    if cube < 3 * strength or width > system.accuracy:
        yield (
            "The field is strong enough to pull electrons out of the molecule. The result is that "
            "of electrons held in a box, which the error estimate does not cover; use a weaker one."
        )
    if system.job.task == "relax" and ground.forces is not None:
        arms = system.positions - system.positions.mean(axis=0)
        whole = ground.forces.sum(axis=0), np.cross(arms, ground.forces).sum(axis=0)
        if not system.job.relax.fixed and np.abs(whole).max() > 2 * system.force_accuracy:
            yield (
                "The field pulls or turns the molecule as a whole. The relaxation has kept its "
                "place and orientation, so those forces remain."
            )


def _state_warnings(ground: GroundState) -> Iterator[str]:
    finding, job = ground.finding, ground.system.job
    free = ground.system.asked.molecule.multiplicity == "auto"
    if finding.multiplicity:
        if finding.multiplicity != job.multiplicity:
            kind = "higher-spin" if finding.multiplicity > job.multiplicity else "lower-spin"
            cure = f"use multiplicity {finding.multiplicity}" + ("" if free else ", or 'auto'")
        elif job.polarized:
            kind, cure = "polarised", "start a new job from this geometry"
        else:
            kind, cure = "spin-polarised", "use spin 'polarized'"
        yield (
            f"This is not the ground state: a {kind} state lies {1e3 * finding.gain:.1f} mHa "
            f"lower, which the error estimate does not cover; {cure}."
        )
    elif finding.doubt == "unconverged":
        yield (
            "The trial of another spin state did not converge, so a lower one may exist, which the "
            "error estimate does not cover; magnetic_moments tries a start of your own."
        )
    elif finding.doubt:
        yield (
            "The gap is so small that a polarised or higher-spin state may lie lower, which the "
            "error estimate does not cover. None was tried at this size; multiplicity 'auto' does."
        )
    elif not job.polarized and _shares_electrons(ground.step.bands[0]):
        yield (
            "A degenerate level is partly filled, and equal spins share it equally. A state that "
            "breaks that symmetry may lie lower; spin 'polarized' and multiplicity 'auto' find it."
        )


def _shares_electrons(bands: Bands) -> bool:
    """Whether a degenerate level is neither full nor empty."""
    partly = np.abs(bands.occupations / bands.levels.channel.capacity - 0.5) < 0.5 - _PARTLY
    return is_degenerate(bands.energies[partly], _DEGENERATE)
