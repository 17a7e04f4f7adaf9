"""Running a job for a user of this machine: in a scratch folder, from which its files go out."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cusp_engine.run.delivery import Delivery
from cusp_engine.support.errors import CalculationError
from cusp_engine.support.timing import Stopwatch
from cusp_schema.job import Job
from cusp_schema.protocol import TRAJECTORY_FILE, Progress
from cusp_schema.result import Result

Listener = Callable[[Progress], None]
Runner = Callable[[Job, Path, Listener], Result]
"""Computes a job and leaves its files in a folder. Raises CalculationError or StoppedError."""


def launch(job: Job, ranks: int, runner: Runner, delivery: Delivery, listener: Listener) -> Result:
    """The result names its files as they were delivered. Those of a failed job go out too."""
    # Ranks on other nodes need a folder that they all see, which the working folder usually is.
    shared = Path.cwd() if ranks > 1 and os.environ.get("CUSP_MPIEXEC") else None
    with tempfile.TemporaryDirectory(prefix="cusp-", dir=shared) as name:
        folder = Path(name)

        def relay(event: Progress) -> None:
            if event.geometry:
                delivery.follow(folder)
            listener(event)

        try:
            result = runner(job, folder, relay)
        except BaseException as error:
            delivery.salvage(folder)
            if isinstance(error, CalculationError) and TRAJECTORY_FILE in delivery.names:
                message = str(error).replace(TRAJECTORY_FILE, delivery.names[TRAJECTORY_FILE])
                raise CalculationError(message) from error
            raise
        delivery.finish(folder, result.files)
    files = [delivery.names[name] for name in result.files if name in delivery.names]
    return result.model_copy(update={"files": files})


def in_this_process(
    job: Job, folder: Path, listener: Listener, *, watch: Stopwatch, **options: Any
) -> Result:
    """A Runner on one rank, without MPI. The options are those of `calculate`."""
    from cusp_engine.parallel.journal import Journal
    from cusp_engine.parallel.team import Team
    from cusp_engine.run.calculation import calculate

    return calculate(job, Journal(Team(), watch, listener), folder=folder, **options)
