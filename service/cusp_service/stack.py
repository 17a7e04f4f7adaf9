"""The whole service on one machine: the API in this process, the broker and workers below it."""

import errno
import logging
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

import uvicorn
from filelock import FileLock, Timeout
from sqlalchemy.exc import SQLAlchemyError

from cusp_service.access import Access
from cusp_service.app import create_app
from cusp_service.children import Child, start_broker, start_workers
from cusp_service.context import Service
from cusp_store.broker import Broker
from cusp_store.errors import SetupError
from cusp_store.logs import start_logging
from cusp_store.settings import Settings
from cusp_store.store import Store

_TICK_SECONDS = 0.1

_log = logging.getLogger(__name__)


class Stack:
    """Runs until Ctrl-C or SIGTERM, and leaves no process behind."""

    def __init__(self, settings: Settings) -> None:
        start_logging(settings, "warning")
        store = Store(settings)
        self.service = Service(store, Broker(settings), Access(store))
        self._settings = settings
        self._workers: list[Child] = []
        self._signalled = False

    def run(self, workers: int, on_ready: Callable[[str], None]) -> None:
        """`on_ready` is called with the web address, in a thread of its own."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(signal.SIGHUP, self._on_signal)
        with ExitStack() as cleanup:
            listener = cleanup.enter_context(_listen(self._settings.host, self._settings.port))
            brokers = []
            if self._settings.broker_url is None:
                cleanup.callback(self._lock_data_folder().release)
                brokers.append(start_broker(self._settings))
                cleanup.callback(_stop, brokers)
            self._workers = start_workers(self._settings, workers)
            cleanup.callback(_stop, self._workers)
            api = self._start_api(listener, cleanup)
            threading.Thread(target=on_ready, args=[_address(listener)], daemon=True).start()
            self._supervise(api, [*brokers, *self._workers])

    def _on_signal(self, number: int, _: object) -> None:
        if self._signalled and number == signal.SIGINT:
            for worker in self._workers:
                worker.process.interrupt()  # do not wait for checkpoints
        self._signalled = True

    def _lock_data_folder(self) -> FileLock:
        lock = FileLock(self._settings.data / "serve.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise SetupError(
                f"another `cusp serve` is using {self._settings.data}; stop it, or choose "
                "another --data"
            ) from None
        return lock

    def _start_api(self, listener: socket.socket, cleanup: ExitStack) -> threading.Thread:
        server = uvicorn.Server(
            uvicorn.Config(
                create_app(self.service),
                log_config=None,
                access_log=False,
                lifespan="off",
                ws="none",
                server_header=False,
                timeout_keep_alive=75,
                timeout_graceful_shutdown=3,
            )
        )
        thread = threading.Thread(target=server.run, args=[[listener]], name="api")
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(setattr, server, "should_exit", True)
        cleanup.callback(self.service.stopping.set)
        return thread

    def _supervise(self, api: threading.Thread, children: list[Child]) -> None:
        threading.Thread(target=self._sweep, name="sweeper", daemon=True).start()
        while not self._signalled:
            if not api.is_alive():
                raise SetupError("the API has stopped; its message is above")
            for child in children:
                child.revive()
            time.sleep(_TICK_SECONDS)

    def _sweep(self) -> None:
        while not self.service.stopping.wait(self._settings.heartbeat_seconds):
            try:
                self.service.store.sweep()
            except SQLAlchemyError as error:
                _log.warning("the database does not answer; trying again: %s", error)


def _stop(children: list[Child]) -> None:
    for child in children:
        child.process.release()
    for child in children:
        child.process.stop()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, ValueError, TypeError) as error:
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "the port is in use; choose another --port" if taken else f"{error}; check --host"
        raise SetupError(f"cannot listen on {host} port {port}: {cause}") from None
    # Connections inherit this. Without it, each answer on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
