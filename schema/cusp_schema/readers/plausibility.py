"""Signs that a valid geometry is not the one its author meant."""

import itertools
import math

from cusp_schema.elements import SYMBOLS
from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule, Vector
from cusp_schema.readers.periodic_table import COVALENT_RADII

# Distances as multiples of the sum of two covalent radii.
_BONDED = 1.32  # HeH+ has 1.31, and the pairs across thiophene's ring 1.35
_SQUEEZED = 0.68
_SINGLE_BOND = 0.92
# Multiple bonds to d and f metals are far shorter than their radii suggest, but never this short.
_SHORTEST_METAL_BOND = 1.55
_D_AND_F_METALS = {*SYMBOLS[20:30], *SYMBOLS[38:48], *SYMBOLS[56:80], *SYMBOLS[88:]}
_FAR_APART = 20.0
_NOBLE_GASES = {"He", "Ne", "Ar", "Kr", "Xe", "Rn"}


class _Geometry:
    """Positions in ångström, and each atom's neighbours within reach of a bond.

    The search ends at a `squeezed_pair`, since in a heap of atoms everything is a neighbour.
    """

    def __init__(self, molecule: Molecule, scale: float = 1.0) -> None:
        scale *= ANGSTROM_PER_BOHR
        self.species = molecule.species
        self.points = [(x * scale, y * scale, z * scale) for x, y, z in molecule.positions_bohr]
        self.radii = [COVALENT_RADII[symbol] for symbol in self.species]
        self.bonds: list[dict[int, float]] = [{} for _ in self.points]
        self.squeezed_pair: tuple[int, int] | None = None
        reach = 2 * _BONDED * max(self.radii)
        bins: dict[tuple[int, ...], list[int]] = {}
        for index, point in enumerate(self.points):
            home = tuple(math.floor(value / reach) for value in point)
            for cell in itertools.product(*((k - 1, k, k + 1) for k in home)):
                for other in bins.get(cell, ()):
                    distance = math.dist(point, self.points[other])
                    if distance < _BONDED * (usual := self.bond_length(index, other)):
                        self.bonds[index][other] = self.bonds[other][index] = distance
                        if distance < _SQUEEZED * usual and not self._metal_bond(index, other):
                            self.squeezed_pair = other, index
                            return
            bins.setdefault(home, []).append(index)

    def bond_length(self, first: int, second: int) -> float:
        return self.radii[first] + self.radii[second]

    def _metal_bond(self, first: int, second: int) -> bool:
        metal = {self.species[first], self.species[second]} & _D_AND_F_METALS
        return bool(metal) and self.bonds[first][second] >= _SHORTEST_METAL_BOND

    def label(self, index: int) -> str:
        return f"{index + 1} ({self.species[index]})"

    def directions(self, index: int) -> list[Vector]:
        x, y, z = self.points[index]
        ends = ((self.points[other], length) for other, length in self.bonds[index].items())
        return [
            ((a - x) / length, (b - y) / length, (c - z) / length) for (a, b, c), length in ends
        ]


def check(molecule: Molecule) -> list[str]:
    """Warnings about wrong units, a flat drawing or missing hydrogens."""
    if len(molecule.species) < 2:
        return []
    geometry = _Geometry(molecule)
    if scale := _check_scale(molecule, geometry):
        return [scale]
    return [warning for warning in (_check_flat(geometry), _check_hydrogens(geometry)) if warning]


def _check_scale(molecule: Molecule, geometry: _Geometry) -> str | None:
    if pair := geometry.squeezed_pair:
        first, second = pair
        advice = "Check the positions and their units."
        if molecule.units == "bohr":
            wider = _Geometry(molecule, 1 / ANGSTROM_PER_BOHR)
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
        smaller = _Geometry(molecule, ANGSTROM_PER_BOHR)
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


def _check_flat(geometry: _Geometry) -> str | None:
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


def _check_hydrogens(geometry: _Geometry) -> str | None:
    """A skeleton from a crystal or a drawing: no carbon has a hydrogen, and some have room."""
    carbons = [index for index, symbol in enumerate(geometry.species) if symbol == "C"]
    if any(geometry.species[other] == "H" for index in carbons for other in geometry.bonds[index]):
        return None
    if bare := [index for index in carbons if _has_room(geometry, index)]:
        return (
            f"Hydrogens may be missing: no carbon has one, and atom {geometry.label(bare[0])} "
            "has too few bonds. Only the atoms listed are computed."
        )
    return None


def _has_room(geometry: _Geometry, index: int) -> bool:
    bonds = geometry.bonds[index]
    if len(bonds) == 2:
        first, second = geometry.directions(index)
        return sum(a * b for a, b in zip(first, second, strict=True)) > math.cos(math.radians(140))
    return len(bonds) == 1 and all(
        length > _SINGLE_BOND * geometry.bond_length(index, other)
        or (geometry.species[other] == "C" and length > 1.32)
        for other, length in bonds.items()
    )
