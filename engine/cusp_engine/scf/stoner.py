"""Whether turning one electron's spin over could pay: Stoner's criterion, on fixed orbitals."""

from typing import NamedTuple

import numpy as np

from cusp_engine.scf.loop import Step
from cusp_engine.space.density import Density, orbital_density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals

# In hartree. Two hydrogen atoms, whose orbitals are the most compact that a bond can leave, lose
# their spin symmetry at a gap of about 0.14. Below the narrow one, many orbitals act together.
WIDE_GAP, _NARROW_GAP = 0.15, 0.035
_SCREENED = 0.5  # Of the Coulomb cost. It gives the triplet of O2 about its true gain.
_THINNEST = 1e-5  # In electrons / bohr^3; keeps the exchange kernel finite in the vacuum.
_MARGIN = 1.3  # For the orbitals' relaxing, and for several of them acting together.
_SLATER = 0.75 * (6 / np.pi) ** (1 / 3)  # One spin's exchange energy is -this rho^(4/3).


class _Frontier(NamedTuple):
    hole: Reals  # (1, rows): the minority's highest orbital
    particle: Reals  # and the majority's lowest empty one
    gap: float


def _frontier(step: Step) -> _Frontier:
    majority, minority = step.bands[0], step.bands[-1]
    hole, particle = minority.levels.channel.filled - 1, majority.levels.channel.filled
    lowest = majority.energies[particle] - majority.states.errors[particle]
    gap = float(lowest - minority.energies[hole]) if hole >= 0 else np.inf
    return _Frontier(minority.orbitals[hole, None], majority.orbitals[particle, None], gap)


def may_flip(basis: Discretisation, step: Step) -> bool:
    """Whether exchange gains about as much as the gap costs: for a whole electron, which also
    moves charge, or at second order in a small mixture of the two orbitals."""
    frontier, integral = _frontier(step), basis.quadrature.integral
    wide = WIDE_GAP / float(basis.nuclei.scales.min())  # Exchange grows as orbitals shrink.
    if not _NARROW_GAP < frontier.gap < wide:
        return frontier.gap < wide
    hole, particle = (orbital_density(basis, own, np.ones(1))[0] for own in frontier[:2])
    spins = np.maximum(step.density_out.spins[:, 0], 0) * len(step.bands) / 2
    whole = -_SCREENED * integral((particle - hole) * basis.poisson.solve(particle - hole)) / 2
    for before, change in ((spins[0], particle), (spins[-1], -hole)):
        after = np.maximum(before + change, 0)
        linear = np.cbrt(before) * (before + 4 / 3 * (after - before))
        whole += _SLATER * integral(after * np.cbrt(after) - linear)
    mixture = 8 / 9 * _SLATER * integral(hole * particle / np.cbrt(spins[0] + _THINNEST) ** 2)
    return frontier.gap < _MARGIN * max(whole, mixture)


def mixed_density(basis: Discretisation, step: Step) -> Density:
    """Of a singlet: the frontier orbitals' sum in one spin, their difference in the other."""
    (hole, particle, _), density = _frontier(step), step.density_out
    plus, minus = (orbital_density(basis, hole + s * particle, np.ones(1) / 2) for s in (1, -1))
    half, turned = density.spins.sum(axis=0) / 2, (plus - minus) / 2
    return Density(np.array([half + turned, half - turned]), density.coulomb)
