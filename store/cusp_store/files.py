"""The files of jobs: DATA/jobs/ID/ATTEMPT/NAME, and DATA/jobs/ID/checkpoints/ATTEMPT.h5.

Each attempt has its own folder and checkpoint, so an engine that runs on after its worker has lost
the lease overwrites nothing.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pydantic import ValidationError

from cusp_schema.protocol import EVENTS_FILE, STOP_FILE, Progress
from cusp_store.errors import NotFoundError

JOB_FILE = "job.json"
LOG_FILE = "log.txt"
_CHECKPOINTS = "checkpoints"
_CHUNK_BYTES = 2**16


class JobFiles:
    """Reads and removes what workers wrote. Ids must come from the database, not from a user."""

    def __init__(self, data: Path) -> None:
        self.root = data / "jobs"

    def folder(self, job_id: str, attempt: int) -> Path:
        """Where an attempt writes. A reused result is attempt 0."""
        return self.root / job_id / str(attempt)

    def make_folder(self, job_id: str, attempt: int) -> None:
        """Make an attempt's folder anew: a restored database may be older than the files."""
        folder = self.folder(job_id, attempt)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)

    def names(self, job_id: str, attempt: int) -> list[str]:
        """The files of an attempt, without hidden ones."""
        try:
            with os.scandir(self._revalidated(job_id, attempt)) as entries:
                names = [entry.name for entry in entries if entry.is_file(follow_symlinks=False)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(name for name in names if not name.startswith(".") and name != STOP_FILE)

    def open(self, job_id: str, attempt: int, name: str) -> BinaryIO:
        """A file by a name that a user gave."""
        names = self.names(job_id, attempt)
        if name in names:
            with suppress(FileNotFoundError):
                return (self.folder(job_id, attempt) / name).open("rb")
        raise NotFoundError(
            f"job {job_id} has no file {name[:100]!r}; it has {', '.join(names) or 'none'}"
        )

    def log(self, job_id: str, attempts: int) -> Iterator[bytes]:
        """The logs of all attempts, oldest first, in pieces."""
        for attempt in range(attempts + 1):
            path = self._revalidated(job_id, attempt) / LOG_FILE
            with suppress(FileNotFoundError, NotADirectoryError), path.open("rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk

    def progress(self, job_id: str, attempt: int, offset: int = 0) -> list[tuple[int, Progress]]:
        """The events after a byte offset, each with the offset at which it ends."""
        events = []
        path = self._revalidated(job_id, attempt) / EVENTS_FILE
        with suppress(FileNotFoundError, NotADirectoryError), path.open("rb") as file:
            file.seek(offset)
            for line in file:
                if not line.endswith(b"\n"):
                    break  # still being written
                offset += len(line)
                # A diverged step holds no finite energy, and a crash may tear a line.
                with suppress(ValidationError):
                    events.append((offset, Progress.model_validate_json(line)))
        return events

    def inherit_checkpoint(self, job_id: str, attempt: int) -> Path:
        """An attempt's checkpoint, which starts as the latest of the earlier attempts'."""
        folder = self.root / job_id / _CHECKPOINTS
        folder.mkdir(parents=True, exist_ok=True)
        own = folder / f"{attempt}.h5"
        for earlier in range(attempt - 1, 0, -1):
            with suppress(FileNotFoundError):
                if own.exists():
                    (folder / f"{earlier}.h5").unlink()
                else:
                    (folder / f"{earlier}.h5").replace(own)
        return own

    def remove_checkpoints(self, job_id: str) -> None:
        """Delete what only another attempt could use."""
        shutil.rmtree(self.root / job_id / _CHECKPOINTS, ignore_errors=True)

    def flush(self, job_id: str, attempt: int) -> None:
        """Put an attempt's files on the disk, so that a stored success outlasts a power cut."""
        folder = self.folder(job_id, attempt)
        for path in (*(folder / name for name in self.names(job_id, attempt)), folder):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def share(self, source_id: str, attempt: int, target_id: str) -> None:
        """Give a job another's files, as hard links where possible. Either may then be deleted."""
        shutil.copytree(
            self._revalidated(source_id, attempt),
            self.folder(target_id, 0),
            ignore=shutil.ignore_patterns(JOB_FILE, ".*"),
            copy_function=link_or_copy,
        )

    def remove(self, job_id: str) -> None:
        """Delete the files of all attempts."""
        shutil.rmtree(self.root / job_id, ignore_errors=True)

    def _revalidated(self, job_id: str, attempt: int) -> Path:
        """An attempt's folder, to be read on another machine than the one that made it.

        Asking after a queued job makes an NFS client remember for up to a minute that its folder
        is missing. It asks the server again when the folder above is opened (nfs(5)).
        """
        folder = self.folder(job_id, attempt)
        with suppress(OSError):
            for level in (self.root.parent, self.root, folder.parent, folder):
                os.close(os.open(level, os.O_RDONLY | os.O_DIRECTORY))
        return folder


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """A second name for a file, or a copy where the file system has no hard links."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
