"""Keeps the cores of its nodes busy with jobs."""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from cusp_store.errors import DiskAwayError
from cusp_store.scheduling import Claim
from cusp_store.store import Store
from cusp_store.workers import WorkerInfo
from cusp_worker.attempt import Attempt, Shutdown
from cusp_worker.launchers import Local
from cusp_worker.nodes import Nodes

_SURVEY_SECONDS = 10.0
"""How long a new worker waits to learn its nodes' memory, by which the API refuses jobs."""

_log = logging.getLogger(__name__)


class Worker:
    """Runs as many jobs as fit, each watched by a thread."""

    def __init__(self, store: Store, launcher: Local, queues: Sequence[str]) -> None:
        self.store = store
        self._launcher = launcher
        self._queues = queues
        self._host = socket.gethostname()
        self._id = f"{self._host}-{os.getpid()}-{secrets.token_hex(2)}"
        self._shutdown = Shutdown()
        self._nodes = Nodes(launcher, store.settings, self._shutdown.begun, self._beat)
        self._lock = threading.Lock()
        self._running: dict[Claim, threading.Thread] = {}
        self._entry_lock = threading.Lock()
        self._surveyed = False

    @property
    def info(self) -> WorkerInfo:
        """What it offers at this moment."""
        nodes = self._nodes.statuses()
        cores = self.store.settings.cores or sum(node.cores for node in nodes)
        memory = sum(node.memory_bytes for node in nodes)
        return WorkerInfo(self._id, self._host, self._queues, cores, memory, nodes)

    def run(self) -> None:
        """Beat until stopped; then hand back the running jobs."""
        try:
            self._survey()
            self._beat()
            while not self._shutdown.begun.wait(self.store.settings.heartbeat_seconds):
                self._beat()
        finally:
            self._shutdown.begun.set()
            with self._entry_lock, suppress(SQLAlchemyError):
                self.store.workers.leave(self._id)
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
                    self._surveyed
                    and not self._shutdown.begun.is_set()
                    and not self.store.disk.full()
                    and (claim := self.store.scheduler.claim(self.info, list(self._running)))
                ):
                    self._running[claim] = threading.Thread(target=self._attempt, args=[claim])
                    self._running[claim].start()
        except (SQLAlchemyError, DiskAwayError) as error:
            _log.warning("no job can start before the next heartbeat: %s", error)

    def _survey(self) -> None:
        self._nodes.survey()
        deadline = time.monotonic() + _SURVEY_SECONDS
        while self._nodes.untried() and time.monotonic() < deadline:
            if self._shutdown.begun.wait(0.05):
                return
        self._surveyed = True

    def _beat(self) -> None:
        try:
            with self._entry_lock:
                if self._shutdown.begun.is_set() or not self._surveyed:
                    return
                self.store.workers.beat(self.info)
                with self._lock:
                    self.store.attempts.release_unheld(self._id, list(self._running))
                self.store.sweep()
        except SQLAlchemyError as error:
            _log.warning("the database does not answer; trying again: %s", error)
        else:
            self.fill()  # finds the jobs whose message the broker lost

    def _attempt(self, claim: Claim) -> None:
        try:
            Attempt(self.store, self._launcher, self._nodes, claim, self._shutdown).run()
        except Exception:
            _log.exception("job %s has no outcome, and returns to the queue", claim.job_id)
            with suppress(SQLAlchemyError):
                self.store.attempts.crash(claim, "the worker met an error of its own; see its log")
        finally:
            with self._lock:
                del self._running[claim]
        self.fill()
