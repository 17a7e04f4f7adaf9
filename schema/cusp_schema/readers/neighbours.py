"""Which atoms of a molecule are near enough to be bonded."""

import itertools
import math

from cusp_schema.elements import SYMBOLS
from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule, Vector
from cusp_schema.periodic_table import COVALENT_RADII

# Distances as multiples of the sum of two covalent radii.
_BONDED = 1.32  # HeH+ has 1.31, and the pairs across thiophene's ring 1.35
_SQUEEZED = 0.68
# Multiple bonds to d and f metals are far shorter than their radii suggest, but never this short.
_SHORTEST_METAL_BOND = 1.55
_D_AND_F_METALS = {*SYMBOLS[20:30], *SYMBOLS[38:48], *SYMBOLS[56:80], *SYMBOLS[88:]}


class Neighbours:
    """Positions in ångström, and each atom's neighbours within reach of a bond.

    The search ends at a `squeezed_pair`, since in a heap of atoms everything is a neighbour.
    """

    def __init__(self, molecule: Molecule, scale: float = 1.0) -> None:
        scale *= ANGSTROM_PER_BOHR
        self.species = molecule.species
        self.elements = set(self.species)
        self.indices = range(len(self.species))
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
                    if distance < _BONDED * (usual := self._bond_length(index, other)):
                        self.bonds[index][other] = self.bonds[other][index] = distance
                        if distance < _SQUEEZED * usual and not self._metal_bond(index, other):
                            self.squeezed_pair = other, index
                            return
            bins.setdefault(home, []).append(index)

    def stretch(self, first: int, second: int) -> float:
        """A bond's length, as a multiple of a single bond's."""
        return self.bonds[first][second] / self._bond_length(first, second)

    def _bond_length(self, first: int, second: int) -> float:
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
