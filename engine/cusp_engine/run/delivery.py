"""Bringing a job's trajectory and cube files into a user's folder, where nothing may be lost."""

import itertools
import shutil
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from cusp_engine.run.destinations import SPARE_PREFIX, probe, same_file
from cusp_engine.support.files import atomic_path
from cusp_schema.job import Job, Outputs
from cusp_schema.options import InputError
from cusp_schema.protocol import TRAJECTORY_FILE

_SUFFIXES = (".xyz", ".cube")
_TASKS_AT_ONE_GEOMETRY: tuple[str, ...] = ("energy", "forces", "frequencies", "polarizability")


def has_files(job: Job) -> bool:
    """Whether it asks for cube files, or leaves a trajectory."""
    return job.outputs != Outputs() or job.task not in _TASKS_AT_ONE_GEOMETRY


class Delivery:
    """Copies files from the engine's own folder to `folder`, under names that are free.

    Where a name is taken, the files get the lowest number that is free for all of them, as in
    trajectory.2.xyz. `reserved` paths count as taken, and `expendable` ones as free.
    """

    def __init__(
        self, folder: Path, reserved: Collection[Path] = (), expendable: Collection[Path] = ()
    ) -> None:
        self.folder, self._reserved, self._expendable = folder, reserved, expendable
        self.names: dict[str, str] = {}  # The engine's, and the one given here.
        self.warning: str | None = None  # If the files are not where the user would look.
        self.failed = False
        self._number = 1

    def prepare(self, job: Job) -> None:
        """Raise InputError if the job has files to write and the folder will not take them."""
        if has_files(job):
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                probe(self.folder / TRAJECTORY_FILE)
            except OSError as error:
                raise InputError(
                    f"cannot write the job's files into {self.folder.absolute()}: "
                    f"{error.strerror}; name a folder for them that is writable and has room"
                ) from None

    def follow(self, origin: Path) -> None:
        """Bring the trajectory up to date, so that it grows where the user can watch it."""
        with suppress(OSError):  # No reason to end the calculation; `finish` tries again.
            self._copy(list(origin.glob(TRAJECTORY_FILE)))

    def finish(self, origin: Path, listed: Collection[str]) -> None:
        """Deliver the files of a job that has a result."""
        self._deliver([origin / name for name in listed])

    def salvage(self, origin: Path) -> None:
        """Deliver what a job has left that failed or was stopped."""
        self._deliver(sorted(path for path in origin.iterdir() if path.suffix in _SUFFIXES))

    def _deliver(self, files: list[Path]) -> None:
        try:
            self._copy(files)
        except OSError as error:
            spare = Path(tempfile.mkdtemp(prefix=SPARE_PREFIX))
            self.names = {path.name: str(shutil.move(path, spare / path.name)) for path in files}
            self.warning = f"Cannot write into {self.folder}: {error.strerror}; see {spare}."
            self.failed = True
        else:
            if changed := ", ".join(new for old, new in self.names.items() if new != old):
                self.warning = f"So as to replace no file, this run wrote {changed}."

    def _copy(self, files: list[Path]) -> None:
        if new := [path for path in files if path.name not in self.names]:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._number = next(n for n in itertools.count(self._number) if self._claim(new, n))
        for path in files:
            with atomic_path(self.folder / self.names[path.name]) as draft:
                shutil.copyfile(path, draft)

    def _claim(self, files: list[Path], number: int) -> bool:
        """Take all the names with this number, or none."""
        mark = f".{number}" if number > 1 else ""
        names = {path.name: f"{path.stem}{mark}{path.suffix}" for path in files}
        made: list[Path] = []
        try:
            for path in files:
                target = self.folder / names[path.name]
                if any(same_file(target, other) for other in self._reserved):
                    return False
                if target not in self._expendable and not _continues(path, target):
                    target.touch(exist_ok=False)  # Of two runs at once, only one gets it.
                    made.append(target)
            made.clear()
        except FileExistsError:
            return False
        finally:
            for target in made:
                target.unlink()
        self.names |= names
        return True


class Salvage(Delivery):
    """Where no files were asked for: a result has all geometries, so only a failure leaves any."""

    def prepare(self, job: Job) -> None:
        """A folder that cannot be written is no reason to refuse the job."""

    def follow(self, origin: Path) -> None:
        """The trajectory stays with the engine."""

    def finish(self, origin: Path, listed: Collection[str]) -> None:
        """The files go with the engine's folder."""


def _continues(new: Path, old: Path) -> bool:
    """Whether a trajectory holds all of an older one, as it does after a checkpoint."""
    if new.name != TRAJECTORY_FILE or old.is_symlink() or not old.is_file():
        return False
    try:
        shorter = 0 < old.stat().st_size <= new.stat().st_size
        return shorter and new.read_bytes().startswith(old.read_bytes())
    except OSError:
        return False
