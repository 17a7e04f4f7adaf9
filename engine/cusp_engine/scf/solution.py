"""Orbitals and a density on one basis: how they get there, converge, and leave for the next."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.system import System
from cusp_engine.scf import guess, transfer
from cusp_engine.scf.anderson import Anderson
from cusp_engine.scf.channel import Channel
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.hamiltonian import orbital_density
from cusp_engine.scf.loop import Step, iterate
from cusp_engine.scf.occupations import Filling
from cusp_engine.scf.potential import Metric
from cusp_engine.scf.steering import Steering
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import BROKE_DOWN, CalculationError, SpuriousStateError

MOST_STEPS = 150  # on one basis


@dataclass
class Snapshot:
    """Orbitals in plain form and their occupations, by channel; a start for another basis."""

    layout: transfer.Layout
    orbitals: list[Reals]
    values: list[Reals]
    fillings: list[Filling]


class Solution:
    """`enter` a basis, `converge` on it, and `leave` it."""

    basis: Discretisation
    step: Step
    _mixer: Anderson

    def __init__(self, system: System, journal: Journal) -> None:
        self.system, self._journal = system, journal
        self.rung = system.ladder.target - 1
        self.energies: list[float] = []
        """Of the rungs that have converged."""
        self.channels = self._empty_channels()
        self._state: Reals | None = None

    @property
    def highest_level(self) -> float:
        return max(float(c.values[c.filled - 1]) for c in self.channels if c.filled)

    def leave(self) -> Snapshot:
        """Give up the basis, and with it the memory that the next one needs."""
        del self.step
        self._state, orbitals = None, []
        with self._journal.watch.phase("basis"):
            for channel in self.channels:
                channel.release()
                orbitals.append(transfer.export(self.basis, channel.orbitals))
                del channel.orbitals
        layout = transfer.Layout(self.basis.mesh, self.basis.labels)
        del self.basis
        return Snapshot(
            layout, orbitals, [c.values for c in self.channels], [c.filling for c in self.channels]
        )

    def enter(
        self,
        mesh: Mesh,
        start: Snapshot | None,
        state: Callable[[Discretisation], Reals] | None = None,
    ) -> None:
        """Build the present rung's basis and its first orbitals; `state` makes its first state."""
        system, team, watch = self.system, self._journal.team, self._journal.watch
        nuclei, level = system.nuclei, system.ladder.level(system.nuclei, self.rung)
        self.basis = basis = Discretisation(team, nuclei, mesh, level, system.functional, watch)
        self._mixer = Anderson(Metric(basis.quadrature, basis.potential.atoms))
        self._journal.note(
            f"Order {mesh.order} on {' x '.join(map(str, mesh.shape))} cells: "
            f"{basis.space.size:,} unknowns, {len(basis.labels):,} enrichments, "
            f"{basis.quadrature.total_points:,} quadrature points."
        )
        with watch.phase("basis"):
            self._start_orbitals(start)
            self._state = (state or self._start_state)(basis)
        self._reached = np.inf
        self._expected = len(nuclei) * (0.05 if start is None else level.tolerances.significance)

    def _start_orbitals(self, start: Snapshot | None) -> None:
        basis, chebyshev = self.basis, self.system.job.numerics.eigensolver == "chebyshev"
        atomic = guess.atomic_orbitals(basis) if start is None else np.empty(0)
        for index, channel in enumerate(self.channels):
            channel.solver = Chebyshev() if chebyshev else Preconditioned()
            if start is None:
                noise = guess.smooth_noise(basis.space, range(max(2, channel.bands - len(atomic))))
                channel.orbitals = np.vstack([atomic, noise])
            else:
                channel.orbitals = transfer.adopt(basis, start.layout, start.orbitals.pop(0))
                channel.values, channel.filling = start.values[index], start.fillings[index]
                channel.bands = len(channel.orbitals)

    def _start_state(self, basis: Discretisation) -> Reals:
        """The atoms' density, or that of the orbitals once they have occupations."""
        if not len(self.channels[0].occupations):
            return guess.atomic_state(basis, self.system.electrons)
        return basis.potential.state_of(
            [
                orbital_density(basis.space, basis.grids, c.orbitals, c.occupations)
                for c in self.channels
            ]
        )

    def converge(self, tolerance: float, after_step: Callable[[], None]) -> None:
        """Iterate on the present basis until the squared residual is below `tolerance`."""
        for _ in range(3):
            try:
                return self._iterate(tolerance, after_step)
            except SpuriousStateError:
                self._journal.note("The basis holds a spurious state: dropping its weakest part.")
            self.system.ladder.wariness *= 10
            mesh = self.basis.mesh
            self.leave()
            self.channels = self._empty_channels()
            self.enter(mesh, None)
        raise CalculationError(BROKE_DOWN)

    def _empty_channels(self) -> list[Channel]:
        system, nuclei = self.system, self.system.nuclei
        spare = max(3, int(nuclei.each([s.valence_electrons for s in nuclei.species]).sum()) // 10)
        capacity = 2 // len(system.electrons)
        return [Channel(n, capacity, spare, system.width, len(nuclei)) for n in system.electrons]

    def _iterate(self, tolerance: float, after_step: Callable[[], None]) -> None:
        if self._reached <= tolerance:
            return
        lower = self.energies[-1] if self.energies else -np.inf
        assert self._state is not None
        steering = Steering(tolerance, self._expected, self._journal.note)
        steps = iterate(
            self.basis, self.channels, self._state, self._mixer, steering, self._journal.watch
        )
        for count, step in enumerate(steps, 1):
            if not np.isfinite(step.total + step.residual):
                raise CalculationError(BROKE_DOWN)
            self.step, self._state = step, step.following
            fall, atoms = lower - step.total - step.residual**2, len(self.system.nuclei)
            if self.system.ladder.implausible(fall, self.rung, atoms):
                raise SpuriousStateError
            self._expected = step.residual**2
            self._journal.step(self.basis.mesh.order, step.total, step.residual)
            if step.converged:
                self._reached = tolerance
                return
            if count == MOST_STEPS:
                raise CalculationError(
                    f"the density did not converge in {count} steps (residual {step.residual:.0e})"
                    "; check the geometry, charge and multiplicity, or raise the temperature"
                )
            after_step()
