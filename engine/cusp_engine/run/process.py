"""Preparing a process to be a rank. This comes before numpy is imported."""

import ctypes
import gc
import os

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
