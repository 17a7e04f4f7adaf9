"""One rung of the ladder: its basis, and the iteration on it from start to convergence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.start import Start
from cusp_engine.refinement.system import System
from cusp_engine.scf import guess
from cusp_engine.scf.anderson import Anderson, Metric, Mixed
from cusp_engine.scf.band_solver import BandSolver
from cusp_engine.scf.loop import Iteration, Step
from cusp_engine.scf.occupier import Occupier
from cusp_engine.scf.steering import Steering
from cusp_engine.space.density import Density, orbital_density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.errors import BROKE_DOWN, CalculationError, SpuriousStateError
from cusp_engine.terms import terms_of

MOST_STEPS = 150  # On one basis.
_FROM_ATOMS = 0.05  # The first squared residual, in hartree an atom: that of small molecules.


@dataclass(frozen=True)
class Waypoint:
    """Where a calculation stands after an SCF step: all that a checkpoint needs of it."""

    system: System
    rung: int
    energies: tuple[float, ...]
    basis: Discretisation
    step: Step


class Rung:
    """`noise_factor` scales the error that the basis assumes in its enrichments' overlap."""

    def __init__(self, system: System, start: Start, noise_factor: float, journal: Journal) -> None:
        self.number, self._energies, self._above = start.rung, start.energies, start.above
        self._system, self._journal = system, journal
        level = system.ladder.level(system.nuclei, start.rung, noise_factor)
        self.basis = basis = system.discretise(start.mesh, level, journal)
        journal.note(
            f"Order {start.mesh.order} on {' x '.join(map(str, start.mesh.shape))} cells: "
            f"{basis.space.size:,} unknowns, {len(basis.labels):,} enrichments, "
            f"{basis.quadrature.total_points:,} quadrature points."
        )
        with journal.watch.phase("basis"):
            self.iteration = _first_iteration(system, basis, start, journal)
        each = level.tolerances.significance if start.snapshot else _FROM_ATOMS
        self._expected = len(system.nuclei) * each
        self._converged: tuple[float, Step] | None = None

    @property
    def has_lower(self) -> bool:
        """Whether there is a rung below to compare with."""
        return bool(self._energies or self._above)

    def energies_so_far(self) -> tuple[float, ...]:
        """Of the rungs below and of this one, once it has converged."""
        total = self.step.total
        return *(self._energies or (total + step for step in self._above)), total

    def afresh(self) -> Start:
        """This rung again, from the free atoms."""
        return Start(self.number, self.basis.mesh, self._energies, above=self._above)

    def converge(self, tolerance: float, after_step: Callable[[Waypoint], None]) -> Step:
        """Iterate, if need be, until the squared residual is below `tolerance`."""
        if self._converged and self._converged[0] <= tolerance:
            return self._converged[1]
        self._converged = None
        steering = Steering(tolerance, self._expected, self._journal.note)
        for count in range(1, MOST_STEPS + 1):
            step = self.iteration.step(steering)
            self._check(step)
            self._expected = step.residual**2
            self._journal.step(self.basis.mesh.order, step.total, step.residual)
            if step.converged:
                self._converged = tolerance, step
                return step
            if count < MOST_STEPS:
                after_step(Waypoint(self._system, self.number, self._energies, self.basis, step))
            del step  # Its Hamiltonians are as large as the next ones.
        raise CalculationError(
            f"the density did not converge in {MOST_STEPS} steps (residual "
            f"{self._expected**0.5:.0e}); check the geometry, charge and multiplicity, or raise "
            "the temperature"
        )

    @property
    def step(self) -> Step:
        """The converged one."""
        assert self._converged
        return self._converged[1]

    def complete(self, empty: list[int], error: float) -> Step:
        """The converged step, with the core's levels and each spin's `empty` ones up to date."""
        assert self._converged
        self._converged = self._converged[0], self.iteration.complete(self.step, empty, error)
        return self.step

    def _check(self, step: Step) -> None:
        if not np.isfinite(step.total + step.residual):
            raise CalculationError(BROKE_DOWN)
        fall = (self._energies[-1] if self._energies else -np.inf) - step.total - step.residual**2
        if self._system.ladder.implausible(fall, self.number, len(self._system.nuclei)):
            raise SpuriousStateError


def _first_iteration(
    system: System, basis: Discretisation, start: Start, journal: Journal
) -> Iteration:
    channels, snapshot = system.channels, start.snapshot
    occupiers = [Occupier(journal.team, channel, len(system.nuclei)) for channel in channels]
    density = start.density(basis) if start.density else None
    if snapshot:
        orbitals = snapshot.adopt(basis)
        counts, spins = list(map(len, orbitals)), list(zip(orbitals, snapshot.levels, strict=True))
        for occupier, (own, levels) in zip(occupiers, spins, strict=True):
            occupier.continue_from(own, levels)
        density = density or Density.from_spins(
            basis, [orbital_density(basis, own, levels.occupations) for own, levels in spins]
        )
    else:
        counts = [guess.band_count(basis.nuclei, channel) for channel in channels]
        orbitals = guess.first_orbitals(basis, counts)
        density = density or guess.first_density(basis, system.electrons)
    method = Chebyshev if system.job.numerics.eigensolver == "chebyshev" else Preconditioned
    solvers = [
        BandSolver(channel, method(), own, count)
        for channel, own, count in zip(channels, orbitals, counts, strict=True)
    ]
    restrained = np.concatenate([occupier.restrained()[0] for occupier in occupiers])
    terms, mixer = terms_of(system.model, basis), Anderson(Metric(basis))
    first = Mixed.of(density, restrained)
    return Iteration(basis, terms, solvers, occupiers, mixer, first, journal.watch)
