"""A worker forks its one-rank jobs from an engine that stands by."""

import signal

import pytest

from cusp_schema.protocol import STANDBY_MODULE
from real_stack import until
from sample_jobs import HYDROGEN, has_water_energy, hold_in_mid_job, on, signal_all


@pytest.fixture
def own(new_stack):
    return new_stack().serve()


def standby(stack):
    (process,) = (each for each in stack.processes("other") if STANDBY_MODULE in each.cmdline())
    return process


def computed(stack):
    job_id = stack.submit(on(HYDROGEN, ranks=1))
    assert stack.finish(job_id)["attempts"] == 1
    return stack.get(f"/v1/jobs/{job_id}/result")


def test_no_job_reaches_another_and_none_needs_the_standby_to_live(own):
    first, server = computed(own), standby(own)
    job_id, (rank,) = hold_in_mid_job(own, ranks=1)
    assert rank.parent().parent() == server
    assert not own.processes("mpiexec")
    server.kill()
    signal_all([rank], signal.SIGCONT)
    water = own.finish(job_id)
    assert has_water_energy(water)
    assert water["attempts"] == 1
    again = computed(own)
    assert standby(own) != server
    assert again | {"timing": None} == first | {"timing": None}


def test_a_crash_takes_neither_worker_nor_standby_and_the_workers_end_takes_all(own):
    job_id, (rank,) = hold_in_mid_job(own, ranks=1)
    server, workers = standby(own), own.processes("worker")
    signal_all([rank], signal.SIGSEGV)
    signal_all([rank], signal.SIGCONT)
    assert own.finish(job_id)["attempts"] == 2
    assert "exit status 139" in own.log(job_id)
    assert (standby(own), own.processes("worker")) == (server, workers)
    _, (rank,) = hold_in_mid_job(own, ranks=1)
    family = {server, rank, rank.parent()}
    signal_all(workers, signal.SIGKILL)
    until(lambda: not family & set(own.processes()))


@pytest.mark.slow
def test_a_frozen_standby_is_replaced_and_costs_no_attempt(own):
    computed(own)
    (server := standby(own)).suspend()
    assert "mpi" in computed(own)["provenance"]["libraries"]
    assert "mpi" not in computed(own)["provenance"]["libraries"]
    assert standby(own) != server
