"""One job from start to result, on every rank of a team."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cusp_engine import kernels
from cusp_engine.parallel.journal import Journal
from cusp_engine.properties.cubes import write_cubes
from cusp_engine.refinement.climb import Beginning, Refinement
from cusp_engine.refinement.rung import Waypoint
from cusp_engine.refinement.search import Finding
from cusp_engine.refinement.system import System
from cusp_engine.refinement.warm import WarmStart
from cusp_engine.run.checkpoint import Checkpoints
from cusp_engine.run.report import bare_nuclei, report
from cusp_engine.support.errors import BROKE_DOWN, CalculationError
from cusp_engine.tasks import TASKS
from cusp_schema.job import Job
from cusp_schema.result import Result

__all__ = ["WarmStart", "calculate"]


def calculate(
    job: Job,
    journal: Journal,
    *,
    folder: Path = Path(),
    checkpoint: Path | None = None,
    stop: Callable[[], bool] = lambda: False,
    warm: WarmStart | None = None,
) -> Result:
    """Raises CalculationError, or StoppedError once `stop()` is true. Files go to `folder`.

    `warm` gives the start if its last job was nearly this one, and keeps this one's ground state.
    A job with a checkpoint starts from that, or cold.
    """
    journal.watch.book("start")
    with journal.watch.phase("start"):
        kernels.load(journal.note)
    with journal.watch.phase("atoms"):
        nearby = warm.take(job) if warm and not checkpoint else None
        beginning = nearby or Beginning(System.from_job(job, journal.team))
    if job.molecule.electrons == 0:
        return bare_nuclei(beginning.system, journal)
    task = TASKS[job.task](beginning.system, journal, folder)
    checkpoints = Checkpoints(checkpoint, stop, job, journal)

    def after_step(waypoint: Waypoint, finding: Finding | None) -> None:
        checkpoints.after_step(waypoint, finding, task)

    try:
        beginning = checkpoints.resume(task) or beginning
        outcome = task.run(Refinement(beginning, journal, after_step))
        with journal.watch.phase("properties"):
            files = outcome.files + write_cubes(outcome.ground, folder)
            result = report(outcome._replace(files=files), journal)
    except np.linalg.LinAlgError as error:
        raise CalculationError(BROKE_DOWN) from error
    if warm and not checkpoint:
        warm.keep(outcome.ground)
    return result
