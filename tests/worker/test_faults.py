"""Whatever is killed in mid-job, the job ends once with the right energy, and nothing is left."""

import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing, suppress

import pytest

from cusp_store.broker import embedded_socket
from real_stack import Stack, until
from sample_jobs import HELIUM, WATER, has_water_energy, hold_in_mid_job, on, signal_all

SETTINGS = {"lease_seconds": 3, "checkpoint_seconds": 0, "max_attempts": 10}


@pytest.fixture(scope="module")
def fragile(tmp_path_factory, warm_engine):
    stack = Stack(tmp_path_factory.mktemp("fragile"), **SETTINGS)
    try:
        yield stack.serve()
    finally:
        stack.close()


def assert_ends_well(stack, job_id):
    job = stack.finish(job_id)
    assert has_water_energy(job)
    until(lambda: not stack.processes(job_id=job_id))
    assert stack.job(job_id) == job
    return job


@pytest.mark.parametrize(("victim", "ranks"), [("rank", 2), ("mpiexec", 2), ("tether", 1)])
def test_kill_a_process_of_the_job(fragile, victim, ranks):
    job_id, frozen = hold_in_mid_job(fragile, ranks=ranks)
    fragile.processes(victim, job_id)[-1].kill()
    until(lambda: fragile.job(job_id)["attempts"] > 1)
    signal_all(frozen, signal.SIGCONT)
    assert assert_ends_well(fragile, job_id)["history"][0]["iteration"] > 1  # from a checkpoint
    assert "attempt 1: the engine crashed" in fragile.log(job_id)


def test_kill_the_worker(fragile):
    job_id, _ = hold_in_mid_job(fragile)
    signal_all(fragile.processes("worker"), signal.SIGKILL)
    assert assert_ends_well(fragile, job_id)["attempts"] >= 2


@pytest.mark.slow
def test_kill_the_broker_and_delete_its_data(fragile):
    job_id, frozen = hold_in_mid_job(fragile, ranks=2)
    behind = fragile.submit(HELIUM)
    shutil.rmtree(embedded_socket(fragile.data).parent)
    signal_all(fragile.processes("broker"), signal.SIGKILL)
    signal_all(frozen, signal.SIGCONT)
    assert_ends_well(fragile, job_id)
    fragile.finish(behind)
    until(lambda: fragile.http.get("/healthz").status_code == 200)


@pytest.mark.slow
def test_kill_the_api(fragile):
    job_id, frozen = hold_in_mid_job(fragile)
    fragile.server.kill()
    signal_all(frozen, signal.SIGCONT)
    until(lambda: not fragile.processes())
    assert_ends_well(fragile.serve(), job_id)


def test_kill_the_whole_stack(fragile):
    job_id, _ = hold_in_mid_job(fragile)
    waiting = fragile.submit(on(HELIUM, ranks=2))
    signal_all(everything := fragile.processes(), signal.SIGSTOP)
    signal_all(everything, signal.SIGKILL)
    until(lambda: not fragile.processes())
    shutil.rmtree(embedded_socket(fragile.data).parent)
    assert assert_ends_well(fragile.serve(), job_id)["attempts"] >= 2
    fragile.finish(waiting)


def test_a_worker_frozen_past_its_lease_wakes_to_no_effect(fragile):
    job_id, frozen = hold_in_mid_job(fragile)
    [sleeper] = fragile.processes("worker")
    # Holding SQLite's lock makes sure that the worker is not frozen with it.
    with closing(sqlite3.connect(fragile.data / "cusp.db", timeout=60)) as database:
        database.execute("BEGIN IMMEDIATE")
        sleeper.suspend()
        until(lambda: sleeper.status() == "stopped")
    signal_all(frozen, signal.SIGCONT)  # its engine runs on to a result of its own
    other = fragile.worker()
    job = fragile.finish(job_id)
    assert f"-{other.pid}-" in job["worker"]
    sleeper.resume()
    until(lambda: "attempt 1: stopped: the lease ran out" in fragile.log(job_id))
    assert assert_ends_well(fragile, job_id) == job
    assert fragile.log(job_id).count(": finished:") == 1
    other.terminate()
    other.wait()


def test_a_job_that_keeps_crashing_fails_with_its_log(stack):
    job_id = stack.submit(WATER)

    def kill_until_finished():
        signal_all(stack.processes("rank", job_id), signal.SIGKILL)
        return stack.job(job_id)["finished_at"]

    until(kill_until_finished, pause=0)
    job = stack.finish(job_id, "failed")
    assert job["error"].startswith("gave up after attempt 3: the engine crashed")
    assert stack.log(job_id).count("the engine crashed") == 3


@pytest.fixture
def small_disk(tmp_path):
    if subprocess.call(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", tmp_path]):
        pytest.skip("needs the right to mount a small file system")
    yield tmp_path
    subprocess.check_call(["umount", "--lazy", tmp_path])


def test_a_full_disk_fails_the_job_clearly_and_harms_nothing(small_disk, new_stack):
    stack = new_stack(data=small_disk / "data", cores=1, lease_seconds=10).serve()
    earlier = stack.finish(stack.submit(HELIUM))
    # The cube is larger than the whole reserve. A small result may fit in what SQLite frees.
    bulky = WATER | {"outputs": {"density": True, "spacing": 0.15}}
    job_id, frozen = hold_in_mid_job(stack, bulky)
    behind = stack.submit(HELIUM)

    def fill():
        with (small_disk / "filler").open("ab", buffering=0) as file, suppress(OSError):
            while True:
                file.write(bytes(2**20))

    fill()
    signal_all(frozen, signal.SIGCONT)
    until(lambda: fill() or stack.job(job_id)["finished_at"], 60)  # it keeps taking what is freed
    assert "disk of the data folder is full" in stack.finish(job_id, "failed")["error"]
    assert stack.http.post("/v1/jobs", json=HELIUM).status_code == 507
    assert "full" in stack.http.get("/healthz").json()["parts"]["disk"]
    assert "full" in stack.job(behind)["waiting"]
    assert stack.job(earlier["id"]) == earlier

    (small_disk / "filler").unlink()
    stack.http.post(f"/v1/jobs/{job_id}/retry")
    assert has_water_energy(stack.finish(job_id))
    stack.finish(behind)
    with closing(sqlite3.connect(stack.data / "cusp.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.slow
def test_files_that_are_newer_than_a_restored_database_cost_no_attempt(stack):
    job_id = stack.submit(on(HELIUM, queue="restored"))
    (folder := stack.data / "jobs" / job_id / "1").mkdir(parents=True)
    (folder / "stop").touch()
    with closing(sqlite3.connect(stack.data / "cusp.db", timeout=60)) as database, database:
        database.execute("UPDATE jobs SET queue = 'default' WHERE id = ?", [job_id])
    assert stack.finish(job_id)["attempts"] == 1


def test_a_result_that_cannot_be_written_fails_the_job_with_the_cause(stack):
    job_id, frozen = hold_in_mid_job(stack)
    (stack.data / "jobs" / job_id / "1" / "result.h5").mkdir()
    signal_all(frozen, signal.SIGCONT)
    assert "cannot write the result: Is a directory" in stack.finish(job_id, "failed")["error"]
