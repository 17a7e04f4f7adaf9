"""The charge and the spin of a molecule that is given in fragments."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

_MOST_COUPLED = 12  # open shells whose 2^n orientations are tried
# The d and f blocks, as ranges of atomic numbers.
_MAGNETIC = frozenset((*range(21, 30), *range(39, 48), *range(57, 80), *range(89, 93)))


class Fragment(NamedTuple):
    """Some atoms, counted from 0. A negative multiplicity means that their spin is down."""

    atoms: Sequence[int]
    charge: int | None = None
    multiplicity: int | None = None


def high_spin(protons: Sequence[int], fragments: Sequence[Fragment], charge: int) -> int:
    """The multiplicity with all fragments' spins parallel, by qcelemental's rules.

    A fragment without a multiplicity has its lowest. The charge that the fragments' own leave
    over goes to the first fragment that has none stated and can take it.
    """
    nuclear = [sum(protons[atom] for atom in part.atoms) for part in fragments]
    stated = [total - (part.charge or 0) for total, part in zip(nuclear, fragments, strict=True)]
    left = charge - sum(part.charge or 0 for part in fragments)

    def fits(part: Fragment, electrons: int) -> bool:
        unpaired = abs(part.multiplicity) - 1 if part.multiplicity else electrons % 2
        return unpaired <= electrons and (electrons - unpaired) % 2 == 0

    takers = [
        index
        for index, part in enumerate(fragments)
        if part.charge is None and fits(part, stated[index] - left)
    ]
    # One whose stated multiplicity needs the charge comes before one that can do without.
    takers.sort(key=lambda index: fits(fragments[index], stated[index]))
    if takers:
        stated[takers[0]] -= left
    return 1 + sum(
        abs(part.multiplicity) - 1 if part.multiplicity else electrons % 2
        for part, electrons in zip(fragments, stated, strict=True)
    )


def spins(fragments: Sequence[Fragment]) -> list[int]:
    """Each fragment's stated spin-up minus spin-down electrons."""
    stated = (part.multiplicity or 1 for part in fragments)
    return [value - 1 if value > 0 else value + 1 for value in stated]


def coupled_moments(
    protons: Sequence[int], fragments: Sequence[Fragment], multiplicity: int
) -> list[float] | None:
    """A moment for each atom, with whole fragments turned over until they give the multiplicity.

    None if no way of turning them does. A fragment's spin goes to its d- and f-block atoms or,
    without any, to all its atoms, in proportion to their nuclear charges.
    """
    open_shells = [(p.atoms, s) for p, s in zip(fragments, spins(fragments), strict=True) if s]
    orientations = itertools.product((1, -1), repeat=len(open_shells))
    for signs in itertools.islice(orientations, 2**_MOST_COUPLED):
        turned = [(atoms, s * sign) for (atoms, s), sign in zip(open_shells, signs, strict=True)]
        if turned and abs(sum(spin for _, spin in turned)) + 1 == multiplicity:
            moments = [0.0] * len(protons)
            for atoms, spin in turned:
                carriers = [atom for atom in atoms if protons[atom] in _MAGNETIC] or atoms
                total = sum(protons[atom] for atom in carriers)
                for atom in carriers:
                    moments[atom] = spin * protons[atom] / total
            return moments
    return None
