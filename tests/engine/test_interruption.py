"""Ctrl-C and SIGTERM on `cusp compute`."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from calculations import MOLECULES, reference_job, slow
from cusp_schema.result import Result
from processes import PATIENCE
from real_stack import CUSP

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def command(folder, ranks, *words, accuracy="tight"):
    # Long enough that a signal, sent at the first SCF step, finds it running.
    job = reference_job("h2o", accuracy=accuracy, task="forces")
    (folder / "job.json").write_text(job.model_dump_json())
    return [*CUSP, "compute", "job.json", "--ranks", ranks, "--json", *words]


def running(words, folder):
    """In a process group of its own, like a terminal's job, and past its first SCF step."""
    (scratch := folder / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    process = subprocess.Popen(words, cwd=folder, env=environment, process_group=0, **PIPES)
    assert any("SCF" in line for line in process.stderr)
    return process


@pytest.mark.parametrize(
    ("ranks", "number", "status"),
    [
        ("1", signal.SIGINT, 130),
        slow("2", signal.SIGINT, 130),
        slow("1", signal.SIGTERM, 1),
        slow("2", signal.SIGTERM, 1),
    ],
)
def test_a_signal_writes_the_checkpoint_and_the_same_command_resumes(
    ranks, number, status, tmp_path
):
    words = command(tmp_path, ranks, "--checkpoint", "state")
    with running(words, tmp_path) as first:
        os.killpg(first.pid, number)
        assert "the same command resumes" in first.stderr.read()
    assert first.returncode == status
    second = subprocess.run(words, cwd=tmp_path, timeout=PATIENCE, check=True, **PIPES)
    assert "Resuming from the checkpoint" in second.stderr
    energy = Result.model_validate_json(second.stdout).energy.total
    assert energy == pytest.approx(MOLECULES["h2o"]["energy"], abs=3e-4)


def test_a_second_ctrl_c_does_not_wait_for_the_step(tmp_path):
    words = command(tmp_path, "2", "--checkpoint", "state", accuracy="reference")
    with running(words, tmp_path) as process:
        # Frozen ranks stand for a step that takes hours.
        tether, *ranks = psutil.Process(process.pid).children(recursive=True)
        for rank in ranks:
            rank.suspend()
        os.killpg(process.pid, signal.SIGINT)
        assert any("Ctrl-C ends at once" in line for line in process.stderr)
        time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert process.stderr.read().split() == ["cusp:", "interrupted."]
    assert not any(each.is_running() for each in (tether, *ranks))
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15)])
def test_without_a_checkpoint_a_signal_ends_it_and_leaves_nothing(number, status, tmp_path):
    with running(command(tmp_path, "1"), tmp_path) as process:
        os.killpg(process.pid, number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["job.json", "scratch"]
