"""A relaxation: ground state, forces and a step, until the forces are as small as their error.

Only the first geometry, and one that seems relaxed, climb the whole ladder. The others stay on its
lowest rung, and add what the climb last changed in the energy and the forces. Before that
last climb, a symmetric geometry is probed on the lowest rung for being a saddle.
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
from cusp_engine.tasks.relaxation.saddles import Move, examine
from cusp_engine.tasks.relaxation.trajectory import extended_xyz
from cusp_engine.tasks.task import Outcome, Task
from cusp_schema.protocol import TRAJECTORY_FILE
from cusp_schema.result import GeometryStep, Relaxation

# The forces' accuracy, over the largest force: of the last geometry, and of this one if they fell.
_OF_LAST, _OF_PRESENT = 1 / 4, 1 / 2
# A climb costs several steps, so it waits until the forces are this share of the goal; but not
# once they have all but stopped falling, within _CLOSE of it.
_MARGIN, _CLOSE = 0.6, 2
_UNCORRECTED = 5  # So many goals may be left on the lowest rung where the highest has no force.
_FOR_CURVATURE = 1 / 4  # of the goal: the forces' accuracy where their small differences count
# All the way down from eclipsed ethane the forces are within the standard goal. So after a saddle
# the step, too, must become short (in bohr: 1° of that turn on either side), for so many steps.
_SETTLED, _PATIENCE = 0.04, 20
_SAME_CURVATURE = 0.15  # bohr, as far as a probe goes
_NOISE = 0.5  # of the forces' accuracy. No smaller force is allowed to break a symmetry.
_MOST_DESCENTS = 4
_SADDLE = (
    "The geometry is a saddle point, not a minimum, and the relaxation could not leave it; raise "
    "relax.max_steps, or start from a less symmetric geometry."
)


@dataclass
class _History:
    """Enough to replay the optimiser. Forces are (atoms, 3) lists, so that it fits in JSON."""

    rough: list[Any] = field(default_factory=list)  # each geometry's forces on the lowest rung
    shown: list[Any] = field(default_factory=list)  # and as recorded
    rough_energy: float = 0.0
    correction: Any = 0.0  # of the forces
    offset: float = 0.0  # of the energy, were the atoms all at the origin
    # While a geometry is examined: its positions and rough forces, then those of its probes.
    probes: list[Any] = field(default_factory=list)
    descents: list[int] = field(default_factory=list)  # the steps that were saddles
    minimum: Any = None  # the positions at which the probes last found no way down


class Relax(Task):
    def __init__(self, system: System, journal: Journal, folder: Path) -> None:
        super().__init__(system, journal, folder)
        self._job, self._constraints = system.job, Constraints.from_job(system.job)
        self._charges = system.job.molecule.atomic_numbers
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
        history, most = self._history, self._job.relax.max_steps
        while True:
            here = np.array(history.probes[0][0]) if history.probes else refinement.system.positions
            if len(history.rough) == len(self._steps):
                self._follow(refinement)
            relaxed, last = self._seems_relaxed(here), len(self._steps) + 1 >= most
            descent = (
                self._examine(refinement, here) if relaxed or (last and not self._steps) else None
            )
            stuck = descent is not None and (last or len(history.descents) >= _MOST_DESCENTS)
            if climbs := not self._steps or (relaxed and (descent is None or stuck)):
                _go(refinement, here)
                self._climb(refinement)
            largest, history.probes = self._record(here), []
            if climbs and largest < self._goal and (self._is_minimum(here) or stuck):
                fields = {"relaxation": Relaxation(steps=self._steps)}
                warnings = [_SADDLE] if stuck else []
                return Outcome(refinement.ground_state(), fields, [TRAJECTORY_FILE], warnings)
            if last:
                raise CalculationError(
                    f"the geometry did not relax in {len(self._steps)} steps (largest force "
                    f"{largest:.1e} Ha/bohr); the last one ends {TRAJECTORY_FILE}: "
                    "start from it, or raise relax.max_steps"
                )
            if descent is None or stuck:
                refinement.move(self._propose())
            else:
                self.journal.note("This geometry is a saddle: breaking its symmetry.")
                history.descents.append(len(self._steps))
                refinement.move(descent)

    def _examine(self, refinement: Refinement, here: Reals) -> Reals | None:
        """The way down if this is a saddle. The probes that tell are no steps of the relaxation."""
        history = self._history
        history.probes = history.probes or [(here.tolist(), history.rough[-1])]

        def following() -> Move | None:
            points = [
                (np.array(x), self._acting(np.array(x), rough)) for x, rough in history.probes
            ]
            # Having left a saddle along one mode, the atoms may still rest on another.
            return examine(
                self._charges,
                self._constraints,
                points,
                even_without_symmetry=bool(history.descents),
            )

        while not self._is_minimum(here):
            with self.journal.watch.phase("forces"):
                move = self.journal.team.agree(following)
            if move is None:
                history.minimum = here.tolist()
            elif move.downhill:
                return move.positions
            else:
                self.journal.note("Probing whether this geometry is a minimum.")
                _go(refinement, move.positions)
                forces = np.asarray(refinement.probe(_FOR_CURVATURE * self._goal).forces)
                history.probes.append((move.positions.tolist(), forces.tolist()))
        return None

    def _is_minimum(self, positions: Reals) -> bool:
        known = self._history.minimum
        return known is not None and bool(np.abs(positions - known).max() < _SAME_CURVATURE)

    def _follow(self, refinement: Refinement) -> None:
        """Find the forces on the lowest rung, only as exactly as their size deserves."""
        last = self._steps[-1].largest_force if self._steps else 0
        finest = self._goal * (_FOR_CURVATURE if self._history.descents else 1)
        point = refinement.probe(accuracy := max(finest, _OF_LAST * last))
        largest = self._largest(refinement.system.positions, point.forces)
        if accuracy > finest and largest < accuracy:
            point = refinement.probe(max(finest, _OF_PRESENT * largest))
        self.system = refinement.system  # whose spin the search has settled
        self._history.rough.append(np.asarray(point.forces).tolist())
        self._history.rough_energy = point.energy

    def _seems_relaxed(self, positions: Reals) -> bool:
        largest, descents = (
            self._largest(positions, self._history.rough[-1]),
            self._history.descents,
        )
        if not self._steps:
            return largest < _UNCORRECTED * self._goal
        last = len(self._steps) + 1 >= self._job.relax.max_steps
        hurry = last or self._steps[-1].largest_force < _CLOSE * self._goal
        if largest >= self._goal * (1 if hurry else _MARGIN):
            return False
        if last or not descents or len(self._steps) > descents[-1] + _PATIENCE:
            return True
        step = self._propose(positions) - positions
        return bool(np.linalg.norm(step, axis=1).max() < _SETTLED)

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

    def _propose(self, *unrecorded: Reals) -> Reals:
        """Every step gets the latest correction, so that the optimiser sees one surface."""

        def following() -> Reals:
            geometries = [*(np.array(step.positions) for step in self._steps), *unrecorded]
            forces = map(self._acting, geometries, self._history.rough)
            history = list(zip(geometries, forces, strict=True))
            largest = self._largest(geometries[-1], self._history.rough[-1])
            noise = _NOISE * max(self._goal, largest * _OF_PRESENT)
            return next_geometry(self._charges, self._constraints, history, noise)

        with self.journal.watch.phase("forces"):
            return self.journal.team.agree(following)

    def _write_trajectory(self) -> None:
        def text() -> bytes:
            return extended_xyz(self.system, self._steps, np.array(self._history.shown)).encode()

        write_together(self.journal.team, self.folder / TRAJECTORY_FILE, text)


def _go(refinement: Refinement, positions: Reals) -> None:
    """Move, unless the atoms are there, as they are after resuming from a checkpoint."""
    if not np.allclose(refinement.system.positions, positions, rtol=0, atol=1e-11):
        refinement.move(positions)
