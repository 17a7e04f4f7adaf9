"""One job from start to result, on every rank of a team."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cusp_engine import kernels
from cusp_engine.checkpoint import Checkpoints
from cusp_engine.errors import CalculationError
from cusp_engine.ground_state import GroundState
from cusp_engine.progress import Journal
from cusp_engine.report import bare_nuclei, report
from cusp_engine.system import System
from cusp_schema.job import Job
from cusp_schema.result import Result


def calculate(
    job: Job,
    journal: Journal,
    *,
    folder: Path | None = None,
    checkpoint: Path | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> Result:
    """Raises CalculationError, or StoppedError once `stop()` is true. Further files go to `folder`."""
    journal.watch.book("start")
    with journal.watch.phase("start"):
        kernels.load(journal.note)
    with journal.watch.phase("atoms"):
        system = System.from_job(job, journal.team)
    if job.molecule.electrons == 0:
        return bare_nuclei(system, journal)
    ground, checkpoints = GroundState(system, journal), Checkpoints(checkpoint, stop, job, journal)
    try:
        checkpoints.resume(ground, lambda _: None)
        ground.solve(lambda: checkpoints.after_step(ground, {}))
        return report(ground, journal)
    except np.linalg.LinAlgError as error:
        raise CalculationError(
            f"the iteration broke down ({error}); check the geometry, and leave numerics at its defaults"
        ) from error
