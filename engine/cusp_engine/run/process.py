"""Preparing a process to be a rank. This comes before numpy is imported."""

import ctypes
import gc
import os
from contextlib import suppress
from pathlib import Path

from cusp_host.mpi import ONE_THREAD

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def prepare_process() -> None:
    """One BLAS thread, and memory that is reused instead of being mapped and zeroed again."""
    os.environ.update(ONE_THREAD)
    # Importing makes many objects and no garbage, and the engine makes no cycles worth hunting.
    gc.set_threshold(200_000)
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)


def release_memory() -> None:
    """Give the system back what the last job has freed."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def reset_peak_memory() -> None:
    """Have Linux count this process's peak from its present size; see proc_pid_clear_refs(5)."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
