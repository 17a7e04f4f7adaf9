"""What this process may use of its machine, within a container or a batch allocation too."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def usable_cores(root: Path = _ROOT) -> int:
    """Physical cores: a second rank on a core's other hardware thread only slows the first."""
    known = hasattr(os, "sched_getaffinity")
    threads = os.sched_getaffinity(0) if known else range(os.cpu_count() or 1)
    cpus = root / "sys/devices/system/cpu"
    cores = {_text(cpus / f"cpu{n}/topology/thread_siblings_list") or str(n) for n in threads}
    limits = [len(cores)]
    for group in _control_groups("cpu", root):
        quota = _numbers(group / "cpu.max") or _numbers(
            group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"
        )
        if len(quota) == 2:
            limits.append(max(1, quota[0] // quota[1]))
    return min(limits)


def usable_memory_bytes(root: Path = _ROOT) -> int:
    """The machine's memory, a control group's limit, or what Slurm granted on this node."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for group in _control_groups("memory", root):
        limits += _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes")
    if granted := slurm_memory_bytes(_variable("SLURM_CPUS_ON_NODE")):
        limits.append(granted)
    return min(limits)


def slurm_memory_bytes(cpus: int) -> int:
    """What this process's allocation holds on a node where it has so many CPUs; 0 if unlimited."""
    return (_variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cpus) * 2**20


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's group and of all above it, in cgroup v1 and v2.

    A limit may sit on any of them: Slurm's is on the job, two levels above a task.
    """
    groups = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, _, filesystem = line.partition(" - ")
        kind, *_, options = filesystem.split()
        if kind not in groups or (kind == "cgroup" and controller not in options.split(",")):
            continue
        # A container sees only its own part of the tree, from `top` down.
        top, point = mount.split()[3:5]
        if groups[kind].is_relative_to(top):
            own = groups[kind].relative_to(top)
            yield from (root / point.lstrip("/") / level for level in (own, *own.parents))


def _variable(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0


def _numbers(*paths: Path) -> list[int]:
    """Those in the files. No limit is written "max" or "-1", which are left out."""
    return [int(word) for path in paths for word in _text(path).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
