"""Signs that a valid geometry is not the one its author meant."""

import itertools
import math

from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule, Vector
from cusp_schema.readers import hydrogens
from cusp_schema.readers.neighbours import Neighbours

_FAR_APART = 20.0
_NOBLE_GASES = {"He", "Ne", "Ar", "Kr", "Xe", "Rn"}


def check(molecule: Molecule, *, often_bare: bool = False) -> list[str]:
    """Warnings about wrong units, a flat drawing or missing hydrogens.

    With `often_bare`, the molecule comes from a format in which hydrogens are often left out.
    """
    geometry = Neighbours(molecule)
    if len(molecule.species) < 2:
        signs = []
    elif scale := _check_scale(molecule, geometry):
        signs = [scale]
    else:
        signs = list(filter(None, (_check_flat(geometry), hydrogens.check(molecule, geometry))))
    if often_bare and "H" not in geometry.elements and hydrogens.could_hold_more(geometry):
        signs.append(
            "There is no hydrogen, and files of this format often leave it out. Only the atoms "
            "listed are computed."
        )
    return signs


def _check_scale(molecule: Molecule, geometry: Neighbours) -> str | None:
    if pair := geometry.squeezed_pair:
        first, second = pair
        advice = "Check the positions and their units."
        if molecule.units == "bohr":
            wider = Neighbours(molecule, 1 / ANGSTROM_PER_BOHR)
            if all(wider.bonds) and not wider.squeezed_pair:
                advice = "In angstrom the bonds would be normal; if so, give the units as angstrom."
        return (
            f"Atoms {geometry.label(first)} and {geometry.label(second)} are only "
            f"{geometry.bonds[first][second]:.2f} Å apart, far closer than a bond. {advice}"
        )
    atoms, bonded = len(molecule.species), sum(map(bool, geometry.bonds))
    if bonded == atoms:
        return None
    if molecule.units == "angstrom" and not set(molecule.species) <= _NOBLE_GASES:
        smaller = Neighbours(molecule, ANGSTROM_PER_BOHR)
        # A large metal atom may seem bonded even when the lengths are nearly doubled.
        fits = all(smaller.bonds) and not smaller.squeezed_pair
        if fits or (not bonded and any(smaller.bonds)):
            return (
                f"Read in angstrom, {'not every' if bonded else 'no'} atom is bonded; in bohr "
                f"{'all' if fits else 'some'} would be. If the positions are in bohr, give the "
                "units as bohr (--units bohr)."
            )
    if bonded:
        return None
    if min(math.dist(geometry.points[0], point) for point in geometry.points[1:]) > _FAR_APART:
        return f"No atom is bonded, and some are over {_FAR_APART:g} Å apart. Check the units."
    return None


def _check_flat(geometry: Neighbours) -> str | None:
    for index, symbol in enumerate(geometry.species):
        if symbol in ("C", "N", "Si") and len(geometry.bonds[index]) == 4:
            triples = itertools.combinations(geometry.directions(index), 3)
            if all(abs(_volume(*triple)) < 0.02 for triple in triples):
                return (
                    f"Atom {geometry.label(index)} and its four neighbours lie in one plane, as "
                    "in a flat 2D drawing. Make 3D coordinates first, unless this is meant."
                )
    return None


def _volume(a: Vector, b: Vector, c: Vector) -> float:
    return sum(a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3))
