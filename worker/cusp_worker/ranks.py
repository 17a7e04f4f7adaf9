"""Running ranks as their worker sees them: a launcher, and the pulses in its output.

The pulses come through the launcher's own connections, so a node that is cut off falls silent even
if it still reaches the data folder.
"""

import os
import re
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from cusp_host.forks import Forked
from cusp_host.placement import Placement
from cusp_host.tether import SIGNALLED, Tethered
from cusp_schema.protocol import MEMORY, PULSE

KILL_SECONDS = 1.5
_LONGEST_LINE = 2**16
_KEPT_LINES, _LONGEST_CAUSE = 200, 300
_REPORT = re.compile(rf"(?:{PULSE}|{MEMORY}) (\d{{1,9}})(?: (\d{{1,20}}))?\r?\n".encode())
_COMPLAINT = re.compile(r"error|ssh:|cannot|unable|denied|no such|not found", re.IGNORECASE)


class Ranks:
    """They end with this process, or at `stop`."""

    def __init__(
        self,
        launch: Callable[[BinaryIO], Tethered | Forked],
        placement: Placement,
        log: Path,
        patience: float,
    ) -> None:
        """patience: the seconds that ranks may take to join, and then stay silent."""
        self.status: int | None = None
        self.memory_bytes: dict[str, int] = {}
        """By node, as a probe reports it."""
        self._nodes = [share.name for share in placement for _ in range(share.cores)]
        self._patience = patience
        # Only time spent watching counts: a worker that was suspended has not listened.
        self._watched = 0.0
        self._heard: dict[int, float] = {}
        self._first_lines: list[str] = []
        reading, writing = os.pipe()
        with os.fdopen(writing, "wb") as output:
            self._reader = threading.Thread(
                target=self._read, args=[os.fdopen(reading, "rb"), log], daemon=True
            )
            self._reader.start()
            self._launcher = launch(output)

    def wait(self, seconds: float) -> int | None:
        """The exit status, or None if the launcher still runs after so long."""
        self.status = self._launcher.wait(seconds)
        if self.status is None:
            self._watched += seconds
        return self.status

    def stop(self) -> None:
        """Return once nothing is left of them on this machine, and their output is in the log."""
        self._launcher.stop()
        self._reader.join(KILL_SECONDS)

    @property
    def joined(self) -> bool:
        """Whether all ranks have started and reached each other. The job is read only then."""
        return bool(self._heard)  # A rank's first pulse follows a barrier.

    @property
    def killed(self) -> bool:
        """By SIGKILL, as for want of memory. MPICH reports the bare number of the signal."""
        return self.status in (signal.SIGKILL, SIGNALLED + signal.SIGKILL)

    def silent_nodes(self) -> list[str]:
        """Those with a rank that has not been heard for too long."""
        since = self._watched - self._patience
        late = (node for rank, node in enumerate(self._nodes) if self._heard.get(rank, 0) < since)
        return list(dict.fromkeys(late))

    def trouble(self) -> str:
        """Why they ended or were ended, in the launcher's own words if it had any."""
        if self.status is None:
            what = "a rank was silent for" if self.joined else "the ranks did not start within"
            cause = f"{what} {self._patience:g} s"
        else:
            cause = f"the launcher ended with status {self.status}"
        if self.status is None and self.joined:
            return cause
        # Indented lines are those of a traceback, and rules frame Open MPI's messages.
        lines = [line for line in self._first_lines if line[0] not in " \t-="]
        words = next(filter(_COMPLAINT.search, lines), " ".join(lines))[:_LONGEST_CAUSE]
        return f"{cause}: {words}" if words else cause

    def _read(self, output: BinaryIO, log: Path) -> None:
        with output:
            while line := output.readline(_LONGEST_LINE):
                if report := _REPORT.search(line):
                    self._note(int(report[1]), report[2])
                    line = line[: report.start()]  # another rank's unfinished line
                if not line:
                    continue
                text = line.decode(errors="replace").replace("\0", "").rstrip()
                if text and len(self._first_lines) < _KEPT_LINES:
                    self._first_lines.append(text)
                # On a full disk the ranks must still be heard.
                with suppress(OSError), log.open("ab") as file:
                    file.write(line)

    def _note(self, rank: int, memory: bytes | None) -> None:
        if rank < len(self._nodes):
            self._heard[rank] = self._watched
            if memory:
                self.memory_bytes[self._nodes[rank]] = int(memory)
