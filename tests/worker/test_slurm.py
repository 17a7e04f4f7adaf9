"""examples/worker.sbatch on a private Slurm of two nodes, with 2 and 6 CPUs."""

import signal

import pytest
from node_faults import assert_outlasts_a_lost_rank, await_sound_worker, faults

from real_stack import until
from sample_jobs import HELIUM, WATER, has_water_energy, hold_in_mid_job, on, signal_all
from two_nodes import ALPHA, BETA

pytestmark = pytest.mark.slow
ONE_EACH = ("--nodes=2", "--ntasks=2", "--ntasks-per-node=1")


@pytest.fixture
def server(new_stack):
    """Any attempt that is counted against a job fails it."""
    return new_stack(max_attempts=1, checkpoint_seconds=0).serve(workers=0)


def sizes(worker):
    return [(node["name"], node["cores"], node["memory_bytes"] / 2**30) for node in worker["nodes"]]


@pytest.mark.parametrize(("memory", "total"), [("--mem-per-cpu=2G", 4), ("--mem=8G", 8)])
def test_jobs_run_stop_and_resume(server, nodes, memory, total):
    nodes.start_slurm()
    options = ("--ntasks=2", "--nodes=1", f"--nodelist={ALPHA}", memory)
    allocation = nodes.sbatch(server, *options)
    worker = await_sound_worker(server)
    assert (worker["cores"], worker["memory_bytes"]) == (2, total * 2**30)

    wide = server.finish(server.submit(on(HELIUM, ranks=2)))
    assert server.get(f"/v1/jobs/{wide['id']}/result")["provenance"]["ranks"] == 2

    # Two steps share the allocation, and neither is held to the memory of its one CPU.
    (cancelled, _), (resumed, ranks) = (hold_in_mid_job(server, ranks=1) for _ in range(2))
    assert nodes.slurm("scontrol", "show", "steps").count(f"mem={total}G") >= 2
    server.http.post(f"/v1/jobs/{cancelled}/cancel")
    until(lambda: not server.processes(job_id=cancelled), seconds=5)

    nodes.slurm("scancel", "--batch", "--signal=TERM", allocation)  # as --signal=B:TERM does
    until((server.data / "jobs" / resumed / "1" / "stop").exists)
    signal_all(ranks, signal.SIGCONT)
    until(lambda: server.job(resumed)["state"] == "queued")
    nodes.sbatch(server, *options)
    job = server.finish(resumed)
    assert has_water_energy(job)
    assert job["history"][0]["iteration"] > 1


def test_an_uneven_allocation_is_sized_by_node_and_a_job_spreads_only_if_it_must(server, nodes):
    nodes.start_slurm()
    nodes.sbatch(server, "--ntasks=8", "--mem-per-cpu=1G")
    assert sizes(await_sound_worker(server)) == [(ALPHA, 2, 2), (BETA, 6, 6)]
    for ranks, expected in ((2, [2, 0]), (7, [1, 6])):
        job_id = server.submit(on(WATER, ranks=ranks))

        def counts(job_id=job_id):
            return [len(nodes.ranks(name, job_id)) for name in (ALPHA, BETA)]

        until(lambda ranks=ranks: sum(counts()) == ranks)
        assert counts() == expected
        server.http.post(f"/v1/jobs/{job_id}/cancel")
        server.finish(job_id, "cancelled")


def test_a_job_spans_both_nodes_and_outlasts_a_lost_rank(stack, server, nodes):
    nodes.start_slurm()
    nodes.sbatch(server, *ONE_EACH, CUSP_SILENCE_SECONDS="10")
    await_sound_worker(server)
    spanning, alone = (each.finish(each.submit(on(WATER, ranks=2))) for each in (server, stack))
    assert spanning["energy"] == pytest.approx(alone["energy"], abs=1e-10)
    assert_outlasts_a_lost_rank(server, nodes, ranks=2)


def test_the_allocation_outlasts_a_node_that_slurm_takes_down(server, nodes):
    nodes.start_slurm()
    nodes.sbatch(server, *ONE_EACH)
    worker = await_sound_worker(server)
    nodes.slurm("scontrol", "update", f"nodename={BETA}", "state=down", "reason=test")
    for job_id in [server.submit(HELIUM) for _ in range(3)]:
        assert server.finish(job_id)["worker"] == worker["id"]
    assert list(until(lambda: faults(server))) == [BETA]


def test_jobs_wait_for_another_allocation_once_the_steps_are_used_up(server, nodes):
    nodes.start_slurm("MaxStepCount=3")
    first = nodes.sbatch(server, *ONE_EACH)
    await_sound_worker(server)
    ids = [server.submit(HELIUM) for _ in range(3)]
    until(lambda: len(faults(server)) == 2, pause=0.2)
    until(lambda: "Step limit reached" in (server.job(ids[-1])["waiting"] or ""))
    assert server.http.get("/healthz").status_code == 503
    nodes.slurm("scancel", first)
    until(lambda: not nodes.slurm("squeue", "--noheader"), pause=0.5)
    nodes.sbatch(server, "--ntasks=2", "--nodes=1")
    for job_id in ids:
        server.finish(job_id)
