"""The self-consistent iteration on one basis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cusp_engine.scf.band_solver import BandSolver
from cusp_engine.scf.bands import Bands, Levels, gap
from cusp_engine.scf.history import Metric, Mixed
from cusp_engine.scf.mixer import Mixer, Slope, slope_at
from cusp_engine.scf.occupier import Occupier
from cusp_engine.scf.steering import Errors, Steering
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.timing import Stopwatch
from cusp_engine.terms.hamiltonian import Hamiltonian, assemble
from cusp_engine.terms.term import Term


@dataclass(frozen=True)
class Step:
    """Energies are Harris and Foulkes's, of the input density. Lists are by spin."""

    total: float
    free: float
    errors: Errors
    converged: bool
    density_in: Density
    density_out: Density
    density_next: Density  # the mixer's, and the best one known
    hamiltonians: list[Hamiltonian]
    bands: list[Bands]

    @property
    def levels(self) -> list[Levels]:
        return [own.levels for own in self.bands]


@dataclass
class Iteration:
    """The parts of the loop, and its next input. Lists are by spin, but for `terms`."""

    basis: Discretisation
    terms: list[Term]
    solvers: list[BandSolver]
    occupiers: list[Occupier]
    metric: Metric
    mixer: Mixer
    next_input: Mixed
    watch: Stopwatch

    def step(self, steering: Steering) -> Step:
        """Density, Hamiltonian, orbitals, occupations, density. It outdates the last Step."""
        density, restrained = self.next_input.density, self.next_input.restrained
        for occupier in self.occupiers:
            restrained = occupier.take_input(restrained)
        with self.watch.phase("potential"):
            hamiltonians, correction = assemble(self.basis, self.terms, density, self.watch)
        with self.watch.phase("subspace"):
            goal = steering.eigensolver_goal()
            states = [s.solve(h, *goal) for s, h in zip(self.solvers, hamiltonians, strict=True)]
            bands = list(map(Occupier.occupy, self.occupiers, states))
        total = correction + sum(map(Bands.energy, bands, hamiltonians))
        free = total - sum(own.entropy_term for own in bands)
        with self.watch.phase("poisson"):
            output = Density.from_spins(self.basis, list(map(Bands.density, bands, hamiltonians)))
        with self.watch.phase("mixing"):
            slope = partial(slope_at, self.terms, output, hamiltonians, free - correction)
            errors = self._mix(density, output, bands, slope, steering)
        converged = steering.converged(free, errors)
        densities = density, output, self.next_input.density
        return Step(total, free, errors, converged, *densities, hamiltonians, bands)

    def _mix(
        self,
        density: Density,
        output: Density,
        bands: list[Bands],
        slope: Callable[[], Slope],
        steering: Steering,
    ) -> Errors:
        before, after = np.hstack([occupier.restrained() for occupier in self.occupiers])
        current = Mixed.of(density, before)
        residual = Mixed.of(output, after) - current
        square = self.metric.square(residual)
        stalled = steering.gives_up_history(square, self.mixer.descended)
        if stalled or len(before) != len(self.next_input.restrained):
            self.mixer.restart()
        damping = steering.damping(gap([own.levels for own in bands]), self.mixer.fresh)
        self.next_input = self.mixer.mix(current, residual, damping, slope)
        unsolved, moved = sum(own.unsolved for own in bands), residual.restrained
        return Errors(square, float(moved @ moved), unsolved, self.mixer.expected_gain)

    def complete(self, step: Step, empty: list[int], error: float) -> Step:
        """The last step, with the core's levels and each spin's first `empty` ones up to date."""
        bands = []
        for spin, old in enumerate(step.bands):
            own = step.hamiltonians[spin], old.states, empty[spin], error
            states = self.solvers[spin].complete(*own)
            same = states is old.states
            bands.append(old if same else self.occupiers[spin].occupy_again(states))
        return replace(step, bands=bands)
