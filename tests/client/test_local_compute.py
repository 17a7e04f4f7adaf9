"""`cusp_client.compute`, and the resident engine behind it."""

import inspect
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from known_molecules import HELIUM, HELIUM_VWN, WATER

import cusp_client
from cusp_client import (
    Client,
    CuspError,
    InvalidInputError,
    JobFailedError,
    ResultWarning,
    WaitTimeoutError,
    compute,
    local,
    resident,
)
from cusp_client.sources import one_job
from cusp_schema.resident import RESIDENT_MODULE, Files
from real_stack import PATIENCE, until
from servers import open_mpi

QUICK = {"accuracy": 1e-2}
ENDLESS = {"accuracy": "reference", "task": "relax"}  # for water: far longer than a test waits
HYDROGEN = "H 0 0 0; H 0 0 0.8"


@pytest.fixture(autouse=True)
def scratch(tmp_path, tmp_path_factory, monkeypatch, warm_engine):
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    resident.pool.close()


def engines(parent=None):
    living = (child for child in psutil.Process(parent).children() if alive(child))
    return [child for child in living if RESIDENT_MODULE in child.cmdline()]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def at_first_step(action, **options):
    """Run a long job, and act on its engine in the middle of it."""

    def show(event):
        if event.step and event.step.iteration == 1:
            action(*engines())

    resident.run(one_job(WATER, ENDLESS | options), Files(), show)


def test_it_takes_the_arguments_of_a_clients_compute():
    theirs = dict(inspect.signature(Client.compute).parameters)
    ours = inspect.signature(compute).parameters
    assert all(ours[name] == theirs[name] for name in theirs.keys() - {"self"})
    with pytest.raises(InvalidInputError, match="newer server"):
        compute(HELIUM, unchecked={"functional": "later"})


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_same_processes_compute_the_next_job_and_carry_nothing_over(ranks, scratch, tmp_path):
    def helium():
        return compute(HELIUM, functional="lda-vwn", ranks=ranks)

    first = helium()
    (engine,) = engines()
    family = engine.children(recursive=True)
    larger = compute(WATER, ranks=ranks)
    asked = time.perf_counter()
    again = helium()
    assert again.timing.wall < time.perf_counter() - asked
    assert (engines(), engine.children(recursive=True)) == ([engine], family)
    assert first.energy.total == pytest.approx(HELIUM_VWN, abs=1e-3)
    assert first.provenance.ranks == ranks
    assert again.model_dump(exclude={"timing"}) == first.model_dump(exclude={"timing"})
    assert again.timing.peak_memory_bytes[0] < larger.timing.peak_memory_bytes[0]
    resident.pool.close()
    assert not any(map(alive, [engine, *family]))
    assert [*scratch.iterdir(), *tmp_path.iterdir()] == []


@pytest.mark.slow
def test_ranks_stand_by_under_a_sites_own_mpi_too(monkeypatch, tmp_path):
    for name, text in open_mpi().items():
        monkeypatch.setenv(name, text)
    for _ in range(2):
        result = compute(HELIUM, functional="lda-vwn", ranks=2)
        assert result.energy.total == pytest.approx(HELIUM_VWN, abs=1e-3)
        assert "Open MPI" in result.provenance.libraries["mpi"]
    assert not list(tmp_path.iterdir())


def test_errors_and_warnings_are_the_clients_and_leave_the_engine_standing(capfd):
    with pytest.warns(ResultWarning, match="unbound") as caught:
        assert compute("H 0 0 0", charge=-1, **QUICK).warnings
    assert caught[0].filename == __file__
    before = engines()
    with pytest.raises(InvalidInputError, match="multiplicity"):
        compute(HELIUM, multiplicity=2)
    with pytest.raises(InvalidInputError, match="not supported"):
        compute(HELIUM, task="forces", basis="classical")
    with pytest.raises(JobFailedError, match=r"the last one ends trajectory\.xyz"):
        compute("H 0 0 0; H 0 0 0.6", task="relax", max_steps=1, **QUICK)
    assert Path("trajectory.xyz").read_text().startswith("2\n")
    assert engines() == before
    assert capfd.readouterr() == ("", "")
    compute(HELIUM, progress=True, **QUICK)
    assert "SCF" in capfd.readouterr().err


def test_files_go_where_asked_and_replace_none(tmp_path, monkeypatch):
    assert compute(HYDROGEN, task="relax", **QUICK).files == []
    assert not list(tmp_path.iterdir())
    assert compute(HYDROGEN, task="relax", files="out", **QUICK).files == ["trajectory.xyz"]
    monkeypatch.chdir("out")
    cube = {"density": True, "spacing": 1, **QUICK}
    assert compute(HELIUM, **cube).files == ["density.cube"]
    with pytest.warns(ResultWarning, match=r"density\.2\.cube"):
        assert compute(HELIUM, **cube).files == ["density.2.cube"]
    assert len(list((tmp_path / "out").iterdir())) == 3
    with pytest.raises(InvalidInputError, match="cannot write"):
        compute(HELIUM, files="density.cube", **cube)


@pytest.mark.parametrize(
    ("limit", "error"), [("timeout", WaitTimeoutError), ("time_limit", JobFailedError)]
)
def test_running_out_of_time_ends_the_job(limit, error):
    with pytest.raises(error, match="time"):
        compute(WATER, ranks=1, **ENDLESS, **{limit: 0.2})
    assert not engines()


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_ctrl_c_ends_the_job(ranks):
    family = []

    def interrupt(engine):
        family.extend([engine, *engine.children(recursive=True)])
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        at_first_step(interrupt, ranks=ranks)
    until(lambda: family and not any(map(alive, family)))


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_crash_is_an_exception_and_the_next_job_runs(ranks):
    def crash(engine):
        [engine, *engine.children(recursive=True)][-1].send_signal(signal.SIGSEGV)

    with pytest.raises(JobFailedError, match="the engine crashed"):
        at_first_step(crash, ranks=ranks)
    assert compute(HELIUM, ranks=ranks, **QUICK).converged


def test_an_idle_engine_ends_and_another_environment_gets_another(monkeypatch):
    compute(HELIUM, **QUICK)
    (first,) = engines()
    monkeypatch.setenv("CUSP_IDLE_SECONDS", "0.05")
    compute(HELIUM, **QUICK)
    assert not alive(first)
    until(lambda: not engines())
    assert compute(HELIUM, **QUICK).converged
    monkeypatch.setenv("CUSP_IDLE_SECONDS", "soon")
    with pytest.raises(JobFailedError, match="CUSP_IDLE_SECONDS"):
        compute(HELIUM, **QUICK)


def test_threads_get_their_own_results():
    lengths = [0.65, 0.7, 0.75, 0.8]
    with ThreadPoolExecutor(len(lengths)) as threads:
        results = list(threads.map(lambda z: compute(f"H 0 0 0; H 0 0 {z}", **QUICK), lengths))
    repulsions = [result.energy.components.nuclear_repulsion for result in results]
    assert repulsions == pytest.approx([0.529177 / length for length in lengths], rel=1e-5)
    assert 1 <= len(engines()) <= len(os.sched_getaffinity(0))


SCRIPT = f"""
import os, sys
from cusp_client import compute

print(compute({HELIUM!r}, accuracy=1e-2).converged, flush=True)
if os.fork() == 0:
    print(compute("H 0 0 0", accuracy=1e-2).molecule.formula, flush=True)
    sys.stdin.read()
    sys.exit()
print(compute({HELIUM!r}, accuracy=1e-2).molecule.formula, flush=True)
compute({str(WATER)!r}, ranks=1, progress=True, **{ENDLESS})
"""


def test_a_fork_has_its_own_engine_and_a_killed_script_takes_its_engine_along(scratch):
    Path("script.py").write_text(SCRIPT)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "script.py"], text=True, **pipes) as script:
        assert {script.stdout.readline().strip() for _ in range(3)} == {"True", "H", "He"}
        assert any("SCF" in line for line in script.stderr)
        (own,) = engines(script.pid)
        family = psutil.Process(script.pid).children(recursive=True)
        assert len(family) == 3
        script.kill()
        until(lambda: not alive(own), PATIENCE)
        script.stdin.close()
        assert "Traceback" not in script.stderr.read()
    until(lambda: not any(map(alive, family)))


def test_the_light_client_says_how_to_get_the_engine(monkeypatch):
    monkeypatch.setattr(local, "ENGINE_MODULE", "cusp_engine_that_is_not_installed")
    with pytest.raises(CuspError, match="pip install"):
        cusp_client.compute(HELIUM)
