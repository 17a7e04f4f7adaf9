"""Keeps a full disk from hiding outcomes: SQLite may share it, and needs room to record them."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

DISK_FULL = "the disk of the data folder is full; free some space"
_RESERVE_BYTES = 4 * 2**20
_LOW_BYTES = 4 * _RESERVE_BYTES


class Disk:
    """The disk of the data folder, with a file held in reserve."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self._reserve = data / "reserve"

    def free_bytes(self) -> int:
        """What is left."""
        return shutil.disk_usage(self._data).free

    def full(self) -> bool:
        """Whether too little is left to accept or start a job. If so, the reserve is given up."""
        full = self.free_bytes() < _LOW_BYTES
        with suppress(OSError):
            if full:
                self._reserve.unlink(missing_ok=True)
            elif not self._reserve.exists():
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros might be compressed
        return full
