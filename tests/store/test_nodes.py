"""Scheduling on a worker with several nodes, some of them set aside."""

import pytest
from sqlalchemy import update
from store_steps import add, cluster

from cusp_schema.job import Job
from cusp_store.demand import Demand
from cusp_store.errors import RefusedError
from cusp_store.tables import jobs
from sample_jobs import HYDROGEN, on


def add_large(store, gibibytes, min_ranks, max_ranks):
    size = {"memory_bytes": gibibytes * 2**30, "rank_bytes": 2**27}
    change = update(jobs).values(min_ranks=min_ranks, max_ranks=max_ranks, **size)
    store.database.change(change.filter_by(id=(job_id := add(store))))
    return job_id


def shape(claim):
    return {share.name: share.cores for share in claim.placement}


def test_a_job_larger_than_any_node_gets_a_part_of_each(store):
    add_large(store, 76, 1, 4)
    assert shape(store.scheduler.claim(cluster(4, 8, 24))) == {f"n{n}": 1 for n in range(4)}


def test_it_takes_more_ranks_than_pay_if_only_more_nodes_hold_it(store):
    add_large(store, 76, 1, 4)
    assert shape(store.scheduler.claim(cluster(8, 8, 12))) == {f"n{n}": 1 for n in range(7)}


def test_memory_that_is_free_in_scraps_is_not_free(store):
    for _ in range(3):
        add_large(store, 14, 1, 1)
    info, held = cluster(2, 8, 24), []
    while claim := store.scheduler.claim(info, held):
        held.append(claim)
    assert [shape(claim) for claim in held] == [{"n0": 1}, {"n1": 1}]


def test_a_job_that_does_not_divide_says_so_and_holds_up_no_other(store):
    stuck = [add_large(store, size, 2, 2) for size in (76, 60, 80)]
    small = add(store, ranks=2)
    store.workers.beat(info := cluster(4, 8, 24))
    assert store.scheduler.claim(info).job_id == small
    for job_id in stuck:
        assert "with 2 ranks that does not divide" in store.jobs.status(job_id).waiting


def test_it_is_refused_at_once_with_the_cure(store):
    needed = Demand.from_job(Job.model_validate(on(HYDROGEN, ranks=1))).memory_bytes / 2**30
    store.workers.beat(cluster(4, 8, 0.9 * needed))
    with pytest.raises(RefusedError, match=r"resources\.ranks: .* ask for more ranks"):
        add(store, ranks=1)


def test_a_node_that_is_set_aside_gets_no_job_and_is_named(store):
    wide, narrow = add(store, ranks=4), add(store, ranks=2)
    store.workers.beat(lame := cluster(2, 2, 24, n0="ssh: no route to host"))
    claim = store.scheduler.claim(lame)
    assert (claim.job_id, shape(claim)) == (narrow, {"n1": 2})
    waiting = store.jobs.status(wide).waiting
    assert "n0 is set aside" in waiting and "no route to host" in waiting
    store.workers.beat(whole := cluster(2, 2, 24))
    assert "its turn" in store.jobs.status(wide).waiting
    assert store.scheduler.claim(whole).job_id == wide
