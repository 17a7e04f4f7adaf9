"""Which molecules are too highly charged, or too compressed, for the basis of ordinary ones.

The engine and the cost model both follow these rules. The constants are empirical, from diatomic
molecules against a solver in spheroidal coordinates (docs/accuracy.md).
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cusp_schema.elements import SYMBOLS
from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.periodic_table import COVALENT_RADII

USUAL_CELL = 2.0  # In bohr.
# Around small ions and compressed atoms, cells are so much wider for each bohr from the nucleus,
# which makes each 2.5 times the last.
GRADED_SLOPE = 0.9

_PERIOD_ENDS = (2, 10, 18, 36, 54, 86)
# By period, in bohr: about half its shortest bond, as in H2, NO+, P2, Cr2, Mo2, W2 and U2.
_LEAST_RADII = (0.7, 1.0, 1.6, 1.55, 1.8, 1.9, 2.0)
_SMALL_CELLS = 0.75  # Of two atoms' least radii. Down to here, higher orders alone converge.
# Atoms are compressed within so much of their least radii, or of their covalent ones. The multiple
# bond of V2 has 0.58 of those.
_OF_LEAST, _OF_COVALENT = 0.9, 0.55
# A compressed pair's cells: over its distance, and at least in 1s radii of the united atom.
_PER_DISTANCE, _PER_UNITED_ATOM = 0.5, 1.2

_LEAST = {z: _LEAST_RADII[bisect.bisect_left(_PERIOD_ENDS, z)] for z in range(1, len(SYMBOLS) + 1)}
_CLOSE = {
    z: max(_OF_LEAST * least, _OF_COVALENT * COVALENT_RADII[SYMBOLS[z - 1]] / ANGSTROM_PER_BOHR)
    for z, least in _LEAST.items()
}


class ClosePair(NamedTuple):
    """Two atoms that are nearer than in any bond."""

    atoms: tuple[int, int]
    distance: float
    """In bohr."""
    scale: float
    """Of the cells around them, over the usual size; 1 where that will do."""


def is_highly_charged(molecule: Molecule) -> bool:
    """Whether it lacks two electrons or more, and at least one an atom."""
    return molecule.charge >= max(2, len(molecule.species))


def finest_cell(size: float) -> float:
    """The width to grade from at a nucleus, for the first cell to come out `size` wide."""
    return size * GRADED_SLOPE / math.expm1(GRADED_SLOPE)


def close_pairs(
    charges: Sequence[int], positions: Sequence[Sequence[float]]
) -> Iterator[ClosePair]:
    """Found in a sweep along the longest axis; positions are in bohr."""
    radii = [_CLOSE[z] for z in charges]
    columns = list(zip(*positions, strict=True))
    along, largest = max(columns, key=lambda values: max(values) - min(values)), max(radii)
    order = sorted(range(len(charges)), key=along.__getitem__)
    ordered = sorted(along)
    for place, one in enumerate(order):
        here, radius = positions[one], radii[one]
        for other in order[place + 1 : bisect.bisect(ordered, along[one] + radius + largest)]:
            if (distance := math.dist(here, positions[other])) < radius + radii[other]:
                scale = _scale(charges[one], charges[other], distance)
                yield ClosePair((one, other), distance, scale)


def compression_scales(pairs: Sequence[ClosePair], atoms: int) -> list[float]:
    """For each atom, the least scale among its pairs."""
    scales = [1.0] * atoms
    for pair in pairs:
        for atom in pair.atoms:
            scales[atom] = min(scales[atom], pair.scale)
    return scales


def _scale(first: int, second: int, distance: float) -> float:
    if distance >= _SMALL_CELLS * (_LEAST[first] + _LEAST[second]):
        return 1.0
    return max(_PER_DISTANCE * distance, _PER_UNITED_ATOM / (first + second)) / USUAL_CELL
