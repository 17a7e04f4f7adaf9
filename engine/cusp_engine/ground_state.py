"""Climbing the ladder of bases until the energy is as accurate as was asked."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.basis.mesh import Mesh
from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.errors import BROKE_DOWN, CalculationError, SpuriousStateError
from cusp_engine.process import installed_memory
from cusp_engine.progress import Journal
from cusp_engine.properties.forces import forces, imbalance
from cusp_engine.scf import guess, transfer
from cusp_engine.scf.anderson import Anderson
from cusp_engine.scf.channel import Channel
from cusp_engine.scf.discretisation import Discretisation, build_potential
from cusp_engine.scf.hamiltonian import orbital_density
from cusp_engine.scf.loop import Step, iterate
from cusp_engine.scf.occupations import Filling
from cusp_engine.scf.potential import Metric, Potential
from cusp_engine.scf.steering import Steering
from cusp_engine.system import System
from cusp_schema.cost import estimate

MOST_STEPS = 150  # on one basis
# Squared residuals, over the accuracy asked: where only the energy counts, and for the result.
_ROUGH, _FINAL = 1e-1, 2e-2
_FOR_FORCES = 0.5  # The residual, over the accuracy asked of the forces.


@dataclass
class Snapshot:
    """Orbitals in plain form and their occupations, by channel; a start for another basis."""

    layout: transfer.Layout
    orbitals: list[Reals]
    values: list[Reals]
    fillings: list[Filling]


class GroundState:
    """After `solve`, `basis`, `channels` and `step` are the converged ones of the last rung."""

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
        self.forces: Reals | None = None
        """In the user's frame and order."""

    @property
    def highest_level(self) -> float:
        return max(float(c.values[c.filled - 1]) for c in self.channels if c.filled)

    @property
    def error_estimate(self) -> float:
        # The miscounted charge lies some 6 bohr out, where an ion's potential is still felt.
        far = self.basis.potential.atoms.miscount * abs(self.system.job.molecule.charge) / 6
        return self.system.ladder.estimate(self.energies, self.rung, len(self.system.nuclei)) + far

    @property
    def shortfall(self) -> str:
        """In what the result misses the accuracy asked; empty if it does not."""
        if self.error_estimate > self.system.accuracy:
            return f"the estimated error is {self.error_estimate:.1e} hartree"
        positions = np.array(self.system.job.molecule.positions_bohr)
        net = 0.0 if self.forces is None else imbalance(positions, self.forces)
        if net > self.system.force_accuracy:
            return f"the forces are out of balance by {net:.1e} hartree/bohr"
        return ""

    def obstacle(self) -> str:
        """Why there is no next rung; empty if there is."""
        job, team, steps = self.system.job, self._journal.team, np.abs(np.diff(self.energies))
        if self.rung >= self.system.ladder.top:
            return "numerics.order fixes the basis" if job.numerics.order else "no basis is finer"
        if self.highest_level > 0 and len(steps) > 1 and steps[-1] > steps[-2] / 2:
            return "unbound electrons spread with every larger box"
        finer = job.numerics.model_copy(update={"order": self.rung + 1})
        needed = estimate(job.model_copy(update={"numerics": finer}), team.size).memory_bytes
        installed = sum(dict(team.gather((os.uname().nodename, installed_memory()))).values())
        return f"the next basis would need {needed / 1e9:.0f} GB" if needed > installed else ""

    def solve(self, after_step: Callable[[], None]) -> None:
        """Start from the atoms, unless `enter` was called; `after_step` follows each SCF step."""
        system, ladder = self.system, self.system.ladder
        if self._state is None:
            self.enter(ladder.mesh(system.nuclei, self.rung, None), None)
        while True:
            final = self.rung >= ladder.target and bool(self.energies)
            if final and system.job.task != "energy":
                self.find_forces(system.force_accuracy, after_step)
            else:
                self._converge((_FINAL if final else _ROUGH) * system.accuracy, after_step)
            self.energies.append(self.step.total)
            if final and (not self.shortfall or self.obstacle()):
                return
            if final:
                self._journal.note(f"{self.shortfall.capitalize()}: refining.")
            self._climb()

    def move(self, positions: Reals) -> None:
        """Carry the orbitals, and the density's difference from the atoms', to another geometry."""
        self.system, old, highest = self.system.moved(positions), self.basis, self.highest_level
        ladder, nuclei, mesh = self.system.ladder, self.system.nuclei, old.mesh
        self.energies = []
        carried: Callable[[Discretisation], Reals]
        if ladder.suits(mesh, nuclei, self.rung, highest):
            carried = transfer.carry_density(old, self.step.following, self.system.electrons)
        else:
            mesh = ladder.mesh(nuclei, self.rung, highest)
            carried = partial(guess.atomic_state, electrons=self.system.electrons)
        del old
        self.enter(mesh, self.leave(), carried)

    def descend(self) -> None:
        """Go back one rung, so that `solve` can estimate the error at a new geometry."""
        self.rung, self.energies = self.rung - 1, []
        mesh = replace(
            self.basis.mesh, order=self.system.ladder.level(self.system.nuclei, self.rung).order
        )
        carried = transfer.carry_density(self.basis, self.step.following, self.system.electrons)
        self.enter(mesh, self.leave(), carried)

    def find_forces(self, accuracy: float, after_step: Callable[[], None]) -> None:
        """Converge on this rung until the residual, which enters at first order, is small."""
        self._converge((_FOR_FORCES * accuracy) ** 2, after_step)
        with self._journal.watch.phase("forces"):
            for channel, hamiltonian in zip(self.channels, self.step.hamiltonians, strict=True):
                channel.finish(hamiltonian, 0, np.inf)
            self.forces = self.system.frame.restore(forces(self.basis, self.channels, self.step))

    def _climb(self) -> None:
        """The first two rungs share their potential, density and mixer, if the box will do."""
        ladder, nuclei = self.system.ladder, self.system.nuclei
        self.rung += 1
        margins = [ladder.margins(nuclei, self.rung, level) for level in (None, self.highest_level)]
        if self.rung > ladder.target or (margins[1] > 1.1 * margins[0]).any():
            self.enter(ladder.mesh(nuclei, self.rung, self.highest_level), self.leave())
            return
        mesh = replace(self.basis.mesh, order=self.basis.mesh.order + 1)
        potential, state = self.basis.potential, self.step.following
        self.enter(mesh, self.leave(), lambda _: state, potential)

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
        potential: Potential | None = None,
    ) -> None:
        """Build the present rung's basis, its first orbitals, and what is not given of the rest."""
        system, team, watch = self.system, self._journal.team, self._journal.watch
        nuclei, ladder = system.nuclei, system.ladder
        if potential:
            self._mixer.restart(keep_changes=True)
        else:
            finest = ladder.level(nuclei, max(self.rung, ladder.target))
            potential = build_potential(team, nuclei, mesh, finest, system.functional, watch)
            self._mixer = Anderson(Metric(potential.quadrature, potential.atoms))
        level = ladder.level(nuclei, self.rung)
        self.basis = basis = Discretisation(potential, nuclei, mesh, level, watch)
        self._journal.note(
            f"Order {mesh.order} on {' x '.join(map(str, mesh.shape))} cells: "
            f"{basis.space.size:,} unknowns, {len(basis.labels):,} enrichments, "
            f"{basis.quadrature.total_points:,} quadrature points."
        )
        with watch.phase("basis"):
            self._start_orbitals(start)
            self._state = (state or self._start_state)(basis)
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

    def _converge(self, tolerance: float, after_step: Callable[[], None]) -> None:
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
                return
            if count == MOST_STEPS:
                raise CalculationError(
                    f"the density did not converge in {count} steps (residual {step.residual:.0e})"
                    "; check the geometry, charge and multiplicity, or raise the temperature"
                )
            after_step()
