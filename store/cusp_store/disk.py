"""Keeps a full disk from hiding outcomes: SQLite may share it, and needs room to record them."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from cusp_store.errors import DiskAwayError

DISK_FULL = "the disk of the data folder is full; free some space"
_RESERVE_BYTES = 4 * 2**20
_PIECE_BYTES = 2**18
_LOW_BYTES = 4 * _RESERVE_BYTES


class Disk:
    """The disk of the data folder, with a file held in reserve."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self._reserve = data / "reserve"

    def free_bytes(self) -> int:
        """What is left. Raises DiskAwayError."""
        try:
            return shutil.disk_usage(self._data).free
        except OSError as error:
            raise DiskAwayError(
                f"the data folder cannot be read: {error.strerror}; check that it is mounted"
            ) from None

    def full(self) -> bool:
        """Whether too little is left to accept or start a job."""
        return self.free_bytes() < _LOW_BYTES

    def fill_reserve(self) -> None:
        """Make the reserve whole, if there is room."""
        with suppress(OSError, DiskAwayError), self._reserve.open("ab") as file:
            if (missing := _RESERVE_BYTES - file.tell()) > 0 and not self.full():
                file.write(os.urandom(missing))  # zeros might be compressed

    def spend_reserve(self) -> None:
        """Free one piece. More would only go to whatever filled the disk."""
        with suppress(OSError):
            os.truncate(self._reserve, max(0, self._reserve.stat().st_size - _PIECE_BYTES))
