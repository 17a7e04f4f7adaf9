"""The configuration of a free ion, whose shells do not fill in the order of neutral atoms."""

import functools

import numpy as np

from cusp_engine.atoms.configurations import LETTERS, Shells, stripped
from cusp_engine.atoms.free_atom import solve_atom
from cusp_engine.support.arrays import Integers, Reals
from cusp_engine.xc import Functional

_EMPTY_ORBITALS = 3  # As many as a calculation has spare bands.


@functools.cache
def ion_configuration(charge: int, electrons: float) -> Shells:
    """That of lowest energy in the LDA, with its lowest empty shells; a bare nucleus has 1s."""
    if not electrons:
        return ((0.0,),)
    first, functional = stripped(charge, electrons), Functional.named("lda-vwn")
    own = [[first[n, k] for n, k in sorted(first) if k == degree] for degree in range(len(LETTERS))]
    own = own[: max(degree for _, degree in first) + 2]
    atom = solve_atom(charge, functional, shells=tuple((*counts, 0.0) for counts in own))
    while True:
        filled, room = atom.occupations.copy(), 4 * atom.degrees + 2 - atom.occupations
        source = np.where(filled > 0, atom.eigenvalues, -np.inf).argmax()
        target = np.where(room > 0, atom.eigenvalues, np.inf).argmin()
        if atom.eigenvalues[target] >= atom.eigenvalues[source]:
            break
        filled[[source, target]] += min(1, filled[source], room[target]) * np.array([-1, 1])
        trial = solve_atom(charge, functional, shells=_by_degree(atom.degrees, filled))
        if trial.energy >= atom.energy:
            break
        atom = trial
    kept = atom.occupations > 0
    for shell in np.argsort(atom.eigenvalues):
        if (2 * atom.degrees + 1)[kept & (atom.occupations == 0)].sum() < _EMPTY_ORBITALS:
            kept[shell] = True
    return _by_degree(atom.degrees[kept], atom.occupations[kept])


def _by_degree(degrees: Integers, occupations: Reals) -> Shells:
    return tuple(tuple(occupations[degrees == k].tolist()) for k in range(degrees.max() + 1))
