"""Starting work without paying for imports: the caller's side of `fork_server`."""

import json
import os
import signal
import socket
import subprocess
import threading
import time
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from cusp_host.fork_server import READY
from cusp_host.tether import SIGNALLED

_PATIENCE = 10.0  # Seconds. Importing takes under one, but far more from a busy shared disk.
_ENDING_SECONDS = 5.0
_ROOM_FOR_TITLES = " " * 1000  # A child's command line can be no longer than the server's.


class Forked:
    """Work that ends with this process, like a `Tethered` command."""

    def __init__(self, line: socket.socket) -> None:
        self._line = line
        self._status: int | None = None

    def wait(self, seconds: float = 0) -> int | None:
        """The exit status, or None if the work still runs after so long."""
        if self._status is None and (word := _receive(self._line, seconds)) is not None:
            # Without a word its holder has been killed, which kills the work too.
            self._status = word[0] if word else SIGNALLED + signal.SIGKILL
        return self._status

    def stop(self) -> None:
        """Kill the work, and return once it is gone."""
        with self._line, suppress(OSError):
            self._line.shutdown(socket.SHUT_WR)
            self.wait(_ENDING_SECONDS)


class _Server:
    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            self.process = subprocess.Popen(
                [*command, _ROOM_FOR_TITLES],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,
            )
        self.end = weakref.finalize(self, _end, self.process, self.socket)
        self._ready, self._due = False, time.monotonic() + _PATIENCE

    def ready(self) -> bool:
        """Wait for it, but only in its first seconds."""
        if not self._ready:
            self._ready = _receive(self.socket, self._due - time.monotonic()) == READY
        return self._ready


def _end(process: subprocess.Popen[bytes], requests: socket.socket) -> None:
    requests.close()
    process.kill()
    process.wait()


class ForkServer:
    """Runs `command`, which calls `fork_server.serve`: when first needed, and if it dies."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self._command, self._environment = command, environment
        self._server: _Server | None = None
        self._lock = threading.Lock()

    def fork(
        self, arguments: Sequence[str | Path], folder: Path, output: IO[bytes]
    ) -> Forked | None:
        """None if the server does not answer; the caller then starts the work as a command."""
        with self._lock:
            if self._server is None or self._server.process.poll() is not None:
                self._server = _Server(self._command, self._environment)
            if not (server := self._server).ready():
                return None
        request = json.dumps([os.fspath(word) for word in (folder, *arguments)]).encode()
        ours, theirs = socket.socketpair()
        with theirs, suppress(OSError):
            socket.send_fds(server.socket, [request], [theirs.fileno(), output.fileno()])
        if _receive(ours, _PATIENCE) == READY:
            return Forked(ours)
        ours.close()
        with self._lock:
            server.end()
        return None


def _receive(line: socket.socket, seconds: float) -> bytes | None:
    """One byte; none if the other end has closed; None if nothing comes in so long."""
    try:
        line.settimeout(max(0.0, seconds))
        return line.recv(1)
    except (TimeoutError, BlockingIOError):
        return None
    except OSError:
        return b""
