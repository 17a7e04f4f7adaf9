"""One rung of the ladder: its basis, and the iteration on it from start to convergence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.iteration import first_iteration
from cusp_engine.refinement.start import DensityMaker, Start
from cusp_engine.refinement.system import System
from cusp_engine.scf.loop import Step
from cusp_engine.scf.steering import Steering, Tolerance
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.errors import BROKE_DOWN, CalculationError, SpuriousStateError

MOST_STEPS = 150  # On one basis.
# Squared residuals, over the accuracy asked: where only the energy counts, and for the result.
ROUGH, FINAL = 1e-1, 2e-2
_FROM_ATOMS = 0.05  # The first squared residual, in hartree an atom: that of small molecules.
_CREEP = 0.15  # Of the accuracy: what open shells may leave ungained.
# An open shell was seen to gain up to 10 squared residuals later on; in hartree, a margin on that.
_STILL_TO_GAIN, _HOPELESS = 10, 5e-3


@dataclass(frozen=True)
class Waypoint:
    """Where a calculation stands after an SCF step: all that a checkpoint needs of it."""

    system: System
    rung: int
    energies: tuple[float, ...]
    basis: Discretisation
    step: Step


class Rung:
    def __init__(
        self, system: System, basis: Discretisation, start: Start, journal: Journal
    ) -> None:
        self.system, self.basis, self._journal = system, basis, journal
        self.number, self._energies, self._above = start.rung, start.energies, start.above
        with journal.watch.phase("basis"):
            self.iteration = first_iteration(system, basis, start, journal.watch)
        each = basis.level.tolerances.significance if start.snapshot else _FROM_ATOMS
        self._expected = len(system.nuclei) * each
        # The descent's gradients need exact eigenstates, however near the start is.
        exact = system.job.polarized and start.origin == "nearby"
        self._origin = "afresh" if exact else start.origin
        self._converged: tuple[float, Step] | None = None

    @classmethod
    def build(cls, system: System, start: Start, noise_factor: float, journal: Journal) -> Self:
        """`noise_factor` scales the error that the basis assumes in its enrichments' overlap."""
        level = system.ladder.level(system.nuclei, start.rung, noise_factor)
        basis = system.discretise(start.mesh, level, journal)
        journal.note(
            f"Order {start.mesh.order} on {' x '.join(map(str, start.mesh.shape))} cells: "
            f"{basis.space.size:,} unknowns, {len(basis.labels):,} enrichments, "
            f"{basis.quadrature.total_points:,} quadrature points."
        )
        return cls(system, basis, start, journal)

    def rival(self, multiplicity: int, density: DensityMaker | None) -> "Rung":
        """A polarised state on the same basis, from the free atoms' orbitals."""
        start = Start(self.number, self.basis.mesh, density=density)
        return Rung(self.system.with_spin(multiplicity), self.basis, start, self._journal)

    @property
    def has_lower(self) -> bool:
        """Whether there is a rung below to compare with."""
        return bool(self._energies or self._above)

    def energies_so_far(self) -> tuple[float, ...]:
        """Of the rungs below and of this one, once it has converged."""
        total = self.step.total
        return *(self._energies or (total + step for step in self._above)), total

    def waypoint(self, step: Step) -> Waypoint:
        return Waypoint(self.system, self.number, self._energies, self.basis, step)

    def afresh(self) -> Start:
        """This rung again, from the free atoms."""
        return Start(self.number, self.basis.mesh, self._energies, above=self._above)

    def converge(
        self, tolerance: float, after_step: Callable[[Waypoint], None], to_beat: float = np.inf
    ) -> Step:
        """Iterate, if need be, until the squared residual is below `tolerance`; or until the free
        energy clearly stays above `to_beat`, and then the step has not converged."""
        if self._converged and self._converged[0] <= tolerance:
            return self._converged[1]
        self._converged = None
        # Equal spins keep their symmetry, and the occupations that go with it.
        creep = _CREEP * self.system.accuracy if self.system.job.polarized else np.inf
        goal = Tolerance(tolerance, max(tolerance, FINAL * self.system.accuracy), creep)
        steering = Steering(goal, self._expected, self._origin, self._journal.note)
        for count in range(1, MOST_STEPS + 1):
            step = self.iteration.step(steering)
            self._check(step)
            self._expected = step.errors.square
            self._journal.step(self.basis.mesh.order, step.total, step.errors.residual)
            if step.converged:
                self._converged = tolerance, step
                return step
            if step.free - _STILL_TO_GAIN * step.errors.square - _HOPELESS > to_beat:
                return step
            if count < MOST_STEPS:
                after_step(self.waypoint(step))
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
        if not np.isfinite(step.total + step.errors.residual):
            raise CalculationError(BROKE_DOWN)
        fall = (self._energies[-1] if self._energies else -np.inf) - step.total - step.errors.square
        if self.system.ladder.implausible(fall, self.number, self.system.nuclei):
            raise SpuriousStateError
