"""A worker with a host file, on two nodes that reach each other by ssh."""

import signal

import pytest
from node_faults import assert_outlasts_a_lost_rank, await_sound_worker, faults

from real_stack import until
from sample_jobs import HELIUM, WATER, has_water_energy, hold_in_mid_job, on, signal_all
from servers import open_mpi
from two_nodes import ALPHA, BETA

pytestmark = pytest.mark.slow
HOSTS = f"{ALPHA}:1\n{BETA}:1\n"


@pytest.fixture
def server(new_stack):
    """Any attempt that is counted against a job fails it."""
    return new_stack(max_attempts=1, checkpoint_seconds=0).serve(workers=0)


@pytest.mark.parametrize("library", ["MPICH", "Open MPI"])
def test_a_job_spans_both_and_gets_the_energy_of_one(stack, server, nodes, library):
    server.environment |= open_mpi() if library == "Open MPI" else {}
    nodes.start_worker(server, HOSTS)
    assert await_sound_worker(server)["cores"] == 2
    job_id = server.submit(on(WATER, ranks=2))
    until(lambda: len(nodes.ranks(ALPHA, job_id)) == len(nodes.ranks(BETA, job_id)) == 1, 60)
    alone = stack.finish(stack.submit(on(WATER, ranks=2)))
    assert server.finish(job_id)["energy"] == pytest.approx(alone["energy"], abs=1e-10)
    assert "cusp-pulse" not in server.log(job_id)


def test_a_dead_host_fails_no_job_and_is_used_again_once_it_is_back(server, nodes):
    nodes.crash(BETA)
    nodes.start_worker(server, HOSTS)
    wide, *narrow = (server.submit(on(HELIUM, ranks=ranks)) for ranks in (2, 1, 1))
    assert [server.finish(job_id)["attempts"] for job_id in narrow] == [1, 1]
    assert "Connection refused" in faults(server)[BETA]
    assert f"{BETA} is set aside" in server.job(wide)["waiting"]
    assert f"1 of 2 nodes set aside ({BETA})" in server.get("/healthz")["parts"]["workers"]
    nodes.boot(BETA)
    server.finish(wide)
    assert server.get("/healthz")["parts"]["workers"] == "ok"


def test_a_host_that_dies_in_mid_job_costs_no_attempt(server, nodes):
    nodes.start_worker(server, HOSTS)
    job_id, frozen = hold_in_mid_job(server, ranks=2)
    nodes.crash(BETA)
    signal_all(frozen, signal.SIGCONT)
    until(lambda: server.job(job_id)["state"] != "running")
    assert list(faults(server)) == [BETA]
    nodes.boot(BETA)
    assert has_water_energy(server.finish(job_id))


def test_a_rank_that_is_frozen_and_cut_off_is_noticed(server, nodes):
    nodes.start_worker(server, HOSTS, silence_seconds=10)
    assert_outlasts_a_lost_rank(server, nodes, ranks=2)
