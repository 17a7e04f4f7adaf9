"""From a free atom to the tables of a Species."""

import contextlib
import functools

import numpy as np

from cusp_engine.atoms.configurations import Shells
from cusp_engine.atoms.cutoff import Cutoff, gentle_step
from cusp_engine.atoms.enrichment import REACH, Shell, enrichment_shells
from cusp_engine.atoms.free_atom import FreeAtom, solve_atom, spherical_xc
from cusp_engine.atoms.ion_shells import ion_configuration
from cusp_engine.atoms.species import knot_radii
from cusp_engine.support.arrays import Reals
from cusp_engine.support.cache import Arrays
from cusp_engine.xc import Functional
from cusp_engine.xc.closed_form import CLOSED_FORMS

# In the free atom's radius: where its compact stand-in starts to fade, the width of the bump that
# restores its charge, and where the free density of Hirshfeld's charges starts to fade. Any smooth
# choice gives the same energy; these keep the quadrature small.
_FADE, _BUMP, _FREE_FADE = 0.45, 0.4, 0.9
_KNOT_RATE, _KNOT_RATE_PER_CHARGE = 150.0, 15  # Knots for each unit of sqrt(r).
# Levels that differ by more than this logarithm are of an atom that is barely bound, or of a
# potential so rough that it holds spurious states.
_ALIKE = 0.7
_PAPER_SPAN = 15.0  # In bohr: the paper's cutoffs end within it.
# The shares of an integral's error that reach the energy, since the free atom's own is subtracted.
# They are empirical, tuned with the ladder's tolerances (refinement/ladder.py).
_XC_SHARE, _VALENCE_SHARE, _COUPLING_SHARE = 0.05, 0.3, 0.02
_NORM_SHARE, _OVERLAP_SHARE = 0.03, 0.01
_RESPONSE_ELECTRONS = 3.0  # What a response counts as holding; it is already of its typical size.
_EMPTY_ELECTRONS = 0.5  # And an ion's empty shell, which bonds may fill.


@functools.cache
def _smooth_atom(charge: int, gradient: bool, shells: Shells | None) -> FreeAtom:
    return solve_atom(charge, _smooth_functional(gradient), shells=shells)


def _smooth_functional(gradient: bool) -> Functional:
    return Functional.named("pbe" if gradient else "lda-vwn")


def _free_atom(charge: int, functional: Functional, shells: Shells | None) -> FreeAtom:
    """In the job's functional, for the core's sake; or in a smooth one, where that will not do.

    The common LDAs differ too little to matter, and Perdew and Zunger's jumps at rs = 1.
    """
    smooth = _smooth_atom(charge, functional.gradient, shells)
    if functional.names not in CLOSED_FORMS:
        with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            atom = solve_atom(charge, functional, _smooth_functional(functional.gradient), shells)
            if np.abs(np.log(np.abs(atom.eigenvalues / smooth.eigenvalues))).max() < _ALIKE:
                return atom
    return smooth


def tabulate(charge: int, functional: Functional, cutoff: Cutoff, lost: float) -> Arrays:
    """The fields of a Species."""
    filling = ion_configuration(charge, charge - lost) if lost else None
    atom = _free_atom(charge, functional, filling)
    uncharged = _smooth_atom(charge, functional.gradient, None) if lost else atom
    mesh, radius = atom.mesh, atom.radius
    rate = _KNOT_RATE + _KNOT_RATE_PER_CHARGE * charge
    span = max(uncharged.radius, _PAPER_SPAN if cutoff == "paper" else REACH)
    knots = knot_radii(rate, int(rate * np.sqrt(span)) + 8)
    # All is evaluated at the knots, for tables, and at the quadrature's radii, for integrals.
    radii, count = np.concatenate([knots, mesh.radii]), len(knots)
    volumes = 4 * np.pi * mesh.radii**2 * mesh.weights

    def table(functions: Reals) -> Reals:
        return _unbiased(np.moveaxis(functions[..., :count], -1, 0))

    shells = list(enrichment_shells(atom, _smooth_atom(charge, False, filling), cutoff, radii))
    if cutoff == "none":
        shells = [s._replace(compact=0 * s.compact, reach=0.0, fitted=True) for s in shells]
    step = gentle_step(radii, _FADE * radius, radius)
    density = _compact_density(shells, atom.occupations, radii, step, radius, volumes)
    valence = _compact_density(shells, atom.valence, radii, step, radius, volumes)
    hartree = mesh.coulomb(4 * np.pi * mesh.radii**2 * density[0, count:], radii)
    screened = (hartree - (charge - lost) / radii) * (radii < radius)
    potential = screened - lost / radii
    slope = mesh.interpolate(mesh.radii * hartree[count:], radii, 1)
    field = (charge - lost + radii * (slope - hartree)) * (radii < radius)
    free = (mesh.table(radii) @ uncharged.orbitals) ** 2 @ uncharged.occupations / radii**2
    free *= gentle_step(radii, _FREE_FADE * uncharged.radius, uncharged.radius)[0] / (4 * np.pi)
    xc = spherical_xc(functional, *density)[0]
    orbital_terms = np.array(
        [
            filled / (4 * np.pi) * (2 * s.whole[0] - s.compact[0])
            * (s.compact[2] / radii - level * s.compact[0])
            for s, filled, level in zip(shells, atom.occupations, atom.eigenvalues, strict=False)
        ]
    )  # fmt: skip
    orbital = orbital_terms.sum(axis=0)
    own_terms = _XC_SHARE * xc, _VALENCE_SHARE * valence[0] * potential
    tests = np.array([*own_terms, *_tests(atom, shells, radii, volumes)])
    shells.sort(key=lambda shell: -shell.reach)
    compact = np.array([shell.compact for shell in shells])
    norms = np.sqrt(compact[:, 0, count:] ** 2 @ volumes / (4 * np.pi))
    remainders = [(s.whole[0] - s.compact[0]) * step[0] * s.fitted for s in shells]
    neutral = [
        radii * screened,
        *density,
        *valence,
        radii * orbital,
        radii * xc,
        field,
        (field + lost) * density[0],
        free,
    ]
    fields = {
        "knot_rate": rate,
        "radius": radius,
        "empty_radius": _empty_radius(atom),
        "scale": atom.scale,
        "highest_level": atom.highest_level,
        "valence_electrons": atom.valence.sum(),
        "self_energy": (density[0] * hartree)[count:] @ volumes / 2,
        "integrals": np.array([density[0] * potential, orbital, xc])[:, count:] @ volumes,
        "attraction": -charge * (density[0] / radii)[count:] @ volumes,
        "neutral": table(np.array(neutral)),
        "degrees": [shell.degree for shell in shells],
        "reach": [shell.reach for shell in shells],
        "significance": [shell.significance for shell in shells],
        "amplitudes": norms,
        "radial": table(compact / np.maximum(norms, 1e-300)[:, None, None]).transpose(2, 0, 1),
        "remainder": table(np.array(remainders)),
        "tests": table(radii * tests),
        "test_integrals": tests[:, count:] @ volumes,
    }
    return {name: np.array(value, order="C") for name, value in fields.items()}


def _empty_radius(atom: FreeAtom) -> float:
    levels = np.where(atom.occupations == 0, atom.eigenvalues, np.inf)
    return 0.0 if atom.occupations.all() else atom.radius_of(1.0 * (levels == levels.min()))


def _unbiased(values: Reals) -> Reals:
    """A table whose cubic interpolant has no mean error: that is 11/720 of the 4th difference."""
    table = values.copy()
    table[2:-2] += 11 / 720 * np.diff(values, 4, axis=0)
    table[-4:] = 0
    return table


def _compact_density(
    shells: list[Shell],
    occupations: Reals,
    radii: Reals,
    step: tuple[Reals, Reals, Reals],
    radius: float,
    volumes: Reals,
) -> Reals:
    """The shells' density and its slope, faded out by `step`; a broad bump restores the charge."""
    values, slopes = (np.array([s.whole[k] for s in shells[: len(occupations)]]) for k in (0, 1))
    free = occupations @ np.array([values**2, 2 * values * slopes]) / (4 * np.pi)
    width = _BUMP * radius
    bump = np.exp(-((radii / width) ** 2)) * np.array([1 + 0 * radii, -2 * radii / width**2])
    charges = (step[0] * np.array([free[0], bump[0]]))[:, -len(volumes) :] @ volumes
    value, slope = free + (occupations.sum() - charges[0]) / charges[1] * bump
    return np.array([step[0] * value, step[0] * slope + step[1] * value])


def _tests(atom: FreeAtom, shells: list[Shell], radii: Reals, volumes: Reals) -> list[Reals]:
    """Integrands of each enrichment, at the size at which their errors would reach the energy."""
    tests = []
    for index, shell in enumerate(shells):
        value, kinetic = shell.compact[0], shell.compact[2] / radii
        occupied = index < len(atom.occupations)
        filled = (atom.occupations[index] or _EMPTY_ELECTRONS) if occupied else _RESPONSE_ELECTRONS
        if shell.fitted or (occupied and atom.valence[index]):
            tests += [
                _VALENCE_SHARE * filled / (4 * np.pi) * value * kinetic,
                _COUPLING_SHARE * np.sqrt(filled) * kinetic,
            ]
        else:
            # A core shell's energy terms cancel point by point. Its norm and its overlaps do not.
            depth = -atom.eigenvalues[index]
            overlap = _OVERLAP_SHARE * abs(value[-len(volumes) :] @ volumes)
            tests += [
                _NORM_SHARE * filled / (4 * np.pi) * np.sqrt(depth) * value**2,
                depth * overlap * value,
            ]
    return tests
