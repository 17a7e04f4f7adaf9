"""Limits of control groups, in the files that the kernel's cgroups(7) and proc(5) describe."""

import os

import pytest

from cusp_host.machine import usable_cores, usable_memory_bytes

V1 = (
    "31 25 0:27 {top} /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
    "32 25 0:28 {top} /sys/fs/cgroup/cpu,cpuacct rw,relatime - cgroup cgroup rw,cpu,cpuacct\n"
    "33 25 0:29 {top} /sys/fs/cgroup/unified rw,relatime - cgroup2 cgroup2 rw\n"
)
V2 = "30 25 0:26 {top} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
IN_V1, IN_V2 = "4:memory:{path}\n3:cpuset:/\n2:cpu,cpuacct:{path}\n0::/\n", "0::{path}\n"
NO_LIMIT = "9223372036854771712"


@pytest.fixture(autouse=True)
def eight_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n" if "\n" not in text else text)


def limits(version, group, memory, quota):
    if version == 2:
        return {
            f"sys/fs/cgroup/{group}/memory.max": memory or "max",
            f"sys/fs/cgroup/{group}/cpu.max": f"{quota or 'max'} 100000",
        }
    return {
        f"sys/fs/cgroup/memory/{group}/memory.limit_in_bytes": memory or NO_LIMIT,
        f"sys/fs/cgroup/cpu,cpuacct/{group}/cpu.cfs_quota_us": quota or "-1",
        f"sys/fs/cgroup/cpu,cpuacct/{group}/cpu.cfs_period_us": "100000",
    }


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("top", "path", "own", "limited"),
    [
        ("/", "/", ".", "."),
        ("/docker/abc", "/docker/abc", ".", "."),
        ("/", "/system.slice/cusp.service", *["system.slice/cusp.service"] * 2),
        ("/", "/slurm/job_7/step_0/task_0", "slurm/job_7/step_0/task_0", "slurm/job_7"),
    ],
    ids=["container", "container without a namespace", "systemd", "above a Slurm task"],
)
def test_the_limit_is_found(tmp_path, version, top, path, own, limited):
    mounts, groups = (V1, IN_V1) if version == 1 else (V2, IN_V2)
    write(tmp_path, {"proc/self/mountinfo": mounts.format(top=top)})
    write(tmp_path, {"proc/self/cgroup": groups.format(path=path)})
    write(tmp_path, limits(version, own, None, None) | limits(version, "other", "1000", "1000"))
    assert usable_cores(tmp_path) == 8
    assert usable_memory_bytes(tmp_path) == usable_memory_bytes(tmp_path / "nothing") > 2**29
    write(tmp_path, limits(version, limited, str(2**28), "350000"))
    assert (usable_cores(tmp_path), usable_memory_bytes(tmp_path)) == (3, 2**28)


def test_two_hardware_threads_are_one_core(tmp_path):
    siblings = "sys/devices/system/cpu/cpu{}/topology/thread_siblings_list"
    write(tmp_path, {siblings.format(n): f"{n % 16},{n % 16 + 16}" for n in range(32)})
    assert usable_cores(tmp_path) == 8
    write(tmp_path, {siblings.format(n): f"{n // 2 * 2}-{n // 2 * 2 + 1}" for n in range(32)})
    assert usable_cores(tmp_path) == 4


def test_slurms_grant_counts_where_no_group_enforces_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "3")
    assert usable_memory_bytes(tmp_path) == 300 * 2**20
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    assert usable_memory_bytes(tmp_path) == 200 * 2**20
