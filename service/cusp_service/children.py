"""The broker and the workers of a one-machine stack: started, restarted and stopped together."""

import logging
import os
import socket
import sys
import time
from collections.abc import Callable
from functools import partial

from cusp_host.machine import usable_cores, usable_memory_bytes
from cusp_host.tether import Tethered
from cusp_service.broker_program import broker_program
from cusp_store.broker import embedded_socket
from cusp_store.errors import SetupError
from cusp_store.settings import Settings

_RESTART_SECONDS = 1.0
_BROKER_START_SECONDS = 30.0
_BAD_SETUP = 2

_log = logging.getLogger(__name__)


class Child:
    """A process that is started again whenever it ends."""

    def __init__(self, name: str, start: Callable[[], Tethered]) -> None:
        self._name = name
        self._start = start
        self._restarted_at: float | None = None
        self.process = start()

    def revive(self) -> None:
        """Start it again if it has ended. Raises SetupError if it never took its settings."""
        if (status := self.process.wait()) is None:
            return
        if status == _BAD_SETUP and self._restarted_at is None:
            raise SetupError(f"the {self._name} cannot start; its message is above")
        if self._restarted_at is None or time.monotonic() - self._restarted_at > _RESTART_SECONDS:
            _log.warning("the %s ended with status %d; starting it again", self._name, status)
            self.process.stop()
            self._restarted_at = time.monotonic()
            self.process = self._start()


def _broker(settings: Settings) -> Tethered:
    """A server with no port and nothing on disk, behind a socket that only this user can open."""
    path = embedded_socket(settings.data)
    options = {
        "port": "0",
        "unixsocket": str(path),
        "unixsocketperm": "600",
        "dir": str(path.parent),
        "save": "",
        "set-proc-title": "no",
        "logfile": os.devnull,
    }
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    return Tethered([broker_program(), *words], grace_seconds=2)


def start_broker(settings: Settings) -> Child:
    """The embedded Redis-compatible broker, once it listens."""
    child = Child("broker", partial(_broker, settings))
    path = embedded_socket(settings.data)
    deadline = time.monotonic() + _BROKER_START_SECONDS
    while child.process.wait(0.01) is None and time.monotonic() < deadline:
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(path)) == 0:
                return child
    child.process.stop()
    raise SetupError(
        f"the embedded broker cannot listen at {path}; choose another --data, or set "
        "CUSP_BROKER_URL to a Redis server"
    )


def start_workers(settings: Settings, count: int) -> list[Child]:
    """Workers that share this machine's cores and memory evenly."""
    environment = os.environ | {"CUSP_DATA": str(settings.data)}
    environment["CUSP_LOG_LEVEL"] = settings.log_level or "warning"
    if count > 1:
        memory_gib = settings.memory_gib or usable_memory_bytes() / 2**30
        environment["CUSP_CORES"] = str(max(1, (settings.cores or usable_cores()) // count))
        environment["CUSP_MEMORY_GIB"] = str(memory_gib / count)
    command = [sys.executable, "-P", "-m", "cusp_worker"]
    grace = settings.stop_seconds + 10
    start = partial(Tethered, command, grace_seconds=grace, environment=environment)
    return [Child("worker", start) for _ in range(count)]
