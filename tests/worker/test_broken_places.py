"""A launcher or a database that fails is not the job's fault."""

import shlex
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from node_faults import faults

from cusp_host.mpi import mpiexec_command
from real_stack import until
from sample_jobs import HELIUM, has_water_energy, hold_in_mid_job, on, signal_all
from servers import open_mpi


def test_a_broken_launcher_fails_no_job_and_is_shown_until_it_is_mended(new_stack, tmp_path):
    (launcher := tmp_path / "launcher").write_text("#!/bin/sh\necho cannot launch >&2\nexit 1\n")
    launcher.chmod(0o755)
    stack = new_stack(max_attempts=1, mpiexec=shlex.quote(str(launcher))).serve()
    ids = [stack.submit(on(HELIUM, ranks=2)) for _ in range(2)]
    [(node, fault)] = until(lambda: faults(stack)).items()
    assert fault == "the launcher ended with status 1: cannot launch"
    until(lambda: all(fault in (stack.job(job_id)["waiting"] or "") for job_id in ids))
    health = stack.http.get("/healthz")
    assert health.status_code == 503
    assert f"1 of 1 nodes set aside ({node})" in health.json()["parts"]["workers"]
    assert "cannot launch" not in health.text  # It needs no token.
    assert "cusp_nodes_set_aside 1" in stack.http.get("/metrics").text
    assert fault in stack.run("workers", "--url", stack.url).stdout

    launcher.write_text(f'#!/bin/sh\nexec {shlex.quote(mpiexec_command(1)[0])} "$@"\n')
    assert [stack.finish(job_id)["attempts"] for job_id in ids] == [2, 1]
    assert stack.http.get("/healthz").status_code == 200


@pytest.mark.slow
def test_a_launcher_that_hangs_spends_none_of_the_time_limit(new_stack):
    stack = new_stack(max_attempts=1, silence_seconds=2, mpiexec="sh -c 'sleep 1000'").serve()
    job_id = stack.submit(on(HELIUM, ranks=2, time_limit=0.1))
    until(lambda: "did not start within 2 s" in (stack.job(job_id)["waiting"] or ""))


@pytest.mark.slow
def test_ranks_of_another_mpi_than_the_launchers_compute_nothing(new_stack):
    stack = new_stack(max_attempts=1)
    stack.environment |= open_mpi() | {"CUSP_MPIEXEC": ""}
    job_id = stack.serve().submit(on(HELIUM, ranks=2))
    until(lambda: "Open MPI joined 1; set CUSP_MPIEXEC" in (stack.job(job_id)["waiting"] or ""))
    assert "result.json" not in stack.job(job_id)["files"]


@pytest.mark.slow
def test_a_frozen_rank_is_noticed_on_one_machine_too(new_stack):
    stack = new_stack(max_attempts=1, silence_seconds=8, checkpoint_seconds=0).serve()
    job_id, ranks = hold_in_mid_job(stack, ranks=2)
    ranks[0].resume()
    assert has_water_energy(stack.finish(job_id))
    assert "a rank was silent for 8 s" in stack.log(job_id)


@pytest.mark.slow
def test_a_frozen_database_restarts_no_job_and_holds_up_no_time_limit(new_stack, postgres):
    stack = new_stack(database_url=postgres.new_database(), lease_seconds=10, silence_seconds=1000)
    steady, ranks = hold_in_mid_job(stack.serve(), ranks=1)
    limited, _ = hold_in_mid_job(stack, ranks=1, time_limit=20)
    with ThreadPoolExecutor(45) as pool, postgres.frozen():
        # They are more than the server has threads for.
        requests = [pool.submit(stack.http.get, "/v1/jobs") for _ in range(45)]
        health = stack.http.get("/healthz", timeout=15)
        assert health.status_code == 503
        assert health.json()["parts"]["database"] == "does not answer"
        until(lambda: not stack.processes("rank", limited), pause=0.5)
        assert {request.result().status_code for request in requests} == {503}
    assert "time limit" in stack.finish(limited, "failed")["error"]
    until(stack.workers)
    signal_all(ranks, signal.SIGCONT)
    assert stack.finish(steady)["attempts"] == 1
