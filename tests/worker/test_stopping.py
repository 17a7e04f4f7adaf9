"""Cancelling, time limits, and checkpoints."""

import json
import signal
import sqlite3
from contextlib import closing

import pytest

from real_stack import until
from sample_jobs import HELIUM, WATER, hold_in_mid_job, on, signal_all


@pytest.fixture(scope="module")
def undisturbed(stack):
    return stack.finish(stack.submit(WATER))


def test_cancel_ends_even_ranks_that_do_not_answer_within_five_seconds(stack):
    job_id, ranks = hold_in_mid_job(stack, ranks=2)
    assert len(ranks) == 2
    assert [worker["jobs"] for worker in stack.workers()] == [[job_id]]
    assert stack.http.get(f"/v1/jobs/{job_id}/files/events.jsonl").text.count('"scf"') >= 2
    assert stack.http.post(f"/v1/jobs/{job_id}/cancel").json()["cancel_requested"]
    until(lambda: not stack.processes(job_id=job_id), seconds=5)
    stack.finish(job_id, "cancelled")


def test_a_time_limit_fails_the_job(stack):
    job_id = stack.submit(on(WATER | {"accuracy": "reference"}, time_limit=0.3))
    job = stack.finish(job_id, "failed")
    assert "time limit of 0.3 s" in job["error"]
    assert job["attempts"] == 1
    assert not stack.processes(job_id=job_id)


@pytest.mark.slow
def test_a_worker_fills_its_cores_and_heeds_priority(stack):
    held = [hold_in_mid_job(stack, ranks=1) for _ in range(2)]
    low, high = (stack.submit(on(HELIUM, priority=name)) for name in ("low", "high"))
    assert stack.workers()[0]["cores_in_use"] == 2
    assert "its turn" in stack.job(high)["waiting"]
    for job_id, _ in held:
        stack.http.post(f"/v1/jobs/{job_id}/cancel")
    assert stack.finish(high)["started_at"] <= stack.finish(low)["started_at"]


def stop_in_mid_job(stack, queue):
    """SIGTERM to a worker, as Slurm sends it; returns the requeued job."""
    worker = stack.worker("--queue", queue, stop_seconds=200)
    job_id, ranks = hold_in_mid_job(stack, queue=queue)
    worker.terminate()
    until((stack.data / "jobs" / job_id / "1" / "stop").exists)
    signal_all(ranks, signal.SIGCONT)
    assert worker.wait() == 0
    assert not stack.processes(job_id=job_id)
    job = stack.job(job_id)
    assert job["state"] == "queued"
    return job


def finish_on_a_new_worker(stack, job):
    worker = stack.worker("--queue", job["queue"])
    job = stack.finish(job["id"])
    worker.terminate()
    worker.wait()
    assert not (stack.data / "jobs" / job["id"] / "checkpoints").exists()
    return job


def test_sigterm_checkpoints_and_another_worker_goes_on_with_other_ranks(stack, undisturbed):
    stopped = stop_in_mid_job(stack, "resumed")
    with closing(sqlite3.connect(stack.data / "cusp.db", timeout=60)) as database, database:
        # As if it were large enough to spread over the next worker's cores.
        database.execute("UPDATE jobs SET max_ranks = 2 WHERE id = ?", [stopped["id"]])
    job = finish_on_a_new_worker(stack, stopped)
    assert (stopped["ranks"], job["ranks"]) == (1, 2)
    assert job["history"][0]["iteration"] == len(stopped["history"]) + 1
    assert job["energy"] == pytest.approx(undisturbed["energy"], abs=1e-5)


@pytest.mark.slow
def test_cusp_compute_resumes_too(new_stack, undisturbed):
    stack = new_stack(checkpoint_seconds=0)
    (stack.folder / "job.json").write_text(json.dumps(WATER))
    words = ("compute", "job.json", "--json", "--checkpoint", "saved.h5")
    first = stack.start(*words, "--ranks", 1)
    until((stack.folder / "saved.h5").exists, pause=0.002)
    first.kill()
    second = stack.run(*words, "--ranks", 2)
    assert "checkpoint" in second.stderr
    energy = json.loads(second.stdout)["energy"]["total"]
    assert energy == pytest.approx(undisturbed["energy"], abs=1e-5)


@pytest.mark.slow
def test_a_damaged_checkpoint_is_noticed_and_the_job_starts_afresh(stack, undisturbed):
    stopped = stop_in_mid_job(stack, "damaged")
    [checkpoint] = (stack.data / "jobs" / stopped["id"] / "checkpoints").glob("*.h5")
    content = bytearray(checkpoint.read_bytes())
    middle = len(content) // 2
    content[middle : middle + 64] = bytes(byte ^ 0x55 for byte in content[middle : middle + 64])
    checkpoint.write_bytes(content)
    job = finish_on_a_new_worker(stack, stopped)
    assert job["attempts"] == 2
    assert job["history"][0]["iteration"] == 1
    assert job["energy"] == pytest.approx(undisturbed["energy"], abs=1e-7)
