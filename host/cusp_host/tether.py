"""Runs a command so that it, and all that it starts, cannot outlive the caller.

The caller starts this module as a process, in a session of its own, and holds a pipe to it. When
the pipe closes, on purpose or because the caller was killed, the whole tree is ended. Signalling
a process group would not do: mpiexec puts every rank in a new session.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
SIGNALLED = 128
"""A command ended by signal N gives the status SIGNALLED + N."""


class Tethered:
    """A command that ends with this process."""

    def __init__(
        self,
        command: Sequence[str],
        *,
        grace_seconds: float,
        environment: Mapping[str, str] | None = None,
        folder: Path | None = None,
        output: IO[bytes] | None = None,
    ) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(grace_seconds), *command],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            cwd=folder,
            env=environment,
            start_new_session=True,
        )

    def wait(self, seconds: float = 0) -> int | None:
        """The exit status, or None if the command still runs after so long."""
        try:
            return self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None

    def release(self) -> None:
        """Have SIGTERM sent now, and SIGKILL after the grace period."""
        if self._process.stdin:
            self._process.stdin.close()

    def interrupt(self) -> None:
        """Pass Ctrl-C on to the command."""
        self._process.send_signal(signal.SIGINT)

    def stop(self) -> None:
        """Release the command, and return once nothing is left of it."""
        self.release()
        self._process.wait()


def _prctl(option: int, value: int) -> Callable[[], object]:
    """A call of Linux's prctl, ready to make after a fork; elsewhere it does nothing."""
    call = getattr(ctypes.CDLL(None), "prctl", None)
    return lambda: call and call(option, ctypes.c_ulong(value), 0, 0, 0)


def end_with_parent() -> Callable[[], object]:
    """A call to make after a fork, by which the child is killed when its parent ends."""
    return _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _hold(grace_seconds: float, command: Sequence[str]) -> int:
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)()  # orphaned ranks stay our descendants
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=end_with_parent())
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return 127
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: child.send_signal(received))

    def end_when_released() -> None:
        os.read(sys.stdin.fileno(), 1)
        child.terminate()
        threading.Event().wait(grace_seconds)
        _kill_descendants()

    threading.Thread(target=end_when_released, daemon=True).start()
    status = child.wait()
    while _kill_descendants():
        with suppress(ChildProcessError):
            os.wait()
    return status if status >= 0 else SIGNALLED - status


def _kill_descendants() -> bool:
    descendants = psutil.Process().children(recursive=True)
    for process in descendants:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    return bool(descendants)


if __name__ == "__main__":
    sys.exit(_hold(float(sys.argv[1]), sys.argv[2:]))
