"""One attempt at one job: start the engine, watch it, and record how it ended."""

import errno
import logging
import math
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypeVar

from pydantic import ValidationError
from sqlalchemy.exc import SQLAlchemyError

from cusp_host.tether import Tethered
from cusp_schema.job import Job
from cusp_schema.protocol import ENGINE_MODULE, FAILURE_FILE, RESULT_FILE, STOP_FILE, Failure
from cusp_schema.readers import plausibility
from cusp_schema.result import Result
from cusp_store.disk import DISK_FULL
from cusp_store.files import JOB_FILE, LOG_FILE
from cusp_store.scheduling import Claim
from cusp_store.store import Store
from cusp_worker.launchers import Local

_WATCH_SECONDS = 0.5
_KILL_SECONDS = 1.5
_OVERTIME = 0.1
"""The share of its time limit that a job gets on top, to write its checkpoint."""
_DISK_FULL = f"{DISK_FULL}, then retry the job"

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


@dataclass(frozen=True)
class Shutdown:
    """A worker's end: first the engines are asked for checkpoints, then no longer waited for."""

    begun: threading.Event = field(default_factory=threading.Event)
    hurried: threading.Event = field(default_factory=threading.Event)


class Attempt:
    """Runs a claimed job."""

    def __init__(self, store: Store, launcher: Local, claim: Claim, shutdown: Shutdown) -> None:
        self._store = store
        self._launcher = launcher
        self._claim = claim
        self._shutdown = shutdown
        self._folder = store.files.folder(claim.job_id, claim.attempt)
        self._started_at = self._renewed_at = time.monotonic()
        self._time_limit = math.inf
        self._warnings: list[str] = []

    def run(self) -> None:
        """Return once the engine is gone and the outcome is stored."""
        try:
            job = Job.model_validate_json(self._claim.job_json)
            self._time_limit = job.resources.time_limit or math.inf
            self._warnings = plausibility.check(job.molecule)
            self._record(self._run_engine())
        except ValidationError:
            self._fail("this worker cannot read the job; run the same version as the server")
        except OSError as error:
            if self._store.disk.full() or error.errno in (errno.ENOSPC, errno.EDQUOT):
                self._fail(_DISK_FULL)
            else:
                self._crash(f"the worker could not run the engine: {error}")

    def _run_engine(self) -> int | None:
        """The exit status, or None if the engine had to be ended."""
        claim, folder = self._claim, self._folder
        self._store.files.make_folder(claim.job_id, claim.attempt)
        (folder / JOB_FILE).write_text(claim.job_json, encoding="utf-8")
        checkpoint = self._store.files.inherit_checkpoint(claim.job_id, claim.attempt)
        self._note(f"started on {claim.ranks} rank{'s' if claim.ranks > 1 else ''}")
        program = [
            sys.executable,
            "-u",
            "-P",
            "-m",
            ENGINE_MODULE,
            folder / JOB_FILE,
            folder,
            checkpoint,
        ]
        with (
            self._launcher.command(claim.ranks, folder) as launch,
            (folder / LOG_FILE).open("ab") as log,
        ):
            engine = Tethered(
                [*launch, *map(str, program)],
                grace_seconds=_KILL_SECONDS,
                environment=self._launcher.environment(),
                folder=folder,
                output=log,
            )
            try:
                return self._watch(engine)
            finally:
                engine.stop()

    def _watch(self, engine: Tethered) -> int | None:
        stop_seconds = self._store.settings.stop_seconds
        end_at = math.inf
        while (status := engine.wait(_WATCH_SECONDS)) is None:
            late = self._out_of_time()
            if end_at == math.inf and (late or self._shutdown.begun.is_set()):
                (self._folder / STOP_FILE).touch()
                grace = min(stop_seconds, _OVERTIME * self._time_limit) if late else stop_seconds
                end_at = time.monotonic() + grace
            if time.monotonic() >= end_at or self._shutdown.hurried.is_set() or not self._wanted():
                return None
        return status

    def _out_of_time(self) -> bool:
        return time.monotonic() - self._started_at > self._time_limit

    def _wanted(self) -> bool:
        """Keep the lease, and tell whether the job is still ours and not cancelled."""
        try:
            if time.monotonic() - self._renewed_at >= self._store.settings.heartbeat_seconds:
                self._store.attempts.renew(self._claim)
                self._renewed_at = time.monotonic()
            return self._store.attempts.standing(self._claim) == "held"
        except SQLAlchemyError:
            # Days of work should outlast a restart of the database; the fence keeps this safe.
            return True

    def _record(self, status: int | None) -> None:
        disk_full = self._store.disk.full()
        standing = self._persist(lambda: self._store.attempts.standing(self._claim))
        if standing == "lost":
            self._note("stopped: the lease ran out, and the job was taken back")
        elif standing == "cancelled":
            self._release("the job was cancelled")
        # The files tell more than the status, which mpiexec merges from all ranks.
        elif result := self._result():
            self._succeed(result)
        elif disk_full:
            self._fail(_DISK_FULL)
        elif failure := self._failure():
            self._fail(failure.message)
        elif self._out_of_time() and (self._folder / STOP_FILE).exists():
            self._fail(
                f"the time limit of {self._time_limit:g} s was reached; retry the job to go on "
                "from its last checkpoint, or submit it with a higher resources.time_limit"
            )
        elif self._shutdown.begun.is_set():
            self._release("the worker is shutting down, so the job returns to the queue")
        elif status == 0:
            self._crash("the engine left no readable result; the job's log says more")
        else:
            self._crash(f"the engine crashed (exit status {status}); the job's log says more")

    def _result(self) -> Result | None:
        with suppress(FileNotFoundError, ValidationError):
            return Result.model_validate_json((self._folder / RESULT_FILE).read_bytes())
        return None

    def _failure(self) -> Failure | None:
        with suppress(FileNotFoundError, ValidationError):
            return Failure.model_validate_json((self._folder / FAILURE_FILE).read_bytes())
        return None

    def _succeed(self, result: Result) -> None:
        if not result.converged or not math.isfinite(result.energy.total):
            self._fail("the calculation did not converge; the job's history shows its course")
            return
        self._note(f"finished: {result.energy.total:.6f} Ha in {result.timing.wall:.1f} s")
        result.warnings = list(dict.fromkeys([*self._warnings, *result.warnings]))
        self._store.files.flush(self._claim.job_id, self._claim.attempt)
        if self._persist(lambda: self._store.attempts.succeed(self._claim, result)):
            self._store.files.remove_checkpoints(self._claim.job_id)

    def _fail(self, error: str) -> None:
        self._note(f"failed: {error}")
        self._persist(lambda: self._store.attempts.fail(self._claim, error))

    def _crash(self, cause: str) -> None:
        self._note(cause)
        self._persist(lambda: self._store.attempts.crash(self._claim, cause))

    def _release(self, reason: str) -> None:
        self._note(f"stopped: {reason}")
        self._persist(lambda: self._store.attempts.release(self._claim))

    def _persist(self, action: Callable[[], _T]) -> _T:
        """Wait out a database that is away, for as long as the worker lives."""
        while True:
            try:
                return action()
            except SQLAlchemyError as error:
                _log.warning("the database does not answer; trying again: %s", error)
                if self._shutdown.begun.wait(self._store.settings.heartbeat_seconds):
                    raise

    def _note(self, message: str) -> None:
        """Add a line to the job's log and the worker's. A full disk must not hide the outcome."""
        job_id, attempt = self._claim.job_id, self._claim.attempt
        line = f"attempt {attempt}: {message}"
        _log.info("job %s, %s", job_id, line, extra={"job": job_id, "attempt": attempt})
        with suppress(OSError), (self._folder / LOG_FILE).open("a", encoding="utf-8") as log:
            log.write(f"[{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC] {line}\n")
