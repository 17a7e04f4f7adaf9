"""When a calculation is written to disk, and how it is taken up again."""

import json
import os
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from cusp_engine import ENGINE_VERSION
from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.climb import Beginning
from cusp_engine.refinement.rung import Waypoint
from cusp_engine.refinement.search import Finding
from cusp_engine.refinement.start import on_lowest_rung
from cusp_engine.run import checkpoint_file
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.tasks.task import Task
from cusp_schema.job import Job
from cusp_schema.result import ScfStep


class Checkpoints:
    """Writes `path` now and then; and at once, to end the calculation, when `stop()` is true."""

    def __init__(
        self, path: Path | None, stop: Callable[[], bool], job: Job, journal: Journal
    ) -> None:
        self._path, self._stop, self._journal, self._team = path, stop, journal, journal.team
        self._interval = float(os.environ.get("CUSP_CHECKPOINT_SECONDS", 300))
        self._written = time.monotonic()
        self._job = job.model_dump_json(
            exclude={"name", "tags", "resources"}, exclude_defaults=True
        )

    def after_step(self, waypoint: Waypoint, finding: Finding | None, task: Task) -> None:
        journal = self._journal
        stop, due = self._team.agree(
            lambda: (self._stop(), time.monotonic() - self._written >= self._interval)
        )
        if self._path and (stop or due):
            history = [step.model_dump() for step in journal.history]
            job = waypoint.system.job
            notes = {
                "history": history,
                "extra": task.save(waypoint.system),
                "finding": finding and asdict(finding),
                "multiplicity": job.multiplicity if job.polarized else None,
            }
            with journal.watch.phase("output"):
                checkpoint_file.write(self._path, self._team, self._job, waypoint, notes)
            self._written = time.monotonic()
            journal.note(f"Wrote a checkpoint after step {len(history)}.")
        if stop:
            raise StoppedError

    def resume(self, task: Task) -> Beginning | None:
        """Restore the task, and say where it stood; or None without a checkpoint of this job."""
        path, team, journal = self._path, self._team, self._journal
        if path is None or not team.agree(path.exists):
            return None
        if not team.agree(lambda: checkpoint_file.is_whole(path)):
            journal.note("The checkpoint is damaged: starting afresh.")
            return None
        with checkpoint_file.opened(path) as file:
            if file.attrs["format_version"] > checkpoint_file.CHECKPOINT_FORMAT:
                raise CalculationError(
                    "the checkpoint was written by a later release, and starting afresh would "
                    "overwrite it; resume with that release, or delete the checkpoint"
                )
            version, job = file.attrs["engine_version"], json.loads(file["job"][()])
            course = json.loads(file["course"][()])
        if job != json.loads(self._job):
            journal.note("The checkpoint is of another job: starting afresh.")
            return None
        if multiplicity := course.get("multiplicity"):
            task.system = task.system.with_spin(multiplicity)
        system = task.restore(course["extra"])
        journal.history[:] = [ScfStep(**step) for step in course["history"]]
        journal.note(f"Resuming from the checkpoint after step {len(journal.history)}.")
        start = checkpoint_file.read_start(path, team, system, course)
        if version != ENGINE_VERSION:
            # The error estimate compares rungs, so both have to be this engine's.
            journal.note("It is of another version of the engine, and so serves as the start.")
            return Beginning(system, on_lowest_rung(system, start, journal))
        finding = course.get("finding")
        return Beginning(system, start, finding and Finding(**finding))
