"""What ranks need on a cluster: long messages, a pulse, a count, and each node's own memory."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from cusp_engine.parallel.files import has_appeared
from cusp_engine.parallel.memory import fits_in_memory
from cusp_host.mpi import mpiexec_command, rank_command, rank_environment
from cusp_schema import protocol
from real_stack import CUSP, until
from servers import open_mpi

COLLECTIVES = """
import numpy as np
from mpi4py import MPI
from cusp_engine.parallel import messages
from cusp_engine.parallel.team import Team
messages.LONGEST = 4
team, equal = Team(MPI.COMM_WORLD), np.testing.assert_array_equal
rank, whole = team.rank, np.arange(30.0)
old, new = np.array([0, 19, 19, 30]), np.array([0, 2, 21, 30])
equal(team.sum(whole.reshape(5, 6) * rank), whole.reshape(5, 6) * 3)
equal(team.join(whole[old[rank] : old[rank + 1]]), whole)
equal(team.redivide(whole[old[rank] : old[rank + 1]], old, new), whole[new[rank] : new[rank + 1]])
parts = [whole.reshape(5, 6)[:, : rank + 1] + to for to in range(3)]
for source, part in enumerate(team.exchange(parts, [(5, n + 1) for n in range(3)])):
    equal(part, whole.reshape(5, 6)[:, : source + 1] + rank)
equal(agreed := team.agree(lambda: whole + rank), whole)
agreed += 1
"""
PAST_TWO_GIB = """
import numpy as np
from mpi4py import MPI
from cusp_engine.parallel.team import Team
team, count = Team(MPI.COMM_WORLD), 2**28 + 8
def marked(length):
    array = np.zeros(length)
    array[-1:] = 7
    return array
assert team.agree(lambda: marked(count))[-1] == 7
assert team.sum(marked(count))[-1] == 14
assert team.join(marked(count * team.rank))[-1] == 7
starts = np.array([[0, 0, count], [0, count, count]])
moved = team.redivide(marked(count * team.rank), *starts)
assert moved[-1:].tolist() == [7] * (1 - team.rank)
parts = team.exchange([marked(count * team.rank)[None]] * 2, [(1, 0), (1, count)])
assert parts[1][0, -1] == 7
"""
HOLDING_THE_LOCK = """
import ctypes
from cusp_engine.parallel.pulse import start_pulse
start_pulse("alive", 0.01)
ctypes.PyDLL(None).read(0, ctypes.create_string_buffer(1), 1)
"""


def run_on(ranks, program):
    command = [*mpiexec_command(ranks), sys.executable, "-c", program]
    done = subprocess.run(command, env=rank_environment(), capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()


def test_messages_in_pieces_arrive_whole():
    run_on(3, COLLECTIVES)


@pytest.mark.slow
@pytest.mark.parametrize("library", ["MPICH", "Open MPI"])
def test_messages_past_two_gibibytes(library, monkeypatch):
    for name, text in (open_mpi() if library == "Open MPI" else {}).items():
        monkeypatch.setenv(name, text)
    run_on(2, PAST_TWO_GIB)


def test_the_pulse_goes_on_while_a_step_holds_the_interpreter():
    command, pipe = [sys.executable, "-u", "-c", HOLDING_THE_LOCK], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as process:
        assert [process.stdout.readline() for _ in range(20)] == [b"alive\n"] * 20
        assert process.poll() is None
    assert process.returncode == 0


def test_a_rank_that_finds_itself_alone_computes_nothing(tmp_path):
    command = rank_command(2, protocol.ENGINE_MODULE, tmp_path / "job.json", tmp_path / "out")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == protocol.MISLAUNCHED
    assert "2 ranks were started, but MPICH joined 1; set CUSP_MPIEXEC" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_the_command_names_the_cure_once_for_ranks_that_do_not_join(tmp_path):
    (tmp_path / "he.xyz").write_text("1\n\nHe 0 0 0\n")
    # Like the launcher of another MPI, it starts ranks that know nothing of each other.
    launcher = """sh -c 'shift; "$@" & "$@"; status=$?; wait; exit $status'"""
    done = subprocess.run(
        [*CUSP, "compute", "he.xyz", "--ranks", "2"],
        env=os.environ | {"CUSP_MPIEXEC": launcher},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.startswith("cusp: 2 ranks were started, but MPICH joined 1; set CUSP_MPI")
    assert done.stderr.count("were started") == 1


def test_each_node_must_hold_its_own_ranks():
    seats = [("full", 10), ("full", 10), ("full", 10), ("roomy", 100)]
    team = SimpleNamespace(size=4, gather=lambda _: seats)
    assert fits_in_memory(team, 13)
    assert not fits_in_memory(team, 14)


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("bindfs"), reason="needs bindfs and root")
def test_the_stop_file_is_seen_where_missing_names_are_cached(tmp_path):
    """The kernel caches them for this FUSE mount as it does for NFS."""
    server, client = (Path(tmp_path, name) for name in ("server", "client"))
    server.mkdir()
    client.mkdir()
    with subprocess.Popen(["bindfs", "-f", "-o", "negative_timeout=600", server, client]) as mount:
        try:
            until(lambda: client.is_mount() or mount.poll() is not None)
            if not client.is_mount():
                pytest.skip("needs the right to mount with FUSE")
            assert not (client / "stop").exists() and not has_appeared(client / "stop")
            (server / "stop").touch()
            assert not (client / "stop").exists()
            assert has_appeared(client / "stop")
        finally:
            mount.terminate()
