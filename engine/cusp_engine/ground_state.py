"""Climbing the ladder of bases until the energy is as accurate as was asked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.basis.mesh import Mesh
from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.errors import CalculationError
from cusp_engine.progress import Journal
from cusp_engine.scf import guess, transfer
from cusp_engine.scf.channel import Channel
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.loop import Step, density_state, iterate
from cusp_engine.scf.steering import Steering
from cusp_engine.system import System
from cusp_engine.tune import T

MOST_STEPS = 150  # on one basis
# Squared residuals, over the accuracy asked: where only the energy counts, and for the result.
_ROUGH, _FINAL = T("rough", 3e-2), T("final", 1e-3)


@dataclass
class Snapshot:
    """Orbitals in plain form and their occupations, by channel; a start for another basis."""

    layout: transfer.Layout
    orbitals: list[Reals]
    occupations: list[Reals]


class GroundState:
    """After `solve`, `basis`, `channels` and `step` are the converged ones of the last rung."""

    basis: Discretisation
    step: Step

    def __init__(self, system: System, journal: Journal) -> None:
        self.system, self._journal = system, journal
        self.rung = system.ladder.first
        self.energies: list[float] = []
        """Of the rungs that have converged."""
        self.steering = Steering(system.width, len(system.nuclei))
        valence = system.nuclei.each([s.valence_electrons for s in system.nuclei.species]).sum()
        spare = max(3, int(valence) // 10)
        self.channels = [Channel(n, 2 // len(system.electrons), spare) for n in system.electrons]
        self._state: Reals | None = None

    @property
    def highest_level(self) -> float:
        return max(float(c.values[c.filled - 1]) for c in self.channels if c.filled)

    @property
    def error_estimate(self) -> float:
        return self.system.ladder.estimate(self.energies, self.rung, len(self.system.nuclei))

    def solve(self, after_step: Callable[[], None]) -> None:
        """Start from the atoms, unless `enter` was called; `after_step` follows each SCF step."""
        ladder = self.system.ladder
        if self._state is None:
            self.enter(ladder.mesh(self.system.nuclei, self.rung, None), None)
        while True:
            final = self.rung >= ladder.target
            self.converge((_FINAL if final else _ROUGH) * self.system.accuracy, after_step)
            self.energies.append(self.step.total)
            if final and (self.error_estimate <= self.system.accuracy or self.rung >= ladder.top):
                return
            if final:
                self._journal.note(f"The error estimate is {self.error_estimate:.1e} Ha: refining.")
            self.rung = ladder.after(self.rung)
            self.enter(ladder.mesh(self.system.nuclei, self.rung, self.highest_level), self.leave())

    def leave(self) -> Snapshot:
        """Give up the basis, and with it the memory that the next one needs."""
        del self.step
        self._state, orbitals = None, []
        with self._journal.watch.phase("basis"):
            for channel in self.channels:
                orbitals.append(transfer.export(self.basis, channel.orbitals))
                del channel.orbitals
        layout = transfer.Layout(self.basis.mesh, self.basis.labels)
        del self.basis
        return Snapshot(layout, orbitals, [channel.occupations for channel in self.channels])

    def enter(
        self,
        mesh: Mesh,
        start: Snapshot | None,
        state: Callable[[Discretisation], Reals] | None = None,
    ) -> None:
        """Build the present rung's basis, and its first orbitals and (unless given) density."""
        system, team, watch = self.system, self._journal.team, self._journal.watch
        level = system.ladder.level(self.rung)
        self.basis = basis = Discretisation(
            team, system.nuclei, mesh, level, system.functional, watch
        )
        self._journal.note(
            f"Order {mesh.order} on {' x '.join(map(str, mesh.shape))} cells: "
            f"{basis.space.rows:,} unknowns, {len(basis.labels):,} enrichments, "
            f"{basis.quadrature.total_points:,} quadrature points."
        )
        chebyshev = system.job.numerics.eigensolver == "chebyshev"
        with watch.phase("basis"):
            atomic = guess.atomic_orbitals(basis) if start is None else np.empty(0)
            for index, channel in enumerate(self.channels):
                channel.solver = Chebyshev() if chebyshev else Preconditioned()
                if start is None:
                    noise = guess.smooth_noise(
                        basis.space, range(max(2, channel.bands - len(atomic)))
                    )
                    channel.orbitals = np.vstack([atomic, noise])
                else:
                    channel.orbitals = transfer.adopt(basis, start.layout, start.orbitals.pop(0))
                    channel.filling = channel.filling._replace(occupations=start.occupations[index])
                    channel.bands = len(channel.orbitals)
        if state:
            self._state = state(basis)
        elif start:
            self._state = density_state(basis, self.channels, watch)
        else:
            self._state = guess.atomic_state(basis, system.electrons)
        self._expected = len(system.nuclei) * (0.05 if start is None else level.quadrature)

    def converge(self, tolerance: float, after_step: Callable[[], None]) -> None:
        """Iterate on the present basis until the squared residual is below `tolerance`."""
        assert self._state is not None
        self.steering.begin(tolerance, self._expected)
        steps = iterate(self.basis, self.channels, self._state, self.steering, self._journal.watch)
        for count, step in enumerate(steps, 1):
            if not np.isfinite(step.total + step.residual):
                raise CalculationError(
                    "the iteration broke down; check the geometry, and leave numerics at its defaults"
                )
            self.step, self._state = step, step.following
            self._journal.step(self.basis.mesh.order, step.total, step.residual)
            if step.converged:
                return
            if count == MOST_STEPS:
                raise CalculationError(
                    f"the density did not converge in {count} steps (residual {step.residual:.1e}); "
                    "check the geometry, charge and multiplicity, or raise the temperature"
                )
            after_step()
            step.hamiltonians.clear()
