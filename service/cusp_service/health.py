"""Whether each part of the service answers."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, Generic, TypeVar

from sqlalchemy.exc import SQLAlchemyError

from cusp_schema import __version__
from cusp_schema.status import Health, WorkerStatus
from cusp_store.broker import Broker
from cusp_store.disk import DISK_FULL
from cusp_store.errors import DiskAwayError
from cusp_store.store import Store
from cusp_store.workers import nodes_of

OK = "ok"
_PATIENCE_SECONDS = 4.0
_NAMED_NODES = 5
_DOWN = "does not answer"
_BROKER_DOWN = f"{_DOWN}; jobs are still accepted, and start at a worker's next heartbeat"
_T = TypeVar("_T")


class _Question(Generic[_T]):
    """A call that may hang. Those who ask meanwhile share it, so it never takes a second thread."""

    def __init__(self, call: Callable[[], _T]) -> None:
        self._call = call
        self._lock = threading.Lock()
        self._answer: Future[_T] | None = None

    def ask(self) -> Future[_T]:
        with self._lock:
            if self._answer is None or self._answer.done():
                self._answer = Future()
                threading.Thread(target=self._find, args=[self._answer], daemon=True).start()
            return self._answer

    def _find(self, answer: Future[_T]) -> None:
        try:
            answer.set_result(self._call())
        except Exception as error:
            answer.set_exception(error)


class HealthCheck:
    """Answers within seconds, also while a part hangs."""

    def __init__(self, store: Store, broker: Broker) -> None:
        self._workers = _Question(store.workers.living)
        self._broker = _Question(broker.answers)
        self._disk = _Question(store.disk.full)

    def __call__(self) -> Health:
        """Having no worker is reported but is not unhealthy: on a cluster they come and go.

        Having only workers that cannot start a job is, since nobody but an administrator ends it.
        """
        living, answers, full = self._workers.ask(), self._broker.ask(), self._disk.ask()
        asked: list[Future[Any]] = [living, answers, full]
        wait(asked, _PATIENCE_SECONDS)
        parts = {
            "database": OK,
            "broker": OK if answers.done() and answers.result() else _BROKER_DOWN,
        }
        try:
            parts["disk"] = DISK_FULL if full.result(0) else OK
        except (DiskAwayError, TimeoutError) as error:
            parts["disk"] = str(error) or f"the data folder {_DOWN}; check its file server"
        try:
            workers, able = _judge_workers(living.result(0))
        except (SQLAlchemyError, TimeoutError):
            parts["database"], workers, able = _DOWN, "unknown without the database", False
        healthy = able and all(state == OK for state in parts.values())
        return Health(healthy=healthy, version=__version__, parts=parts | {"workers": workers})


def _judge_workers(living: Sequence[WorkerStatus]) -> tuple[str, bool]:
    """Their state, and whether it is healthy. A launcher's own words are for those with a token."""
    if not living:
        return "none is alive; jobs will wait", True
    if not (aside := [node.name for worker in living for node in worker.nodes if node.fault]):
        return OK, True
    able = any(nodes_of(worker, usable=True) for worker in living)
    names = ", ".join(aside[:_NAMED_NODES]) + (", ..." if len(aside) > _NAMED_NODES else "")
    extent = f"{len(aside)} of {sum(len(nodes_of(worker)) for worker in living)} nodes set aside"
    return f"{extent} ({names}){'' if able else ', so jobs wait'}; `cusp workers` says why", able
