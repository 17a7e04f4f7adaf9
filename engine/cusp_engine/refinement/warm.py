"""A job's ground state as the start of the next job, at a geometry nearby."""

from dataclasses import replace

import numpy as np

from cusp_engine.refinement.climb import Beginning
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.refinement.start import after_move
from cusp_engine.support.arrays import Reals
from cusp_schema.job import Job

# The farthest that an atom may have moved, in bohr. Past _NEAR, a tenth of a bond, the free atoms
# are as good a start, and the state may be another. Within _VERY_NEAR of where the ladder was last
# climbed, the step between its rungs is taken to be the same, and is not measured again.
# Both shrink with the cells of small ions and compressed atoms.
_NEAR, _VERY_NEAR = 0.3, 0.1
_STEEPEST = 0.2  # In hartree/bohr: how fast another spin state can come down, as two atoms part.


class WarmStart:
    """Holds the last ground state of a series of jobs. Every rank has its own."""

    def __init__(self) -> None:
        self._ground: GroundState | None = None
        self._climbed_at: Reals | None = None

    def take(self, job: Job) -> Beginning | None:
        """Where the job starts, unless it differs too much. That leaves the holder empty."""
        ground, self._ground = self._ground, None
        climbed_at, self._climbed_at = self._climbed_at, None
        positions = np.array(job.molecule.positions_bohr)
        if ground is None or _settings(job) != _settings(ground.system.asked):
            return None
        scale = ground.system.nuclei.scales.min()
        if job.task == "relax" or _farthest(positions, ground.system.positions) > scale * _NEAR:
            return None
        system, mesh = replace(ground.system.moved(positions), asked=job), ground.basis.mesh
        reach = min(scale * _VERY_NEAR, ground.finding.nearest / _STEEPEST)
        if climbed_at is not None and _farthest(positions, climbed_at) <= reach:
            start = after_move(system, ground.rung, mesh, ground.basis, ground.step)
            if start.mesh.edges is mesh.edges:
                *lower, last = ground.verdict.energies
                self._climbed_at = climbed_at
                above = tuple(energy - last for energy in lower)
                return Beginning(system, replace(start, above=above), ground.finding)
        if ground.finding.tried:  # Which of several states is the lowest may have changed.
            return None
        lowest = system.ladder.target - 1
        return Beginning(system, after_move(system, lowest, mesh, ground.basis, ground.step))

    def keep(self, ground: GroundState) -> None:
        """After `take`, whatever that gave."""
        self._ground = ground
        if self._climbed_at is None:
            self._climbed_at = ground.system.positions


def _settings(job: Job) -> object:
    geometry = {"positions", "units"}
    return job.model_dump(exclude={"name": True, "tags": True, "molecule": geometry})


def _farthest(positions: Reals, others: Reals) -> float:
    return float(np.linalg.norm(positions - others, axis=1).max())
