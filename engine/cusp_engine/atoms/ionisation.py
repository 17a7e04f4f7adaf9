"""How the atoms of a highly charged molecule share its charge.

This only chooses the free ions that the calculation is built around. Its result does not depend on
them, so Slater's screening rules (doi:10.1103/PhysRev.36.57) and point charges are near enough.
"""

import math

import numpy as np

from cusp_engine.atoms.configurations import stripped
from cusp_engine.support.arrays import Integers, Reals

_EFFECTIVE_N = (1, 2, 3, 3.7, 4, 4.2, 4.3)
_SAME_1S, _SAME_GROUP, _NEXT_SHELL = 0.3, 0.35, 0.85  # What another electron screens.


def shared_charge(charges: Integers, positions: Reals, total: int) -> dict[int, float]:
    """For each element, the electrons that one of its atoms has lost; 0 if less than one.

    They go one by one, from the element where that costs least.
    """
    elements, kinds, counts = np.unique(charges, return_inverse=True, return_counts=True)
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    np.fill_diagonal(distances, np.inf)
    shares, lost = (kinds == np.arange(len(elements))[:, None]) / counts[:, None], 0 * counts
    for _ in range(total):
        pairs = zip(elements.tolist(), (elements - lost // counts).tolist(), strict=True)
        own = np.array([_ionisation_energy(z, left) for z, left in pairs])
        # A cloud is no point: it feels another ion at most as it would at its own radius.
        radii = (lost // counts + 1) / (2 * own)
        potentials = 1 / np.hypot(distances, radii[kinds, None]) @ (lost / counts)[kinds]
        lost[np.argmin(own + shares @ potentials)] += 1
    return {int(z): float(q * (q >= 1)) for z, q in zip(elements, lost / counts, strict=True)}


def _ionisation_energy(charge: int, electrons: int) -> float:
    return _energy(charge, electrons - 1) - _energy(charge, electrons) if electrons else math.inf


def _energy(charge: int, electrons: int) -> float:
    """Slater's, in hartree. The s and p shells of one n form a group."""
    groups: dict[tuple[int, int], float] = {}
    for (n, degree), count in sorted(stripped(charge, electrons).items()):
        groups[n, max(degree, 1)] = groups.get((n, max(degree, 1)), 0) + count
    energy = 0.0
    for (n, degree), count in groups.items():
        screening = (count - 1) * (_SAME_1S if n == 1 else _SAME_GROUP) + sum(
            inner * (_NEXT_SHELL if degree == 1 and group[0] == n - 1 else 1)
            for group, inner in groups.items()
            if group < (n, degree)
        )
        energy -= count * ((charge - screening) / _EFFECTIVE_N[n - 1]) ** 2 / 2
    return energy
