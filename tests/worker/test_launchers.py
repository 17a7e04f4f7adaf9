"""Host files, and an MPI other than the wheel's."""

import shlex
import shutil
from pathlib import Path

import pytest

from cusp_host.mpi import mpiexec_command
from cusp_store.errors import SetupError
from cusp_worker.launchers import HostFile
from real_stack import until
from sample_jobs import HYDROGEN, HYDROGEN_ENERGY, on


def test_no_slot_of_a_host_file_is_given_twice(tmp_path):
    (path := tmp_path / "hosts").write_bytes(
        b"\xef\xbb\xbfa:2 # old\r\n\r\nb slots=3\r\nc\r\nc\r\n"
    )
    launcher = HostFile(path)
    assert (launcher.cores, launcher.nodes) == (7, 3)

    def hosts(command):
        return Path(command[-1]).read_text().split()

    with launcher.command(4, tmp_path) as first:
        assert hosts(first) == ["b", "b", "b", "a"]
        with launcher.command(3, tmp_path) as second:
            assert hosts(second) == ["c", "c", "a"]
    with launcher.command(3, tmp_path) as third:
        assert hosts(third) == ["b", "b", "b"]


@pytest.mark.parametrize("text", ["", "a:0", "-oProxyCommand=x", "a b"])
def test_a_bad_host_file_is_refused(tmp_path, text):
    (path := tmp_path / "hosts").write_text(text)
    with pytest.raises(SetupError, match="HOST:N"):
        HostFile(path)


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
