"""Where a worker's ranks run: on this machine, on the hosts of a file, or in a Slurm allocation."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock

from cusp_host.machine import usable_cores, usable_memory_bytes
from cusp_host.mpi import mpiexec_command, rank_environment
from cusp_store.errors import SetupError
from cusp_store.settings import Settings

_SECRETS = ("CUSP_DATABASE_URL", "CUSP_BROKER_URL", "CUSP_TOKEN")
_HOST_LINE = re.compile(r"(\w[\w.-]*)(?:(?::|\s+slots\s*=\s*)([1-9]\d{0,3}))?", re.ASCII)


class Local:
    """mpiexec on this machine."""

    def __init__(self) -> None:
        self.cores = usable_cores()
        self.nodes = 1

    @property
    def memory_bytes(self) -> int:
        """Of all nodes, each taken to be like this one."""
        return self.nodes * usable_memory_bytes()

    def environment(self) -> dict[str, str]:
        """The variables that the launcher and the ranks get."""
        # Within a batch allocation, MPICH would otherwise spread the ranks over its other nodes.
        return _without_secrets() | {"HYDRA_RMK": "user", "HYDRA_LAUNCHER": "fork"}

    @contextmanager
    def command(self, ranks: int, folder: Path) -> Iterator[list[str]]:
        """The words that start the ranks, whose places are held until the block ends."""
        yield mpiexec_command(ranks)


class HostFile(Local):
    """mpiexec on the hosts of a file, with no slot given to two jobs at once."""

    def __init__(self, path: Path) -> None:
        self._free = _read_hosts(path)
        self._lock = Lock()
        self.cores = self._free.total()
        self.nodes = len(self._free)

    def environment(self) -> dict[str, str]:
        return _without_secrets()

    @contextmanager
    def command(self, ranks: int, folder: Path) -> Iterator[list[str]]:
        with self._lock:
            # The emptiest hosts come first, which keeps a job on as few as possible.
            hosts = [host for host, free in self._free.most_common() for _ in range(free)][:ranks]
            self._free.subtract(hosts)
        try:
            # MPICH, Open MPI and Intel MPI all read this form: one line for each rank.
            (path := folder / ".hosts").write_text("".join(f"{host}\n" for host in hosts))
            yield [*mpiexec_command(ranks), "-machinefile", str(path)]
        finally:
            with self._lock:
                self._free.update(hosts)


class Slurm(Local):
    """One job step for each job, in the allocation that the worker runs in."""

    def __init__(self) -> None:
        if not os.environ.get("SLURM_NTASKS", "").isdecimal() or not shutil.which("srun"):
            raise SetupError(
                "CUSP_LAUNCHER=slurm needs srun and an allocation; start the worker with "
                "`sbatch --ntasks=N`"
            )
        self.cores = int(os.environ["SLURM_NTASKS"])
        self.nodes = int(os.environ.get("SLURM_JOB_NUM_NODES", "1"))

    def environment(self) -> dict[str, str]:
        return _without_secrets()

    @contextmanager
    def command(self, ranks: int, folder: Path) -> Iterator[list[str]]:
        yield [
            *mpiexec_command(ranks, default=["srun", "--mpi=pmi2"]),
            f"--nodes=1-{min(ranks, self.nodes)}",
            "--exact",  # leaves the other cores to the other jobs
            "--kill-on-bad-exit=1",
        ]


def choose_launcher(settings: Settings) -> Local:
    """The launcher that the settings name. Raises SetupError if it cannot work."""
    if (settings.launcher == "hostfile") != (settings.hostfile is not None):
        raise SetupError("set CUSP_LAUNCHER=hostfile and CUSP_HOSTFILE together, or neither")
    if settings.launcher == "slurm":
        return Slurm()
    try:
        program = mpiexec_command(1)[0]
    except (FileNotFoundError, ValueError) as error:
        raise SetupError(f"cannot start MPI: {error}") from None
    if not shutil.which(program):
        raise SetupError(f"there is no program {program!r}; check CUSP_MPIEXEC")
    launcher = HostFile(settings.hostfile) if settings.hostfile else Local()
    if settings.hostfile and (settings.cores or 0) > launcher.cores:
        raise SetupError(f"{settings.hostfile} has only {launcher.cores} slots; lower --cores")
    return launcher


def _without_secrets() -> dict[str, str]:
    return {name: value for name, value in rank_environment().items() if name not in _SECRETS}


def _read_hosts(path: Path) -> Counter[str]:
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise SetupError(f"cannot read {path}: {error.strerror}; check CUSP_HOSTFILE") from None
    slots: Counter[str] = Counter()
    for number, line in enumerate(lines, 1):
        if not (entry := line.partition("#")[0].strip()):
            continue
        if not (match := _HOST_LINE.fullmatch(entry)):
            raise SetupError(f"{path}, line {number}: write HOST, HOST:N or HOST slots=N")
        slots[match[1]] += int(match[2] or 1)
    if not slots:
        raise SetupError(f"{path} names no host; write one HOST:N a line")
    return slots
