"""Host files, and an MPI other than the wheel's."""

import shlex
import shutil
from pathlib import Path

import pytest

from cusp_host.mpi import mpiexec_command
from cusp_host.placement import place, remaining
from cusp_store.errors import SetupError
from cusp_store.settings import Settings
from cusp_worker.launchers import choose_launcher
from real_stack import until
from sample_jobs import HYDROGEN, HYDROGEN_ENERGY, on


def host_file(path):
    return choose_launcher(Settings(launcher="hostfile", hostfile=path))


def test_a_host_file_gives_nodes_and_each_gets_only_its_ranks(tmp_path):
    (path := tmp_path / "hosts").write_bytes(
        b"\xef\xbb\xbfa:2 # old\r\n\r\nb slots=3\r\nc\r\nc\r\n"
    )
    launcher = host_file(path)
    assert [(node.name, node.cores) for node in launcher.nodes] == [("a", 2), ("b", 3), ("c", 2)]
    first = place(4, 1, launcher.nodes)
    second = place(3, 1, remaining(launcher.nodes, [first]))
    assert launcher.command(first, tmp_path)[-4:] == ["-n", "4", "-host", "b:3,a:1"]
    assert launcher.command(second, tmp_path)[-4:] == ["-n", "3", "-host", "c:2,a:1"]


@pytest.mark.parametrize("text", ["", "a:0", "-oProxyCommand=x", "a b"])
def test_a_bad_host_file_is_refused(tmp_path, text):
    (path := tmp_path / "hosts").write_text(text)
    with pytest.raises(SetupError, match="HOST:N"):
        host_file(path)


def test_a_job_runs_on_a_host_file_through_the_sites_launcher(stack, tmp_path):
    # Both names are this machine, and MPICH's fork launcher stands in for ssh.
    (hosts := tmp_path / "hosts").write_text("127.0.0.1:1\n127.0.0.2:1\n")
    site = tmp_path / "site mpiexec"
    site.write_text(
        f'#!/bin/sh\nenv > "$0.environment"\n'
        f'exec {shlex.quote(shutil.which(mpiexec_command(1)[0]))} -launcher fork "$@"\n'
    )
    site.chmod(0o755)
    settings = {"launcher": "hostfile", "hostfile": hosts, "mpiexec": shlex.quote(str(site))}
    worker = stack.worker("--queue", "hosts", token="secret", **settings)
    try:
        job = stack.finish(stack.submit(on(HYDROGEN, queue="hosts", ranks=2)))
    finally:
        worker.terminate()
        worker.wait()
    assert job["energy"] == pytest.approx(HYDROGEN_ENERGY, abs=2e-3)
    assert stack.get(f"/v1/jobs/{job['id']}/result")["provenance"]["ranks"] == 2
    assert "CUSP_TOKEN" not in Path(f"{site}.environment").read_text()
    until(lambda: len(stack.workers()) == 1)
