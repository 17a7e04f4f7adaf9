"""Minus the gradient of the free energy: the terms' forces, and Pulay's.

The mesh does not follow the nuclei. The enrichments g do, which adds

    F_I = 2 sum_n f_n sum_(a on I) amplitude_na <grad g_a | H - e_n | orbital_n>

The large terms of a core shell cancel within that integrand, point by point.
"""

from collections.abc import Sequence

import numpy as np

from cusp_engine import kernels
from cusp_engine.scf.bands import Bands
from cusp_engine.scf.loop import Step
from cusp_engine.space.density import band_sums
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.spectral.polynomials import lobatto
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Term

_SHIFT = 1e-7  # In bohr: about the square root of the rounding, as suits a first difference.


def forces(basis: Discretisation, terms: Sequence[Term], step: Step) -> Reals:
    """(atoms, 3) in the engine's frame. The core's levels have to be up to date."""
    total = np.sum([term.forces(step.density_in, step.density_out) for term in terms], axis=0)
    by_function = sum(
        _pulay(basis, bands, hamiltonian.potential)
        for bands, hamiltonian in zip(step.bands, step.hamiltonians, strict=True)
    )
    np.add.at(total, [atom for atom, _, _ in basis.labels], 2 * np.transpose(by_function))
    return np.asarray(total)


def _pulay(basis: Discretisation, bands: Bands, potential: Reals) -> Reals:
    """(3, enrichments): the sum over n, for one spin."""
    space, rule, functions = basis.space, basis.quadrature, basis.space.functions
    nodes = rule.polynomials(lobatto, basis.mesh.order + 1, True)
    weighted, shifted = potential * rule.weights, rule.points
    if len(weighted) > 1:
        # One second derivative of the tabulated enrichments is taken as a difference of first ones.
        strength = np.linalg.norm(weighted[1:], axis=0) / _SHIFT + 1e-300
        shifted = rule.points + weighted[1:] / strength
        weighted = np.vstack([weighted[0] - strength, weighted[1:], strength])
    # Measured from above the highest level, the energies are of one sign and have square roots.
    used = bands.occupations > 0
    top = bands.energies[used].max(initial=0.0) + 1
    weighted[0] -= top * rule.weights
    of_hamiltonian = bands.occupations, np.array([rule.weights, -rule.weights]), weighted
    depths = bands.occupations * (top - bands.energies) * used
    out = np.zeros((3, functions.count))
    for shares, kinetic, own in (of_hamiltonian, (depths, np.empty((0, 0)), rule.weights[None])):
        _, cross, pairs = band_sums(space, bands.orbitals, shares, squares=False)
        where = (rule.leaves, nodes, functions.record, cross, pairs)
        kernels.run("pulay_sums", *where, kinetic, own, shifted, out, *functions.work)
    return space.team.sum(out)
