"""The self-consistent iteration on one basis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.scf.anderson import Anderson
from cusp_engine.scf.channel import Channel
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.hamiltonian import Hamiltonian, orbital_density
from cusp_engine.scf.steering import Steering
from cusp_engine.timing import Stopwatch
from cusp_engine.tune import T


@dataclass(frozen=True)
class Step:
    """Energies are Harris and Foulkes's, of the input state; `following` is the next input."""

    total: float
    free: float
    residual: float
    converged: bool
    following: Reals
    hamiltonians: list[Hamiltonian]


def density_state(basis: Discretisation, channels: list[Channel], watch: Stopwatch) -> Reals:
    """The state that the channels' orbitals make."""
    state = basis.potential.empty_state(len(channels))
    with watch.phase("density"):
        for channel, density in zip(channels, basis.potential.densities(state), strict=True):
            orbital_density(
                basis.space, basis.grids, channel.orbitals, channel.occupations, density
            )
    with watch.phase("poisson"):
        basis.potential.complete(state)
    return state


def iterate(
    basis: Discretisation,
    channels: list[Channel],
    state: Reals,
    steering: Steering,
    watch: Stopwatch,
) -> Iterator[Step]:
    """Steps without end. Each leaves its orbitals and occupations in the channels."""
    team, potential = basis.space.team, basis.potential
    mixer = Anderson(team, potential.dual, steering.damping)
    while True:
        with watch.phase("potential"):
            field, total = potential.evaluate(state)
            hamiltonians = [Hamiltonian(basis.space, basis.grids, own, watch) for own in field]
        with watch.phase("subspace"):
            for channel, hamiltonian in zip(channels, hamiltonians, strict=True):
                channel.solve(hamiltonian, steering.width, *steering.eigensolver_goal())
        total += sum(float(channel.occupations @ channel.values) for channel in channels)
        free = total - steering.width * sum(channel.filling.entropy for channel in channels)
        residual = density_state(basis, channels, watch)
        with watch.phase("mixing"):
            residual -= state
            square = abs(team.total(np.vdot(potential.dual(residual), residual)))
            unsolved = sum(channel.error for channel in channels)
            if T("verbose", 0):
                print(
                    "   ",
                    hamiltonians[0].applications,
                    f"{unsolved:.1e} {square:.1e}",
                    steering.width,
                    mixer.damping,
                    np.round(channels[-1].occupations[-10:], 3),
                )
            converged = steering.judge(square, unsolved, mixer)
            state = mixer.mix(state, residual)
            steering.cool(mixer)
        yield Step(total, free, float(np.sqrt(square)), converged, state, hamiltonians)
        del hamiltonians
