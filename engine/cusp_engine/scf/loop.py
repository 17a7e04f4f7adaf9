"""The self-consistent iteration on one basis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cusp_engine.scf.anderson import Anderson, Vector
from cusp_engine.scf.channel import Channel, gap
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.hamiltonian import Hamiltonian
from cusp_engine.scf.steering import Steering
from cusp_engine.support.arrays import Reals
from cusp_engine.support.timing import Stopwatch


@dataclass(frozen=True)
class Step:
    """Energies are Harris and Foulkes's, of the input `state`; `following` is the next input."""

    total: float
    free: float
    residual: float
    converged: bool
    state: Reals
    difference: Reals  # output less input
    following: Reals
    hamiltonians: list[Hamiltonian]  # until the next step


def iterate(
    basis: Discretisation,
    channels: list[Channel],
    state: Reals,
    mixer: Anderson,
    steering: Steering,
    watch: Stopwatch,
) -> Iterator[Step]:
    """Steps without end. Each leaves its orbitals and occupations in the channels."""
    while True:
        with watch.phase("potential"):
            field, total = basis.potential.evaluate(state)
            hamiltonians = [Hamiltonian(basis.space, basis.grids, own, watch) for own in field]
        with watch.phase("subspace"):
            for index, channel in enumerate(channels):
                channel.solve(hamiltonians[index], *steering.eigensolver_goal())
        total += sum(channel.energy for channel in channels)
        free = total - sum(channel.width * channel.filling.entropy for channel in channels)
        with watch.phase("poisson"):
            output = basis.potential.state_of(list(map(Channel.density, channels, hamiltonians)))
        with watch.phase("mixing"):
            tied, tied_output = np.hstack([channel.tied() for channel in channels])
            residual = Vector(output - state, tied_output - tied)
            square = abs(float(mixer.products(residual, [residual])[0]))
            converged = steering.converged(free, square, sum(c.error for c in channels))
            if any(channel.newly_tied for channel in channels) or steering.gives_up_history():
                mixer.restart()
            damping = steering.damping(gap(channels), mixer.fresh)
            following, tied = mixer.mix(Vector(state, tied), residual, damping)
        yield Step(
            total, free, square**0.5, converged, state, residual.state, following, hamiltonians
        )
        state = following
        for channel in channels:
            tied = channel.tie(tied)
        hamiltonians.clear()
