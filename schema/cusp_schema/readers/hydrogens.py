"""Missing hydrogens, told from the count of electrons and from the gaps that they leave."""

import itertools
import math

from cusp_schema.molecule import Molecule
from cusp_schema.readers.neighbours import Neighbours

_HALOGENS = {"F", "Cl", "Br", "I"}
_NON_METALS = {"H", "B", "C", "N", "O", "Si", "P", "S", "Ge", "As", "Se", "Te", *_HALOGENS}
_VALENCES = {"B": 3, "C": 4, "N": 3, "O": 2}
# Lengths as multiples of the sum of two covalent radii.
_SINGLE_BOND = 0.92
_TRIPLE_BOND = 0.84  # those of CO2 too
_AMINE_BOND = 0.96  # pyrrole's are shorter
# In ångström. C≡C, C=O and C=N are shorter; those of ethylene, an acid's OH and an amide are not.
_SHORTEST_TO_CARBON = 1.31
# In degrees. The three angles add up to 328 at a tetrahedral atom, and to 348 in C60.
_BENT = 140
_PYRAMIDAL = 340
# A carbene or a benzyne has two gaps, although it is a neutral singlet.
_PAIRED_GAPS = 2


def check(molecule: Molecule, neighbours: Neighbours) -> str | None:
    """A stated charge or multiplicity accounts for as many gaps as an ion or a radical has."""
    gaps = {index: count for index in neighbours.indices if (count := _gaps(neighbours, index))}
    stated = bool(molecule.charge or molecule.multiplicity or molecule.magnetic_moments)
    unpaired = molecule.starting_multiplicity - 1
    allowed = abs(molecule.charge) + unpaired + _PAIRED_GAPS if stated else 0
    hydrogens = [index for index in neighbours.indices if neighbours.species[index] == "H"]
    # A hydrogen that is being pulled away leaves a gap, but is not missing.
    loose = sum(not neighbours.bonds[index] for index in hydrogens)
    elements = set(molecule.species)
    organic = elements <= _NON_METALS and elements & {"C", "H"} and elements != {"H"}
    if sum(gaps.values()) > allowed + loose:
        sign = f"atom {neighbours.label(min(gaps))} has too few bonds"
    elif unpaired and organic and not stated:
        sign = "the number of electrons is odd"
    else:
        return None
    cure = "" if stated else " If this is a radical or an ion, give its multiplicity or charge."
    return f"Hydrogens may be missing: {sign}. Only the atoms listed are computed.{cure}"


def could_hold_more(neighbours: Neighbours) -> bool:
    """Whether some B, C, N or O has neither all its neighbours nor a multiple bond."""

    def is_multiple(index: int, other: int) -> bool:
        carbon = "C" in (neighbours.species[index], neighbours.species[other])
        return neighbours.stretch(index, other) < (_TRIPLE_BOND if carbon else _SINGLE_BOND)

    return any(
        len(bonds) < _VALENCES.get(symbol, 0) and not any(is_multiple(index, k) for k in bonds)
        for index, (symbol, bonds) in enumerate(
            zip(neighbours.species, neighbours.bonds, strict=True)
        )
    )


def _gaps(neighbours: Neighbours, index: int) -> int:
    """The fewest hydrogens that would complete an atom, by its bonds' lengths and angles."""
    symbol, bonds = neighbours.species[index], neighbours.bonds[index]
    partners = {neighbours.species[other] for other in bonds}
    # Bare clusters of silicon, and small cages of carbon, have angles of every kind.
    hydride = "H" in neighbours.elements
    if not bonds or (symbol == "Si" and not hydride):
        return 0
    shortest = min(neighbours.stretch(index, other) for other in bonds)
    long_to_carbon = partners == {"C"} and min(bonds.values()) > _SHORTEST_TO_CARBON
    match symbol, len(bonds):
        case "C" | "Si", 1:
            return 3 if shortest > _SINGLE_BOND else 2 * long_to_carbon
        case "C" | "Si", 2:
            return _angle_sum(neighbours, index) < _BENT
        case "C" | "Si", 3 if partners <= _NON_METALS and (hydride or partners != {"C"}):
            return _angle_sum(neighbours, index) < _PYRAMIDAL
        case "N" | "O", 1 if long_to_carbon or partners == {"H"}:
            return _VALENCES[symbol] - 1
        case "N", 2 if partners <= {"C", "H"}:
            return shortest > _AMINE_BOND
    return 0


def _angle_sum(neighbours: Neighbours, index: int) -> float:
    pairs = itertools.combinations(neighbours.directions(index), 2)
    return sum(math.degrees(2 * math.asin(min(1, math.dist(a, b) / 2))) for a, b in pairs)
