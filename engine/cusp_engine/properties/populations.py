"""Hirshfeld's charges and moments (doi:10.1007/BF00549096) and the density of states."""

import numpy as np

from cusp_engine.atoms.species import FREE_DENSITY
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals
from cusp_schema.result import DensityOfStates

_WIDTH, _DEPTH = 0.01, 1.5  # hartree


def hirshfeld_charges(basis: Discretisation, density: Density, charge: int) -> Reals:
    """Each atom's share, by its free density, of what the molecule has less than the free atoms."""
    free = basis.atoms.sum(FREE_DENSITY)
    if (nuclei := basis.nuclei).net_charges.any():
        # The neutral atoms reach beyond the box of small ions, so the electrons are counted.
        electrons = round(nuclei.charges.sum()) - charge
        return nuclei.charges - _shared_out(basis, free, density.total, electrons)
    return _shared_out(basis, free, free - density.total, charge)


def hirshfeld_moments(basis: Discretisation, density: Density, spin: int) -> Reals:
    """Likewise of the majority's surplus of electrons, `spin`; zeros where the spins are alike."""
    if len(density.spins) == 1:
        return np.zeros(len(basis.nuclei))
    surplus = density.spins[0, 0] - density.spins[1, 0]
    return _shared_out(basis, basis.atoms.sum(FREE_DENSITY), surplus, spin)


def _shared_out(basis: Discretisation, free: Reals, density: Reals, total: int) -> Reals:
    weighted = basis.quadrature.weights * density * (free > 1e-9) / (free + 1e-30)
    shares = basis.atoms.moments(FREE_DENSITY, 0, weighted)[:, 0]
    # The little that lies beyond every atom's table is shared equally.
    return np.asarray(shares + (total - shares.sum()) / len(shares))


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
