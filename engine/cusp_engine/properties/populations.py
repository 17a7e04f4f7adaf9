"""Hirshfeld's charges (doi:10.1007/BF00549096) and the density of states."""

import numpy as np

from cusp_engine.atoms.species import FREE_DENSITY
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals
from cusp_schema.result import DensityOfStates

_WIDTH, _DEPTH = 0.01, 1.5  # hartree


def hirshfeld_charges(basis: Discretisation, density: Density, charge: int) -> Reals:
    """Each atom's share, by its free density, of what the molecule has less than the free atoms."""
    atoms = basis.atoms
    free = atoms.sum(FREE_DENSITY)
    lack = (free - density.total) * (free > 1e-9)
    charges = atoms.moments(FREE_DENSITY, 0, basis.quadrature.weights * lack / (free + 1e-30))[:, 0]
    # The little that lies beyond every atom's table is shared equally.
    return np.asarray(charges + (charge - charges.sum()) / len(charges))


def density_of_states(levels: list[list[float]], highest: float) -> DensityOfStates:
    """Of the levels down to _DEPTH below the highest filled one; unpolarised ones count twice."""
    near = [[level for level in channel if level > highest - _DEPTH] for channel in levels]
    every = np.concatenate(near)
    energies = np.linspace(every.min() - 5 * _WIDTH, every.max() + 5 * _WIDTH, 400)
    height = 2 / len(levels) / (np.sqrt(2 * np.pi) * _WIDTH)
    values = [
        height * np.exp(-(((energies[:, None] - np.array(channel)) / _WIDTH) ** 2) / 2).sum(axis=1)
        for channel in near
    ]
    return DensityOfStates(
        energies=energies.round(6).tolist(), values=np.round(values, 4).tolist(), width=_WIDTH
    )
