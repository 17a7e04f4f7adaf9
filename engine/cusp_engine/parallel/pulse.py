"""A line that a rank prints at intervals, so that its worker can tell a long step from a lost rank.

A Python thread would fall silent whenever LAPACK holds the interpreter's lock, which it does for
minutes in a large job. So a POSIX timer calls C's `puts` on a thread of the C library's own.
"""

import ctypes
import sys
import threading
import time

_SIGEV_THREAD, _LINE_BUFFERED = 2, 1


class _Event(ctypes.Structure):
    """Linux's struct sigevent, with room to spare."""

    _fields_ = (
        ("argument", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_byte * 64),
    )


def start_pulse(line: str, seconds: float) -> None:
    """Print the line now, and then every so many seconds for as long as this process runs."""

    def beat() -> None:
        sys.stdout.write(f"{line}\n")
        sys.stdout.flush()

    def keep_beating() -> None:
        while True:
            time.sleep(seconds)
            beat()

    beat()
    if not (sys.platform == "linux" and _start_timer(line, seconds)):
        threading.Thread(target=keep_beating, daemon=True).start()


def _start_timer(line: str, seconds: float) -> bool:
    libc = ctypes.CDLL("librt.so.1")  # which brings the rest of the C library along
    # These two must outlive the interpreter, so they are never freed.
    libc.strdup.restype = libc.malloc.restype = ctypes.c_void_p
    text, buffer = libc.strdup(line.encode()), ctypes.c_void_p(libc.malloc(1024))
    libc.setvbuf(ctypes.c_void_p.in_dll(libc, "stdout"), buffer, _LINE_BUFFERED, 1024)
    event = _Event(text, 0, _SIGEV_THREAD, ctypes.cast(libc.puts, ctypes.c_void_p))
    timer, period = ctypes.c_void_p(), divmod(int(seconds * 1e9), 10**9)
    return not (
        libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer))
        or libc.timer_settime(timer, 0, (ctypes.c_long * 4)(*period, *period), None)
    )
