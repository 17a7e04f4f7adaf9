"""Where a worker's ranks run: on this machine, on the hosts of a file, or in a Slurm allocation."""

import os
import re
import shutil
import socket
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from cusp_host.forks import Forked, ForkServer
from cusp_host.machine import slurm_memory_bytes, usable_cores, usable_memory_bytes
from cusp_host.mpi import mpiexec_command, rank_command, rank_environment
from cusp_host.placement import Node, Placement, count_ranks
from cusp_host.tether import Tethered
from cusp_schema.protocol import ENGINE_MODULE, PULSE_VARIABLE, STANDBY_MODULE
from cusp_store.errors import SetupError
from cusp_store.settings import Settings
from cusp_worker.ranks import KILL_SECONDS, Ranks

_SECRETS = ("CUSP_DATABASE_URL", "CUSP_BROKER_URL", "CUSP_TOKEN")
_HOST_LINE = re.compile(r"(\w[\w.-]*)(?:(?::|\s+slots\s*=\s*)([1-9]\d{0,3}))?", re.ASCII)
_PULSES = 10
"""In the time of silence that is allowed, so that several may be late."""
# srun would take these from the allocation as options, and they contradict those of a step.
_ALLOCATION_SHAPE = re.compile(
    r"SLURM_(MEM_PER_.*|NTASKS.*|NPROCS|NNODES|JOB_NUM_NODES|DISTRIBUTION|(CPUS|TRES)_PER_TASK)"
)


class Local:
    """mpiexec on this machine; for one rank, a fork of an engine that stands by."""

    remote = False
    """Whether the nodes may be other machines, which must be asked for their memory."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.nodes = self._find_nodes()
        self._pulse = {PULSE_VARIABLE: str(settings.silence_seconds / _PULSES)}
        standby = [sys.executable, "-u", "-P", "-m", STANDBY_MODULE]
        self._standby = ForkServer(standby, _without_secrets() | self._pulse)

    def start(
        self, placement: Placement, module: str, *arguments: Path, folder: Path, log: Path
    ) -> Ranks:
        """Run a module of the engine on these cores, in `folder`; its output is added to `log`."""
        ranks = count_ranks(placement)
        # A launcher of the site's own may bind or confine the ranks, so it is never bypassed.
        forkable = (ranks, module) == (1, ENGINE_MODULE) and not os.environ.get("CUSP_MPIEXEC")

        def launch(output: BinaryIO) -> Tethered | Forked:
            if (
                forkable
                and not self.remote
                and (fork := self._standby.fork(arguments, folder, output))
            ):
                return fork
            program = rank_command(ranks, module, *arguments, **self._pulse)
            return Tethered(
                [*self.command(placement, folder), *program],
                grace_seconds=KILL_SECONDS,
                environment=self.environment(folder),
                folder=folder,
                output=output,
            )

        return Ranks(launch, placement, log, self._settings.silence_seconds)

    def command(self, placement: Placement, folder: Path) -> list[str]:
        """The words that start the ranks."""
        return mpiexec_command(count_ranks(placement))

    def environment(self, folder: Path) -> dict[str, str]:
        """The variables that the launcher gets."""
        # Within a batch allocation, MPICH would otherwise spread the ranks over its other nodes.
        return _without_secrets() | {"HYDRA_RMK": "user", "HYDRA_LAUNCHER": "fork"}

    def _find_nodes(self) -> list[Node]:
        cores = self._settings.cores or usable_cores()
        return [Node(socket.gethostname(), cores, usable_memory_bytes())]


class HostFile(Local):
    """mpiexec on the hosts of a file."""

    remote = True

    def command(self, placement: Placement, folder: Path) -> list[str]:
        # MPICH and Open MPI read this alike. Their machine files have no form in common.
        hosts = ",".join(f"{share.name}:{share.cores}" for share in placement)
        return [*mpiexec_command(count_ranks(placement)), "-host", hosts]

    def environment(self, folder: Path) -> dict[str, str]:
        return _without_secrets()

    def _find_nodes(self) -> list[Node]:
        assert self._settings.hostfile
        slots, memory = _read_hosts(self._settings.hostfile), usable_memory_bytes()
        return [Node(host, cores, memory) for host, cores in slots.items()]


class Slurm(Local):
    """One job step for each job, in the allocation that the worker runs in.

    The worker alone divides the allocation. A step that Slurm counted too would wait unseen for
    memory that another holds, or for the cores of a step on a lost node, which never ends.
    """

    remote = True

    def command(self, placement: Placement, folder: Path) -> list[str]:
        lines = (f"{share.name}\n" * share.cores for share in placement)
        (folder / ".hosts").write_text("".join(lines))
        return [
            *mpiexec_command(count_ranks(placement), default=["srun", "--mpi=pmi2"]),
            "--distribution=arbitrary",  # as SLURM_HOSTFILE says, one line a rank
            *("--overlap", "--whole", "--mem=0", "--cpu-bind=none"),
            "--kill-on-bad-exit=1",
            "--export=ALL",
        ]

    def environment(self, folder: Path) -> dict[str, str]:
        variables = _without_secrets().items()
        kept = {name: text for name, text in variables if not _ALLOCATION_SHAPE.fullmatch(name)}
        return kept | {"SLURM_HOSTFILE": str(folder / ".hosts")}

    def _find_nodes(self) -> list[Node]:
        try:
            listing = ["scontrol", "show", "hostnames", os.environ["SLURM_JOB_NODELIST"]]
            names = subprocess.check_output(listing, text=True).split()
            tasks, cpus = (_counts(f"SLURM_{what}_PER_NODE") for what in ("TASKS", "JOB_CPUS"))
            return [
                Node(name, cores, slurm_memory_bytes(held) or usable_memory_bytes())
                for name, cores, held in zip(names, tasks, cpus, strict=True)
            ]
        except (KeyError, OSError, ValueError, subprocess.CalledProcessError):
            raise SetupError(
                "CUSP_LAUNCHER=slurm needs srun, scontrol and an allocation; start the worker "
                "with `sbatch --ntasks=N`"
            ) from None


def choose_launcher(settings: Settings) -> Local:
    """The launcher that the settings name. Raises SetupError if it cannot work."""
    if (settings.launcher == "hostfile") != (settings.hostfile is not None):
        raise SetupError("set CUSP_LAUNCHER=hostfile and CUSP_HOSTFILE together, or neither")
    launcher = {"local": Local, "hostfile": HostFile, "slurm": Slurm}[settings.launcher](settings)
    _require_program(["srun"] if settings.launcher == "slurm" else [])
    if (settings.cores or 0) > (slots := sum(node.cores for node in launcher.nodes)):
        holder = settings.hostfile or "the allocation"
        raise SetupError(f"{holder} has only {slots} slots; lower --cores")
    return launcher


def _require_program(default: Sequence[str]) -> None:
    try:
        program = mpiexec_command(1, default)[0]
    except (FileNotFoundError, ValueError) as error:
        raise SetupError(f"cannot start MPI: {error}") from None
    if not shutil.which(program):
        raise SetupError(f"there is no program {program!r}; check CUSP_MPIEXEC")


def _without_secrets() -> dict[str, str]:
    return {name: value for name, value in rank_environment().items() if name not in _SECRETS}


def _counts(variable: str) -> list[int]:
    """One for each node, from Slurm's form "2(x3),6"."""
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ[variable])
    return [int(count) for count, times in runs for _ in range(int(times or 1))]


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
