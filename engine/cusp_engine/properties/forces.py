"""Minus the gradient of the free energy.

The mesh does not follow the nuclei. Each neutral atom (rho_I, V_I) and its enrichments do:

    F_I = (drho | grad V_I) - (grad rho_I | dV) + Z_I sum_J grad V_J(R_I)
          + 2 sum_n f_n sum_(a on I) amplitude_na <grad g_a | H - e_n | orbital_n>

The large terms of a core shell cancel within the last integrand, point by point.
"""

import numpy as np

from cusp_engine import kernels
from cusp_engine.atoms.species import DENSITY, DENSITY_FIELD, FIELD, SLOPE
from cusp_engine.scf.channel import Channel
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.hamiltonian import band_sums
from cusp_engine.scf.loop import Step
from cusp_engine.space.electrostatics.neutral_atoms import between_nuclei
from cusp_engine.spectral.polynomials import lobatto
from cusp_engine.support.arrays import Reals
from cusp_engine.xc import lda_x

_SHIFT = 1e-7  # bohr


def forces(basis: Discretisation, channels: list[Channel], step: Step) -> Reals:
    """(atoms, 3) in the engine's frame. The channels' levels have to be up to date."""
    potential, nuclei, weights = basis.potential, basis.nuclei, basis.quadrature.weights
    output = step.state + step.difference
    # What is left of the residual shifts exchange too; that correction makes the error smaller.
    states = np.maximum([potential.densities(s)[:, 0] for s in (step.state, output)], 0)
    before, after = lda_x.exchange(len(channels) * states)[1].mean(axis=1)
    atoms, change, smooth = (
        potential.atoms,
        potential.change(output),
        after - before - step.state[-1],
    )
    total = atoms.moments(FIELD, 3, weights * change)[:, 1:]
    total += atoms.moments(SLOPE, 1, weights * smooth)[:, 1:]
    # The spherical parts of both integrands are the most singular, and their integrals vanish.
    at_nuclei = [
        atoms.moments(DENSITY, 2, weights * f)[:, :1] for f in (change, atoms.density[0], smooth, 1)
    ]
    total -= at_nuclei[0] / at_nuclei[1] * atoms.moments(DENSITY_FIELD, 3, weights)[:, 1:]
    total -= at_nuclei[2] / at_nuclei[3] * atoms.moments(SLOPE, 1, weights)[:, 1:]
    slopes = between_nuclei(nuclei, FIELD, 3)
    apart = nuclei.centres - nuclei.centres[:, None]
    total += nuclei.charges[:, None] * np.einsum("ji,jik->ik", slopes, apart)
    by_function = sum(
        _pulay(basis, c, h.field) for c, h in zip(channels, step.hamiltonians, strict=True)
    )
    np.add.at(total, [atom for atom, _, _ in basis.labels], 2 * np.transpose(by_function))
    return total


def _pulay(basis: Discretisation, channel: Channel, field: Reals) -> Reals:
    """(3, enrichments): the last term's sum over n."""
    space, rule, functions = basis.space, basis.quadrature, basis.space.functions
    nodes, out = (
        rule.polynomials(lobatto, basis.mesh.order + 1, True),
        np.zeros((3, functions.count)),
    )
    field, shifted = field * rule.weights, rule.points
    if len(field) > 1:
        # One second derivative of the tabulated enrichments is taken as a difference of first ones.
        strength = np.linalg.norm(field[1:], axis=0) / _SHIFT + 1e-300
        shifted = rule.points + field[1:] / strength
        field = np.vstack([field[0] - strength, field[1:], strength])
    # Measured from the highest level, the energies are all of one sign and have square roots.
    used = channel.occupations > 0
    top = channel.energies[used].max(initial=0.0) + 1
    field[0] -= top * rule.weights
    terms = (
        (channel.occupations, np.array([rule.weights, -rule.weights]), field),
        (
            channel.occupations * (top - channel.energies) * used,
            np.empty((0, 0)),
            rule.weights[None],
        ),
    )
    for shares, kinetic, own in terms:
        _, cross, pairs = band_sums(space, channel.orbitals, shares, squares=False)
        where = (rule.leaves, nodes, functions.record, cross, pairs)
        kernels.run("pulay_sums", *where, kinetic, own, shifted, out, *functions.work)
    return space.team.sum(out)


def imbalance(centres: Reals, forces: Reals) -> float:
    """The largest component of net force and torque, which exact forces lack.

    Past a dozen atoms both are scaled back by how random errors add up.
    """
    arms = centres - centres.mean(axis=0)
    net = np.abs(forces.sum(axis=0)).max() / max(np.sqrt(len(forces) / 12), 1)
    torque = np.abs(np.cross(arms, forces).sum(axis=0)).max() / max(np.linalg.norm(arms) / 12, 1)
    return float(max(net, torque))
