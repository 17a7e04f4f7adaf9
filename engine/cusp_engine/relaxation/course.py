"""A relaxation: ground state, forces and a step, until the forces are as small as their error."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.errors import CalculationError
from cusp_engine.ground_state import GroundState
from cusp_engine.output import write_together
from cusp_engine.progress import Journal
from cusp_engine.relaxation.optimiser import Optimiser, internal_forces
from cusp_schema.job import ANGSTROM_PER_BOHR
from cusp_schema.protocol import TRAJECTORY_FILE
from cusp_schema.result import GeometryStep
from cusp_schema.summary import EV_PER_HARTREE


class Course:
    """Its memory is the geometries and forces so far, from which the optimiser can be replayed."""

    def __init__(self, ground: GroundState, journal: Journal, folder: Path) -> None:
        self._ground, self._journal, self._path = ground, journal, folder / TRAJECTORY_FILE
        self._job = job = ground.system.job
        self._free = ~np.isin(np.arange(len(job.molecule.species)), job.relax.fixed)
        self.steps: list[GeometryStep] = []
        self._forces: list[Reals] = []
        self._optimiser: Optimiser | None = None
        self._learnt, self._finished, self._mark = 0, False, journal.watch.elapsed

    def memory(self) -> dict[str, Any]:
        """For a checkpoint."""
        return {
            "steps": [step.model_dump() for step in self.steps],
            "forces": [forces.tolist() for forces in self._forces],
            "positions": self._ground.system.job.molecule.positions_bohr,
            "finished": self._finished,
        }

    def recall(self, memory: dict[str, Any]) -> None:
        self.steps = [GeometryStep(**step) for step in memory["steps"]]
        self._forces, self._finished = list(map(np.array, memory["forces"])), memory["finished"]
        self._ground.system = self._ground.system.moved(np.array(memory["positions"]))
        if self.steps:
            self._write_trajectory()
        for step in self.steps:
            self._journal.geometry(step)

    def run(self, after_step: Callable[[], None]) -> None:
        """Leave the ground state solved at the final geometry."""
        ground = self._ground
        if self._finished or not self.steps:
            ground.solve(after_step)
        else:
            self._follow(after_step)
        while not self._finished:
            largest = self._record()
            if largest < ground.system.force_accuracy:
                self._finished = True
                if len(self.steps) > 1:
                    ground.descend()
                    ground.solve(after_step)
            elif len(self.steps) >= self._job.relax.max_steps:
                raise CalculationError(
                    f"the geometry did not relax in {len(self.steps)} steps (largest force "
                    f"{largest:.1e} Ha/bohr); the last one ends {TRAJECTORY_FILE}: "
                    "start from it, or raise relax.max_steps"
                )
            else:
                with self._journal.watch.phase("forces"):
                    positions = self._journal.team.agree(self._propose)
                ground.move(positions)
                self._follow(after_step)

    def _follow(self, after_step: Callable[[], None]) -> None:
        """Find the forces at a new geometry, only as exactly as their size deserves."""
        finest = self._ground.system.force_accuracy
        accuracy = max(finest, self.steps[-1].largest_force / 4)
        self._ground.find_forces(accuracy, after_step)
        if accuracy > finest and self._largest_force() < accuracy:
            self._ground.find_forces(max(finest, self._largest_force() / 2), after_step)

    def _largest_force(self) -> float:
        positions = np.array(self._ground.system.job.molecule.positions_bohr)
        acting = internal_forces(positions, np.asarray(self._ground.forces), self._free)
        return float(np.linalg.norm(acting, axis=1).max())

    def _record(self) -> float:
        step = GeometryStep(
            step=len(self.steps) + 1,
            energy=self._ground.step.free,
            largest_force=self._largest_force(),
            positions=self._ground.system.job.molecule.positions_bohr,
            seconds=self._journal.watch.elapsed - self._mark,
        )
        self._mark += step.seconds
        self.steps.append(step)
        self._forces.append(np.asarray(self._ground.forces))
        self._write_trajectory()
        self._journal.geometry(step)
        return step.largest_force

    def _propose(self) -> Reals:
        if self._optimiser is None:
            start = np.array(self.steps[0].positions)
            self._optimiser = Optimiser(self._job.molecule.atomic_numbers, start, self._free)
        for step, forces in list(zip(self.steps, self._forces, strict=True))[self._learnt :]:
            positions = np.array(step.positions)
            proposal = self._optimiser.step(
                positions, internal_forces(positions, forces, self._free)
            )
        self._learnt = len(self.steps)
        return proposal

    def _write_trajectory(self) -> None:
        """Extended XYZ, in ångström and eV as ASE expects."""
        molecule, lines = self._job.molecule, []
        for step, forces in zip(self.steps, self._forces, strict=True):
            lines += [
                str(len(forces)),
                'Properties=species:S:1:pos:R:3:forces:R:3 pbc="F F F" '
                f"energy={step.energy * EV_PER_HARTREE:.8f} "
                f"step={step.step} charge={molecule.charge} multiplicity={self._job.multiplicity}",
            ]
            lengths = np.array(step.positions) * ANGSTROM_PER_BOHR
            rows = np.hstack([lengths, forces * EV_PER_HARTREE / ANGSTROM_PER_BOHR])
            for symbol, row in zip(molecule.species, rows, strict=True):
                lines.append(f"{symbol:2}" + "".join(f" {value:15.8f}" for value in row))
        write_together(self._journal.team, self._path, "\n".join([*lines, ""]).encode)
