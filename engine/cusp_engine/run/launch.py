"""Running a job from the command line: in this process, or on several ranks through mpiexec."""

import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.support.timing import Stopwatch
from cusp_host.mpi import mpiexec_command, rank_environment
from cusp_schema import protocol
from cusp_schema.job import Job
from cusp_schema.result import Result

Listener = Callable[[protocol.Progress], None]
_LOG = "log.txt"


def launch(
    job: Job,
    ranks: int,
    watch: Stopwatch,
    listener: Listener,
    folder: Path,
    checkpoint: Path | None,
) -> Result:
    """Files go to `folder`. With a checkpoint, SIGTERM writes it and raises StoppedError."""
    stop = threading.Event()
    if checkpoint:
        signal.signal(signal.SIGTERM, lambda *_: stop.set())
    if ranks > 1:
        return _on_ranks(job, ranks, listener, folder, checkpoint, stop.is_set)
    from cusp_engine.parallel.journal import Journal
    from cusp_engine.parallel.team import Team
    from cusp_engine.run.calculation import calculate

    journal = Journal(Team(), watch, listener)
    return calculate(job, journal, folder=folder, checkpoint=checkpoint, stop=stop.is_set)


def _on_ranks(
    job: Job,
    ranks: int,
    listener: Listener,
    destination: Path,
    checkpoint: Path | None,
    stop: Callable[[], bool],
) -> Result:
    from cusp_host.tether import Tethered

    # Ranks on other nodes need a folder that they all see, which the working folder usually is.
    shared = Path.cwd() if os.environ.get("CUSP_MPIEXEC") else None
    with tempfile.TemporaryDirectory(prefix="cusp-", dir=shared) as name:
        folder, job_file = Path(name) / "out", Path(name) / "job.json"
        folder.mkdir()
        job_file.write_text(job.model_dump_json())
        paths = [job_file, folder, *([checkpoint.absolute()] if checkpoint else [])]
        engine = [sys.executable, "-P", "-m", protocol.ENGINE_MODULE, *map(str, paths)]
        with (
            (folder / _LOG).open("wb") as log,
            (folder / protocol.EVENTS_FILE).open("a+") as events,
        ):
            command = [*mpiexec_command(ranks), *engine]
            process = Tethered(command, grace_seconds=2, environment=rank_environment(), output=log)
            try:
                status, pending = None, ""
                while status is None:
                    status = process.wait(0.05)
                    *lines, pending = (pending + events.read()).split("\n")
                    for line in lines:
                        listener(protocol.Progress.model_validate_json(line))
                    if stop():
                        (folder / protocol.STOP_FILE).touch()
            finally:
                process.stop()
        for path in (*folder.glob("*.cube"), *folder.glob("*.xyz")):
            destination.mkdir(parents=True, exist_ok=True)
            shutil.move(path, destination / path.name)
        return _outcome(status, folder)


def _outcome(status: int, folder: Path) -> Result:
    if status == 0:
        return Result.model_validate_json((folder / protocol.RESULT_FILE).read_bytes())
    if status == protocol.STOPPED:
        raise StoppedError
    if (failure := folder / protocol.FAILURE_FILE).exists():
        raise CalculationError(protocol.Failure.model_validate_json(failure.read_bytes()).message)
    lines = (folder / _LOG).read_text(errors="replace").strip().splitlines()
    causes = [line for line in lines if "Error" in line or "SIGNAL" in line.upper()] or lines
    raise CalculationError(f"the engine crashed with status {status}: {' '.join(causes[-2:])}")
