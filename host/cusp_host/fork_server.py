"""A process that has done its imports, and forks a fresh child for each piece of work.

It is the other side of `forks.ForkServer`. Each request brings two descriptors: the child's output,
and a socket that does for it what the pipe does in `tether`. The first fork holds that socket, and
the second does the work. So running work needs neither the server nor other work to stay alive.
"""

import ctypes
import json
import os
import select
import signal
import socket
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from cusp_host import tether

READY = b"+"
"""Sent once by the server when it can fork, and on each child's socket before the exit status."""
LONGEST_REQUEST = 2**16
_CRASHED = 70

Work = Callable[[list[str]], int]
"""Takes a request's arguments, and returns the exit status."""


def serve(prepare: Callable[[], object], work: Work, command: Sequence[str]) -> None:
    """Take requests on standard input until it closes. `prepare` comes before each fork.

    A child shows in `ps` as `command` with its arguments. No thread may run, as none is forked.
    """
    requests = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    prepare()
    with suppress(ConnectionError):
        requests.send(READY)
        while (request := socket.recv_fds(requests, LONGEST_REQUEST, 2))[0]:
            prepare()
            _reap()
            message, (line, output) = request[:2]
            if os.fork() == 0:
                requests.close()
                folder, *arguments = json.loads(message)
                _exit_with(_hold, line, output, folder, work, command, arguments)
            os.close(line)
            os.close(output)


def _reap() -> None:
    """Not by ignoring SIGCHLD, which would keep the children's times from being counted."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _exit_with(function: Callable[..., int], *arguments: object) -> NoReturn:
    """A fork must neither return into its parent's code nor run its parent's exit handlers."""
    try:
        os._exit(function(*arguments))
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(_CRASHED)


def _hold(
    line: int, output: int, folder: str, work: Work, command: Sequence[str], arguments: list[str]
) -> int:
    os.write(line, READY)  # This fails if the caller has given up waiting.
    os.setsid()
    for stream in (1, 2):
        os.dup2(output, stream)
    os.close(output)
    holder, (ended, alive) = os.getpid(), os.pipe()

    def run() -> int:
        os.close(line)
        tether.end_with_parent()()
        if os.getppid() != holder:
            return _CRASHED
        _show_as([*command, *arguments])
        os.chdir(folder)
        return work(arguments)

    _show_as([sys.executable, tether.__name__, *arguments])
    if (child := os.fork()) == 0:
        _exit_with(run)
    os.close(alive)
    if ended not in select.select([ended, line], [], [])[0]:
        os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    _show_as([sys.executable, tether.__name__])
    with suppress(ConnectionError):
        os.write(line, bytes([status if status >= 0 else tether.SIGNALLED - status]))
    return 0


def _show_as(words: Sequence[str]) -> None:
    """Overwrite the command line, so that an administrator can tell which job a process has."""
    with suppress(OSError):
        # Fields 48 and 49 of proc_pid_stat(5); the second field may hold spaces.
        start, end = map(
            int, Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[45:47]
        )
        if (room := end - start) > 0:
            title = b"\0".join(map(os.fsencode, words))[: room - 1]
            ctypes.memmove(start, title.ljust(room, b"\0"), room)
