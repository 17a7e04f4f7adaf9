"""Keeps a machine's cores busy with jobs."""

import logging
import threading
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from cusp_store.errors import DiskAwayError
from cusp_store.scheduling import Claim
from cusp_store.store import Store
from cusp_store.workers import WorkerInfo
from cusp_worker.attempt import Attempt, Shutdown
from cusp_worker.launchers import Local

_log = logging.getLogger(__name__)


class Worker:
    """Runs as many jobs as fit, each watched by a thread."""

    def __init__(self, store: Store, launcher: Local, info: WorkerInfo) -> None:
        self.store = store
        self.info = info
        self._launcher = launcher
        self._shutdown = Shutdown()
        self._lock = threading.Lock()
        self._running: dict[Claim, threading.Thread] = {}

    def run(self) -> None:
        """Beat until stopped; then hand back the running jobs."""
        try:
            self._beat()
            while not self._shutdown.begun.wait(self.store.settings.heartbeat_seconds):
                self._beat()
        finally:
            self._shutdown.begun.set()
            with suppress(SQLAlchemyError):
                self.store.workers.leave(self.info.id)
            with self._lock:
                threads = list(self._running.values())
            for thread in threads:
                thread.join()

    def stop(self) -> None:
        """Ask the engines for checkpoints and take no more jobs."""
        self._shutdown.begun.set()

    def interrupt(self) -> None:
        """Stop; the second time, without waiting for checkpoints."""
        if self._shutdown.begun.is_set():
            self._shutdown.hurried.set()
        self.stop()

    def fill(self) -> None:
        """Start queued jobs until no more fit."""
        try:
            with self._lock:
                while (
                    not self._shutdown.begun.is_set()
                    and not self.store.disk.full()
                    and (claim := self.store.scheduler.claim(self.info, list(self._running)))
                ):
                    self._running[claim] = threading.Thread(target=self._attempt, args=[claim])
                    self._running[claim].start()
        except (SQLAlchemyError, DiskAwayError) as error:
            _log.warning("no job can start before the next heartbeat: %s", error)

    def _beat(self) -> None:
        try:
            self.store.workers.beat(self.info)
            self.store.sweep()
        except SQLAlchemyError as error:
            _log.warning("the database does not answer; trying again: %s", error)
        else:
            self.fill()  # finds the jobs whose message the broker lost

    def _attempt(self, claim: Claim) -> None:
        try:
            Attempt(self.store, self._launcher, claim, self._shutdown).run()
        except Exception:
            _log.exception("job %s has no outcome; it returns when its lease ends", claim.job_id)
        finally:
            with self._lock:
                del self._running[claim]
        self.fill()
