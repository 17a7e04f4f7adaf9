"""The starter's side of cusp_schema.protocol: a job on several ranks, through mpiexec."""

import json
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from cusp_engine.run.launch import Listener
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_host.mpi import mpiexec_command, rank_command, rank_environment
from cusp_host.tether import Tethered
from cusp_schema import protocol
from cusp_schema.job import Job
from cusp_schema.resident import Series
from cusp_schema.result import Result

JOB_FILE = "job.json"
_LOG_FILE = "log.txt"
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
    process = _start(_engine(ranks, *paths), folder / _LOG_FILE)

    def wait(seconds: float) -> int | None:
        if stop():
            (folder / protocol.STOP_FILE).touch()
        return process.wait(seconds)

    try:
        status = _follow(folder, listener, wait)
    finally:
        process.stop()
    return _outcome(status, folder, folder / _LOG_FILE)


class StandingRanks:
    """Ranks that are started for a first job, and stay for the next; see `standing`."""

    def __init__(self) -> None:
        self.used_at = time.monotonic()
        self._resources, self._count = ExitStack(), 0

    def run(
        self, job: Job, folder: Path, listener: Listener, *, ranks: int, series: Series
    ) -> Result:
        """A Runner."""
        if self._count != ranks or self._process.wait() is not None:
            self._start(ranks)
        os.truncate(self._log, 0)
        (folder / JOB_FILE).write_text(job.model_dump_json(), encoding="utf-8")
        self._orders.write(f"{json.dumps([str(folder), series])}\n".encode())
        endings = {folder / protocol.RESULT_FILE, folder / protocol.FAILURE_FILE}

        def wait(seconds: float) -> int | None:
            # Listed, as NFS would remember a name that was asked for as missing.
            return 0 if endings.intersection(folder.iterdir()) else self._process.wait(seconds)

        try:
            status = _follow(folder, listener, wait)
        except BaseException:
            self.close()  # They would go on writing into a folder that is being removed.
            raise
        self.used_at = time.monotonic()
        return _outcome(status, folder, self._log)

    def _start(self, ranks: int) -> None:
        self.close()
        folder = Path(self._resources.enter_context(TemporaryDirectory(prefix="cusp-")))
        # Every launcher brings its standard input to the first rank, on whichever node that is.
        os.mkfifo(pipe := folder / "orders")
        self._orders = self._resources.enter_context(pipe.open("r+b", buffering=0))
        command = ["/bin/sh", "-c", 'exec "$@" < "$0"', str(pipe), *_engine(ranks, "-")]
        self._log = folder / _LOG_FILE
        self._process, self._count = _start(command, self._log), ranks
        self._resources.callback(self._process.stop)

    def close(self) -> None:
        self._count = 0
        self._resources.close()


def _engine(ranks: int, *arguments: str | Path) -> list[str]:
    return [*mpiexec_command(ranks), *rank_command(ranks, protocol.ENGINE_MODULE, *arguments)]


def _start(command: list[str], log: Path) -> Tethered:
    with log.open("ab") as output:
        return Tethered(
            command, grace_seconds=_GRACE_SECONDS, environment=rank_environment(), output=output
        )


def _follow(folder: Path, listener: Listener, wait: Callable[[float], int | None]) -> int:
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


def _outcome(status: int, folder: Path, log: Path) -> Result:
    """The files tell more than the status, which mpiexec merges from all ranks."""
    if (document := folder / protocol.RESULT_FILE).exists():
        return Result.model_validate_json(document.read_bytes())
    if (failure := folder / protocol.FAILURE_FILE).exists():
        raise CalculationError(protocol.Failure.model_validate_json(failure.read_bytes()).message)
    if status == protocol.STOPPED:
        raise StoppedError
    lines = log.read_text(errors="replace").strip().splitlines()
    causes = [line for line in lines if "Error" in line or "SIGNAL" in line.upper()] or lines
    cause = " ".join(dict.fromkeys(causes[-2:]))  # Ranks often say the same.
    if status == protocol.MISLAUNCHED:
        raise CalculationError(cause.removeprefix("Error: "))
    raise CalculationError(f"the engine crashed with status {status}: {cause}")
