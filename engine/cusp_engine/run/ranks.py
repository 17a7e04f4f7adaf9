"""The starter's side of cusp_schema.protocol: a job on several ranks, through mpiexec."""

from collections.abc import Callable
from pathlib import Path

from cusp_engine.run.launch import Listener
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_host.mpi import mpiexec_command, rank_command, rank_environment
from cusp_host.tether import Tethered
from cusp_schema import protocol
from cusp_schema.job import Job
from cusp_schema.result import Result

JOB_FILE = "job.json"
LOG_FILE = "log.txt"
_POLL_SECONDS = 0.01
_GRACE_SECONDS = 0.5  # Ranks have nothing to put in order when they are ended.


def on_new_ranks(
    job: Job,
    folder: Path,
    listener: Listener,
    *,
    ranks: int,
    checkpoint: Path | None,
    stop: Callable[[], bool],
) -> Result:
    """A Runner. The ranks have a session of their own, so a terminal's Ctrl-C passes them by."""
    (folder / JOB_FILE).write_text(job.model_dump_json(), encoding="utf-8")
    paths = [folder / JOB_FILE, folder, *([checkpoint] if checkpoint else [])]
    engine = rank_command(ranks, protocol.ENGINE_MODULE, *paths)
    process = start([*mpiexec_command(ranks), *engine], folder / LOG_FILE)

    def wait(seconds: float) -> int | None:
        if stop():
            (folder / protocol.STOP_FILE).touch()
        return process.wait(seconds)

    try:
        status = follow(folder, listener, wait)
    finally:
        process.stop()
    return outcome(status, ranks, folder, folder / LOG_FILE)


def start(command: list[str], log: Path) -> Tethered:
    with log.open("wb") as output:
        return Tethered(
            command, grace_seconds=_GRACE_SECONDS, environment=rank_environment(), output=output
        )


def follow(folder: Path, listener: Listener, wait: Callable[[float], int | None]) -> int:
    """Pass the job's events on until `wait(seconds)` gives its status."""
    with (folder / protocol.EVENTS_FILE).open("a+b") as events:
        events.seek(0)
        status, pending = None, b""
        while status is None:
            status = wait(_POLL_SECONDS)
            *lines, pending = (pending + events.read()).split(b"\n")
            for line in lines:
                listener(protocol.Progress.model_validate_json(line))
    return status


def outcome(status: int, ranks: int, folder: Path, log: Path) -> Result:
    """The files tell more than the status, which mpiexec merges from all ranks."""
    if (document := folder / protocol.RESULT_FILE).exists():
        result = Result.model_validate_json(document.read_bytes())
        if result.provenance.ranks != ranks:
            raise CalculationError(
                f"{ranks} ranks were started but {result.provenance.ranks} worked together; "
                "set CUSP_MPIEXEC to the launcher of the MPI library that mpi4py loads"
            )
        return result
    if (failure := folder / protocol.FAILURE_FILE).exists():
        raise CalculationError(protocol.Failure.model_validate_json(failure.read_bytes()).message)
    if status == protocol.STOPPED:
        raise StoppedError
    lines = log.read_text(errors="replace").strip().splitlines()
    causes = [line for line in lines if "Error" in line or "SIGNAL" in line.upper()] or lines
    raise CalculationError(f"the engine crashed with status {status}: {' '.join(causes[-2:])}")
