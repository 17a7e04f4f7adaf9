"""One attempt at one job: start the engine, watch it, and record how it ended."""

import errno
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypeVar

from pydantic import ValidationError
from sqlalchemy.exc import SQLAlchemyError

from cusp_schema.job import Job
from cusp_schema.protocol import (
    ENGINE_MODULE,
    EVENTS_FILE,
    FAILURE_FILE,
    RESULT_FILE,
    STOP_FILE,
    Failure,
)
from cusp_schema.readers import plausibility
from cusp_schema.result import Result
from cusp_store.disk import DISK_FULL
from cusp_store.errors import DiskAwayError
from cusp_store.files import JOB_FILE, LOG_FILE
from cusp_store.scheduling import Claim
from cusp_store.store import Store
from cusp_worker.launchers import Local
from cusp_worker.lease import Lease
from cusp_worker.nodes import Nodes
from cusp_worker.ranks import Ranks

_WATCH_SECONDS = 0.5
_OVERTIME = 0.1
"""The share of its time limit that a job gets on top, to write its checkpoint."""
_DISK_FULL = f"{DISK_FULL}, then retry the job"
_NOT_ITS_FAULT = "the job returns to the queue, as the fault is its node's"

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


@dataclass(frozen=True)
class Shutdown:
    """A worker's end: first the engines are asked for checkpoints, then no longer waited for."""

    begun: threading.Event = field(default_factory=threading.Event)
    hurried: threading.Event = field(default_factory=threading.Event)


class Attempt:
    """Runs a claimed job."""

    def __init__(
        self, store: Store, launcher: Local, nodes: Nodes, claim: Claim, shutdown: Shutdown
    ) -> None:
        self._store = store
        self._launcher = launcher
        self._nodes = nodes
        self._claim = claim
        self._shutdown = shutdown
        self._lease = Lease(store, claim)
        self._folder = store.files.folder(claim.job_id, claim.attempt)
        self._started_at = time.monotonic()
        self._time_limit = math.inf
        self._timed_out = False
        self._warnings: list[str] = []

    def run(self) -> None:
        """Return once the engine is gone and the outcome is stored."""
        with self._lease:
            try:
                job = Job.model_validate_json(self._claim.job_json)
                self._time_limit = job.resources.time_limit or math.inf
                self._warnings = [] if self._claim.scanned else plausibility.check(job.molecule)
                self._record(self._run_engine())
            except ValidationError:
                self._fail("this worker cannot read the job; run the same version as the server")
            except DiskAwayError as error:
                self._release(str(error))
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    self._fail(_DISK_FULL)
                elif not self._blame_place():
                    self._crash(f"the worker could not run the engine: {error}")

    def _run_engine(self) -> Ranks:
        """The ranks, once they have ended or been ended."""
        claim, folder = self._claim, self._folder
        self._store.files.make_folder(claim.job_id, claim.attempt)
        (folder / JOB_FILE).write_text(claim.job_json, encoding="utf-8")
        # Were the API to look before it exists, NFS would remember it as missing.
        (folder / EVENTS_FILE).touch()
        checkpoint = self._store.files.inherit_checkpoint(claim.job_id, claim.attempt)
        shares = ", ".join(f"{share.cores} on {share.name}" for share in claim.placement)
        where = f" ({shares})" if self._launcher.remote else ""
        self._note(f"started on {claim.ranks} rank{'s' if claim.ranks > 1 else ''}{where}")
        paths = (folder / JOB_FILE, folder, checkpoint)
        ranks = self._launcher.start(
            claim.placement, ENGINE_MODULE, *paths, folder=folder, log=folder / LOG_FILE
        )
        try:
            self._watch(ranks)
        finally:
            ranks.stop()
        return ranks

    def _watch(self, ranks: Ranks) -> None:
        stop_seconds = self._store.settings.stop_seconds
        end_at = math.inf
        while ranks.wait(_WATCH_SECONDS) is None and not ranks.silent_nodes():
            if not ranks.joined:  # A launcher that is slow spends none of the job's time.
                self._started_at = time.monotonic()
            late = time.monotonic() - self._started_at > self._time_limit
            if end_at == math.inf and (late or self._shutdown.begun.is_set()):
                (self._folder / STOP_FILE).touch()
                self._timed_out = late
                grace = min(stop_seconds, _OVERTIME * self._time_limit) if late else stop_seconds
                end_at = time.monotonic() + grace
            unwanted = self._shutdown.hurried.is_set() or self._lease.standing != "held"
            if time.monotonic() >= end_at or unwanted:
                return

    def _record(self, ranks: Ranks) -> None:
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
        elif self._timed_out:
            self._fail(
                f"the time limit of {self._time_limit:g} s was reached; retry the job to go on "
                "from its last checkpoint, or submit it with a higher resources.time_limit"
            )
        elif self._shutdown.begun.is_set():
            self._release("the worker is shutting down, so the job returns to the queue")
        else:
            self._judge_crash(ranks)

    def _judge_crash(self, ranks: Ranks) -> None:
        """It counts against the job only if the place is sound."""
        placement = self._claim.placement
        if ranks.joined and (silent := ranks.silent_nodes()):
            self._give_up_on(silent, ranks.trouble())
        elif self._blame_place():
            return
        elif not (ranks.joined or ranks.killed):
            self._give_up_on([share.name for share in placement], ranks.trouble())
        elif ranks.status == 0:
            self._crash("the engine left no readable result; the job's log says more")
        else:
            self._crash(f"the engine crashed (exit status {ranks.status}); the job's log says more")

    def _blame_place(self) -> bool:
        """If a node of the job fails the probe, give the job back."""
        if fault := self._nodes.examine(self._claim.placement):
            self._release(f"{_NOT_ITS_FAULT}: {fault}")
        return bool(fault)

    def _give_up_on(self, names: list[str], fault: str) -> None:
        self._nodes.set_aside(self._claim.placement, names, fault)
        self._release(f"{_NOT_ITS_FAULT}: {', '.join(names)}: {fault}")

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
        self._nodes.acquit(self._claim.placement)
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
