"""A molecule with one bond stretched."""

import math
from typing import Any

from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.readers.periodic_table import COVALENT_RADII
from cusp_schema.study import Scan

_BONDED = 1.3
"""Atoms are bonded within this multiple of the sum of their covalent radii."""
_IN_ANGSTROM = {"angstrom": 1.0, "bohr": ANGSTROM_PER_BOHR}


class Stretcher:
    """Moves one side of a bond rigidly along it."""

    def __init__(self, molecule: Molecule, scan: Scan) -> None:
        """Raises ValueError if the molecule lacks one of the scan's atoms."""
        count = len(molecule.species)
        if (highest := max(*scan.atoms, *(scan.moving or ()))) >= count:
            raise ValueError(
                f"scan: there is no atom {highest}; the atoms are counted from 0 to {count - 1}"
            )
        first, second = scan.atoms
        self._positions = molecule.positions
        self._ends = molecule.positions[first], molecule.positions[second]
        self._scale = _IN_ANGSTROM[scan.units] / _IN_ANGSTROM[molecule.units]
        chosen = _far_side(molecule, first, second) if scan.moving is None else scan.moving
        self._moving = {second, *chosen}

    def positions(self, distance: float) -> list[Any]:
        """In the molecule's own units."""
        growth = distance * self._scale / math.dist(*self._ends) - 1
        shift = [(end - start) * growth for start, end in zip(*self._ends, strict=True)]
        return [
            [x + dx for x, dx in zip(atom, shift, strict=True)] if index in self._moving else atom
            for index, atom in enumerate(self._positions)
        ]


def _far_side(molecule: Molecule, first: int, second: int) -> set[int]:
    """The atoms joined to the second other than through the first; none in a ring."""
    reach = _BONDED / _IN_ANGSTROM[molecule.units]
    radii = [reach * COVALENT_RADII[symbol] for symbol in molecule.species]
    positions = molecule.positions
    side, pending = {second}, [second]
    while pending:
        atom = pending.pop()
        bonded = {
            other
            for other, position in enumerate(positions)
            if other not in side
            and (atom, other) != (second, first)
            and math.dist(positions[atom], position) < radii[atom] + radii[other]
        }
        if first in bonded:
            return set()
        side |= bonded
        pending += bonded
    return side
