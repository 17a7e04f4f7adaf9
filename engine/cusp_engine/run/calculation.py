"""One job from start to result, on every rank of a team."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cusp_engine import kernels
from cusp_engine.parallel.journal import Journal
from cusp_engine.properties.cubes import write_cubes
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.refinement.system import System
from cusp_engine.run.checkpoint import Checkpoints
from cusp_engine.run.report import bare_nuclei, finish_levels, report
from cusp_engine.support.errors import BROKE_DOWN, CalculationError
from cusp_engine.tasks.relaxation.course import Course
from cusp_schema.job import Job
from cusp_schema.protocol import TRAJECTORY_FILE
from cusp_schema.result import Relaxation, Result


def calculate(
    job: Job,
    journal: Journal,
    *,
    folder: Path = Path(),
    checkpoint: Path | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> Result:
    """Raises CalculationError, or StoppedError once `stop()` is true. Files go to `folder`."""
    journal.watch.book("start")
    with journal.watch.phase("start"):
        kernels.load(journal.note)
    with journal.watch.phase("atoms"):
        system = System.from_job(job, journal.team)
    if job.molecule.electrons == 0:
        return bare_nuclei(system, journal)
    ground, checkpoints = GroundState(system, journal), Checkpoints(checkpoint, stop, job, journal)
    try:
        if job.task == "relax":
            course = Course(ground, journal, folder)
            checkpoints.resume(ground, course.recall)
            course.run(lambda: checkpoints.after_step(ground, course.memory))
            relaxation, files = Relaxation(steps=course.steps), [TRAJECTORY_FILE]
        else:
            checkpoints.resume(ground, lambda _: None)
            ground.solve(lambda: checkpoints.after_step(ground, dict))
            relaxation, files = None, []
        with journal.watch.phase("properties"):
            finish_levels(ground)
            files += write_cubes(ground, folder)
            return report(ground, journal).model_copy(
                update={"relaxation": relaxation, "files": files}
            )
    except np.linalg.LinAlgError as error:
        raise CalculationError(BROKE_DOWN) from error
