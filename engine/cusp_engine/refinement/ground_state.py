"""Climbing the ladder of bases until the energy is as accurate as was asked."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cusp_engine.parallel.journal import Journal
from cusp_engine.properties.forces import forces, imbalance
from cusp_engine.refinement.system import System
from cusp_engine.run.process import installed_memory
from cusp_engine.scf import guess, transfer
from cusp_engine.scf.discretisation import Discretisation
from cusp_engine.scf.solution import Solution
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.arrays import Reals
from cusp_host.cost import estimate

# Squared residuals, over the accuracy asked: where only the energy counts, and for the result.
_ROUGH, _FINAL = 1e-1, 2e-2
_FOR_FORCES = 0.5  # The residual, over the accuracy asked of the forces.


class GroundState(Solution):
    """After `solve`, `basis`, `channels` and `step` are the converged ones of the last rung."""

    def __init__(self, system: System, journal: Journal) -> None:
        super().__init__(system, journal)
        self._lowest: Mesh | None = None
        self.forces: Reals | None = None
        """In the user's frame and order."""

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
        """Climb on from where the iteration stands; `after_step` follows each SCF step."""
        system, ladder = self.system, self.system.ladder
        self._begin()
        while True:
            final = self.rung >= ladder.target and bool(self.energies)
            if final and system.job.task != "energy":
                self.find_forces(system.force_accuracy, after_step)
            else:
                self.converge((_FINAL if final else _ROUGH) * system.accuracy, after_step)
            self.energies.append(self.step.total)
            if final and (not self.shortfall or self.obstacle()):
                return
            if final:
                self._journal.note(f"{self.shortfall.capitalize()}: refining.")
            self._climb()

    def move(self, positions: Reals) -> None:
        """Carry orbitals and density to another geometry, and back down to the lowest rung."""
        self.system, highest = self.system.moved(positions), self.highest_level
        ladder, nuclei = self.system.ladder, self.system.nuclei
        mesh = self._lowest if self.energies and self._lowest else self.basis.mesh
        self.rung, self.energies = ladder.target - 1, []
        if not ladder.suits(mesh, nuclei, highest):
            mesh = ladder.mesh(nuclei, self.rung, highest)
        carried: Callable[[Discretisation], Reals]
        if mesh.edges is self.basis.mesh.edges:
            carried = transfer.carry_density(self.basis, self.step.following, self.system.electrons)
        else:
            carried = partial(guess.atomic_state, electrons=self.system.electrons)
        self.enter(replace(mesh, order=self.rung), self.leave(), carried)

    def find_forces(self, accuracy: float, after_step: Callable[[], None]) -> None:
        """Converge on this rung until the residual, which enters at first order, is small."""
        self._begin()
        self.converge((_FOR_FORCES * accuracy) ** 2, after_step)
        with self._journal.watch.phase("forces"):
            for channel, hamiltonian in zip(self.channels, self.step.hamiltonians, strict=True):
                channel.finish(hamiltonian, 0, np.inf)
            self.forces = self.system.frame.restore(forces(self.basis, self.channels, self.step))

    def _begin(self) -> None:
        """Start from the atoms, unless `enter` was called."""
        if self._state is None:
            self.enter(self.system.ladder.mesh(self.system.nuclei, self.rung, None), None)

    def _climb(self) -> None:
        """The first two rungs share their cells, if the box will do."""
        ladder, nuclei, mesh = self.system.ladder, self.system.nuclei, self.basis.mesh
        if self.rung < ladder.target:
            self._lowest = mesh
        self.rung, highest = self.rung + 1, self.highest_level
        if self.rung == ladder.target and ladder.encloses(mesh, nuclei, self.rung, highest):
            mesh = replace(mesh, order=self.rung)
        else:
            mesh = ladder.mesh(nuclei, self.rung, highest)
        self.enter(mesh, self.leave())
