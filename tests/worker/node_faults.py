"""What a server shows of nodes that are set aside."""

import signal

from real_stack import until
from sample_jobs import has_water_energy, hold_in_mid_job, signal_all
from two_nodes import BETA


def faults(stack):
    """By node."""
    nodes = [node for worker in stack.workers() for node in worker["nodes"]]
    return {node["name"]: node["fault"] for node in nodes if node["fault"]}


def await_sound_worker(stack):
    until(lambda: stack.workers() and not faults(stack), pause=0.2)
    return stack.workers()[0]


def assert_outlasts_a_lost_rank(stack, nodes, ranks):
    """Freeze the second node's rank and pull its cable. The stack must allow only one attempt."""
    job_id, frozen = hold_in_mid_job(stack, ranks=ranks)
    remote = nodes.ranks(BETA, job_id)
    nodes.plug(BETA, False)
    signal_all([rank for rank in frozen if rank not in remote], signal.SIGCONT)
    assert remote
    until(lambda: stack.job(job_id)["state"] != "running", pause=0.2)
    assert f"{BETA} is set aside" in stack.job(job_id)["waiting"]
    assert f"{BETA}: a rank was silent" in stack.log(job_id)
    nodes.plug(BETA, True)
    job = stack.finish(job_id)
    assert has_water_energy(job)
    assert job["history"][0]["iteration"] > 1  # from its checkpoint
