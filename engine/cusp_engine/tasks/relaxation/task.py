"""A relaxation: ground state, forces and a step, until the forces are as small as their error.

Only the first geometry, and one that seems relaxed, climb the whole ladder. The others stay on its
lowest rung, and add what the climb last changed in the energy and the forces.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cusp_engine.parallel.files import write_together
from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.climb import Refinement
from cusp_engine.refinement.system import System
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import CalculationError
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.optimiser import internal_forces, next_geometry
from cusp_engine.tasks.relaxation.trajectory import extended_xyz
from cusp_engine.tasks.task import Outcome, Task
from cusp_schema.protocol import TRAJECTORY_FILE
from cusp_schema.result import GeometryStep, Relaxation

# The forces' accuracy, over the largest force: of the last geometry, and of this one if they fell.
_OF_LAST, _OF_PRESENT = 1 / 4, 1 / 2
# A climb costs several steps, so it waits until the forces are this share of the goal; but not
# once they have all but stopped falling, within _CLOSE of it.
_MARGIN, _CLOSE = 0.6, 2


@dataclass
class _History:
    """Enough to replay the optimiser. Forces are (atoms, 3) lists, so that it fits in JSON."""

    rough: list[Any] = field(default_factory=list)  # each geometry's forces on the lowest rung
    shown: list[Any] = field(default_factory=list)  # and as recorded
    rough_energy: float = 0.0
    correction: Any = 0.0  # of the forces
    offset: float = 0.0  # of the energy, were the atoms all at the origin


class Relax(Task):
    def __init__(self, system: System, journal: Journal, folder: Path) -> None:
        super().__init__(system, journal, folder)
        self._job, self._constraints = system.job, Constraints.from_job(system.job)
        self._steps: list[GeometryStep] = []
        self._history, self._goal = _History(), system.force_accuracy
        self._mark = journal.watch.elapsed

    def save(self, system: System) -> dict[str, Any]:
        steps, positions = [step.model_dump() for step in self._steps], system.positions.tolist()
        return {"steps": steps, "positions": positions, "own": asdict(self._history)}

    def restore(self, saved: dict[str, Any]) -> System:
        self._steps = [GeometryStep(**step) for step in saved["steps"]]
        self._history = _History(**saved["own"])
        if self._steps:
            self._write_trajectory()
        for step in self._steps:
            self.journal.geometry(step)
        return self.system.moved(np.array(saved["positions"]))

    def run(self, refinement: Refinement) -> Outcome:
        while True:
            positions = refinement.system.positions
            if len(self._history.rough) == len(self._steps):
                self._follow(refinement)
            if climbs := not self._steps or self._seems_relaxed(positions):
                self._climb(refinement)
            largest = self._record(positions)
            if climbs and largest < self._goal:
                fields = {"relaxation": Relaxation(steps=self._steps)}
                return Outcome(refinement.ground_state(), fields, [TRAJECTORY_FILE], [])
            if len(self._steps) >= self._job.relax.max_steps:
                raise CalculationError(
                    f"the geometry did not relax in {len(self._steps)} steps (largest force "
                    f"{largest:.1e} Ha/bohr); the last one ends {TRAJECTORY_FILE}: "
                    "start from it, or raise relax.max_steps"
                )
            with self.journal.watch.phase("forces"):
                following = self.journal.team.agree(self._propose)
            refinement.move(following)

    def _follow(self, refinement: Refinement) -> None:
        """Find the forces on the lowest rung, only as exactly as their size deserves."""
        last = self._steps[-1].largest_force if self._steps else 0
        point = refinement.probe(accuracy := max(self._goal, _OF_LAST * last))
        largest = self._largest(refinement.system.positions, point.forces)
        if accuracy > self._goal and largest < accuracy:
            point = refinement.probe(max(self._goal, _OF_PRESENT * largest))
        self._history.rough.append(np.asarray(point.forces).tolist())
        self._history.rough_energy = point.energy

    def _seems_relaxed(self, positions: Reals) -> bool:
        hurry = len(self._steps) + 1 >= self._job.relax.max_steps
        hurry |= self._steps[-1].largest_force < _CLOSE * self._goal
        largest = self._largest(positions, self._history.rough[-1])
        return largest < self._goal * (1 if hurry else _MARGIN)

    def _climb(self, refinement: Refinement) -> None:
        point, history = refinement.solve(), self._history
        correction = np.asarray(point.forces) - history.rough[-1]
        history.correction = correction.tolist()
        work = float(np.vdot(correction, refinement.system.positions))
        history.offset = point.energy - history.rough_energy + work

    def _acting(self, positions: Reals, rough: Any) -> Reals:
        corrected = np.add(rough, self._history.correction)
        return internal_forces(positions, corrected, self._constraints)

    def _largest(self, positions: Reals, rough: Any) -> float:
        return float(np.linalg.norm(self._acting(positions, rough), axis=1).max())

    def _record(self, positions: Reals) -> float:
        history = self._history
        work = float(np.vdot(history.correction, positions))
        step = GeometryStep(
            step=len(self._steps) + 1,
            energy=history.rough_energy + history.offset - work,
            largest_force=self._largest(positions, history.rough[-1]),
            positions=positions.tolist(),
            seconds=self.journal.watch.elapsed - self._mark,
        )
        self._mark += step.seconds
        self._steps.append(step)
        history.shown.append(np.add(history.rough[-1], history.correction).tolist())
        self._write_trajectory()
        self.journal.geometry(step)
        return step.largest_force

    def _propose(self) -> Reals:
        """Every step gets the latest correction, so that the optimiser sees one surface."""
        geometries = [np.array(step.positions) for step in self._steps]
        forces = map(self._acting, geometries, self._history.rough)
        history = list(zip(geometries, forces, strict=True))
        return next_geometry(self._job.molecule.atomic_numbers, self._constraints, history)

    def _write_trajectory(self) -> None:
        def text() -> bytes:
            return extended_xyz(self._job, self._steps, np.array(self._history.shown)).encode()

        write_together(self.journal.team, self.folder / TRAJECTORY_FILE, text)
