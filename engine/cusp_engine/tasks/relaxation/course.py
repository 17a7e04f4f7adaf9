"""A relaxation: ground state, forces and a step, until the forces are as small as their error.

Only the first geometry, and one that seems relaxed, climb the whole ladder. The others stay on its
lowest rung, and add what the climb last changed in the energy and the forces.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine.parallel.files import write_together
from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import CalculationError
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.optimiser import internal_forces, next_geometry
from cusp_schema.job import ANGSTROM_PER_BOHR
from cusp_schema.protocol import TRAJECTORY_FILE
from cusp_schema.result import GeometryStep
from cusp_schema.summary import EV_PER_HARTREE


@dataclass
class _Memory:
    """Enough to replay the optimiser. Forces are (atoms, 3) lists, so that it fits in JSON."""

    rough: list[Any] = field(default_factory=list)  # each geometry's forces on the lowest rung
    shown: list[Any] = field(default_factory=list)  # and as recorded
    rough_energy: float = 0.0
    correction: Any = 0.0  # of the forces
    offset: float = 0.0  # of the energy, were the atoms all at the origin


class Course:
    def __init__(self, ground: GroundState, journal: Journal, folder: Path) -> None:
        self._ground, self._journal, self._path = ground, journal, folder / TRAJECTORY_FILE
        self._job = job = ground.system.job
        self._constraints = Constraints.from_job(job)
        self.steps: list[GeometryStep] = []
        self._memory, self._finest = _Memory(), ground.system.force_accuracy
        self._mark = journal.watch.elapsed

    @property
    def _positions(self) -> Reals:
        return np.array(self._ground.system.job.molecule.positions_bohr)

    def memory(self) -> dict[str, Any]:
        """For a checkpoint."""
        steps = [step.model_dump() for step in self.steps]
        return {"steps": steps, "positions": self._positions.tolist(), "own": asdict(self._memory)}

    def recall(self, memory: dict[str, Any]) -> None:
        self.steps = [GeometryStep(**step) for step in memory["steps"]]
        self._memory = _Memory(**memory["own"])
        self._ground.system = self._ground.system.moved(np.array(memory["positions"]))
        if self.steps:
            self._write_trajectory()
        for step in self.steps:
            self._journal.geometry(step)

    def run(self, after_step: Callable[[], None]) -> None:
        """Leave the ground state solved at the final geometry."""
        while True:
            if len(self._memory.rough) == len(self.steps):
                self._follow(after_step)
            if climbs := not self.steps or self._seems_relaxed():
                self._climb(after_step)
            largest = self._record()
            if climbs and largest < self._finest:
                return
            if len(self.steps) >= self._job.relax.max_steps:
                raise CalculationError(
                    f"the geometry did not relax in {len(self.steps)} steps (largest force "
                    f"{largest:.1e} Ha/bohr); the last one ends {TRAJECTORY_FILE}: "
                    "start from it, or raise relax.max_steps"
                )
            with self._journal.watch.phase("forces"):
                positions = self._journal.team.agree(self._propose)
            self._ground.move(positions)

    def _follow(self, after_step: Callable[[], None]) -> None:
        """Find the forces on the lowest rung, only as exactly as their size deserves."""
        ground, memory = self._ground, self._memory
        accuracy = max(self._finest, self.steps[-1].largest_force / 4 if self.steps else 0)
        ground.find_forces(accuracy, after_step)
        if accuracy > self._finest and (largest := self._largest(ground.forces)) < accuracy:
            ground.find_forces(max(self._finest, largest / 2), after_step)
        memory.rough.append(np.asarray(ground.forces).tolist())
        memory.rough_energy = ground.step.free

    def _seems_relaxed(self) -> bool:
        """A climb costs several steps, so it waits for a margin while the forces still fall."""
        hurry = len(self.steps) + 1 >= self._job.relax.max_steps
        hurry |= self.steps[-1].largest_force < 2 * self._finest
        return self._largest(self._memory.rough[-1]) < self._finest * (1 if hurry else 0.6)

    def _climb(self, after_step: Callable[[], None]) -> None:
        ground, memory = self._ground, self._memory
        ground.solve(after_step)
        correction = np.asarray(ground.forces) - memory.rough[-1]
        memory.correction = correction.tolist()
        work = float(np.vdot(correction, self._positions))
        memory.offset = ground.step.free - memory.rough_energy + work

    def _acting(self, positions: Reals, rough: Any) -> Reals:
        return internal_forces(positions, np.add(rough, self._memory.correction), self._constraints)

    def _largest(self, rough: Any) -> float:
        return float(np.linalg.norm(self._acting(self._positions, rough), axis=1).max())

    def _record(self) -> float:
        memory = self._memory
        work = float(np.vdot(memory.correction, self._positions))
        step = GeometryStep(
            step=len(self.steps) + 1,
            energy=memory.rough_energy + memory.offset - work,
            largest_force=self._largest(memory.rough[-1]),
            positions=self._ground.system.job.molecule.positions_bohr,
            seconds=self._journal.watch.elapsed - self._mark,
        )
        self._mark += step.seconds
        self.steps.append(step)
        memory.shown.append(np.add(memory.rough[-1], memory.correction).tolist())
        self._write_trajectory()
        self._journal.geometry(step)
        return step.largest_force

    def _propose(self) -> Reals:
        """Every step gets the latest correction, so that the optimiser sees one surface."""
        geometries = [np.array(step.positions) for step in self.steps]
        forces = map(self._acting, geometries, self._memory.rough)
        history = list(zip(geometries, forces, strict=True))
        return next_geometry(self._job.molecule.atomic_numbers, self._constraints, history)

    def _write_trajectory(self) -> None:
        """Extended XYZ, in ångström and eV as ASE expects."""
        molecule, lines = self._job.molecule, []
        for step, forces in zip(self.steps, np.array(self._memory.shown), strict=True):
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
