"""Small molecules on analytic surfaces, whose minima and saddles are known exactly."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from ase import Atoms

from cusp_schema.coordinates import measure


def value(positions, chain):
    """In bohr or radians, by ASE."""
    atoms = Atoms(positions=positions)
    if len(chain) == 2:
        return atoms.get_distance(*chain)
    return np.radians(atoms.get_angle(*chain) if len(chain) == 3 else atoms.get_dihedral(*chain))


@dataclass
class Surface:
    species: str
    terms: list
    """Pairs of a chain of atoms and the energy as a function of its coordinate."""

    def energy(self, positions):
        points = np.reshape(positions, (-1, 3)).tolist()
        return sum(term(measure([points[atom] for atom in chain])) for chain, term in self.terms)

    def forces(self, positions):
        steps = 1e-5 * np.eye(positions.size).reshape(-1, *positions.shape)
        slopes = [self.energy(positions - step) - self.energy(positions + step) for step in steps]
        return np.reshape(slopes, positions.shape) / 2e-5


def centre(atom, neighbours, lengths, degrees):
    """Morse bonds, and bends that are smooth through 180°."""
    cosine = np.cos(np.radians(degrees))
    bonds = [
        ((atom, other), lambda r, length=length: 0.17 * (1 - np.exp(length - r)) ** 2)
        for other, length in zip(neighbours, lengths, strict=False)
    ]
    if degrees == 180:
        return [*bonds, ((neighbours[0], atom, neighbours[1]), lambda a: 0.17 * (1 + np.cos(a)))]
    bends = [
        ((first, atom, last), lambda a: 0.07 * (np.cos(a) - cosine) ** 2)
        for first, last in combinations(neighbours, 2)
    ]
    return bonds + bends


def ring(count, radius, height, turn=0.0):
    angles = np.radians(turn) + 2 * np.pi * np.arange(count) / count
    return [[radius * np.cos(angle), radius * np.sin(angle), height] for angle in angles]


def ethane(turn):
    """With the methyl groups `turn` degrees from eclipsed."""
    return np.array([[0, 0, 0], [0, 0, 2.8], *ring(3, 1.9, -0.7), *ring(3, 1.9, 3.5, turn)])


ETHANE_BARRIER = 0.0046
WATER = Surface("O H H", centre(0, [1, 2], [1.8, 1.8], 104.5))
CARBON_DIOXIDE = Surface("C O O", centre(0, [1, 2], [2.2, 2.2], 180))
AMMONIA = Surface("N H H H", centre(0, [1, 2, 3], [1.9] * 3, 107))
BORANE = Surface("B H H H", centre(0, [1, 2, 3], [2.25] * 3, 135))  # strained, so stiffly flat
ETHANE = Surface(
    "C C H H H H H H",
    centre(0, [2, 3, 4, 1], [2.06] * 3 + [2.9], 109.5)
    + centre(1, [5, 6, 7, 0], [2.06] * 3, 109.5)
    + [
        ((near, 0, 1, far), lambda turn: ETHANE_BARRIER / 18 * (1 + np.cos(3 * turn)))
        for near in (2, 3, 4)
        for far in (5, 6, 7)
    ],
)
