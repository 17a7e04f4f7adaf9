"""What this process may use of its machine, within a container or a batch allocation too."""

import os
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Physical cores: a second rank on a core's other hardware thread only slows the first."""
    limits = [psutil.cpu_count(logical=False) or os.cpu_count() or 1]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    if len(quota := _cgroup_numbers("cpu.max")) == 2:
        limits.append(max(1, quota[0] // quota[1]))
    return min(limits)


def usable_memory_bytes() -> int:
    """The machine's memory, the container's limit, or what Slurm granted on this node."""
    limits = [psutil.virtual_memory().total, *_cgroup_numbers("memory.max")]
    per_core = _number("SLURM_MEM_PER_CPU") * _number("SLURM_CPUS_ON_NODE")
    if mebibytes := _number("SLURM_MEM_PER_NODE") or per_core:
        limits.append(mebibytes * 2**20)
    return min(limits)


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _cgroup_numbers(name: str) -> list[int]:
    try:
        return [int(word) for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):  # no control group, or "max"
        return []
