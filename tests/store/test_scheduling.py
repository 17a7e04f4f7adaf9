"""Which job starts next, and why the others wait."""

import time

import pytest
from store_steps import add, add_study, worker

from cusp_schema.job import Job
from cusp_store.demand import Demand
from cusp_store.errors import QuotaError, RefusedError
from sample_jobs import HYDROGEN, on

CHAIN = {
    "molecule": {
        "species": ["Si"] * 100,
        "positions": [[4.4 * (i % 10), 4.4 * (i // 10), 0] for i in range(100)],
        "units": "bohr",
    }
}


def order(store, count):
    started = []
    for _ in range(count):
        started.append(store.scheduler.claim(worker()).job_id)
        time.sleep(0.002)  # SQLite's clock counts milliseconds
    return started


def fill(store, info, held=()):
    held = list(held)
    while claim := store.scheduler.claim(info, held):
        held.append(claim)
    return held


def test_priority_comes_before_age(store):
    low, first, second, high = (add(store, priority=p) for p in ("low", "normal", "normal", "high"))
    assert order(store, 4) == [high, first, second, low]


@pytest.mark.parametrize("priority", ["normal", "high"])
def test_a_large_study_does_not_block_another_users_job(store, priority):
    add_study(store, 50, "ann", priority=priority)
    order(store, 2)
    single = add(store, "bob")
    assert order(store, 1) == [single]


def test_nor_does_it_block_its_owners_single_job(store):
    add_study(store, 50)
    assert [add(store)] == order(store, 1)


def test_owners_take_turns_and_low_yields_to_everyone(store):
    add(store, "cat", priority="low")
    for owner in ("ann", "ann", "bob", "bob"):
        add(store, owner)
    owners = [store.jobs.status(job_id).owner for job_id in order(store, 5)]
    assert owners == ["ann", "bob", "ann", "bob", "cat"]


def test_a_worker_takes_only_its_own_queues(store):
    job_id = add(store, queue="big")
    assert store.scheduler.claim(worker()) is None
    assert store.scheduler.claim(worker(queues=["default", "big"])).job_id == job_id


def test_cores_and_memory_both_limit_what_runs_together(store):
    add_study(store, 8, ranks=1)
    assert len(fill(store, worker(cores=3))) == 3
    each = Demand.from_job(Job.model_validate(on(HYDROGEN, ranks=1))).memory_bytes / 2**30
    assert len(fill(store, worker(cores=8, memory_gib=2.5 * each))) == 2


def test_narrow_jobs_do_not_starve_a_wide_one(store):
    add(store, ranks=1)
    wide = add(store, ranks=4)
    add(store, ranks=1)
    assert len(fill(store, worker(cores=4))) == 1
    assert [(claim.job_id, claim.ranks) for claim in fill(store, worker(cores=4))] == [(wide, 4)]


def test_a_job_too_large_for_a_worker_does_not_block_it(store):
    add(store, ranks=8)
    small = add(store)
    assert store.scheduler.claim(worker(cores=4)).job_id == small


def test_the_cost_model_chooses_the_ranks(new_settings, open_store):
    store = open_store(new_settings(max_job_memory_gib=1000))
    add(store)
    add(store, job=CHAIN)
    assert [store.scheduler.claim(worker(4, 1000)).ranks for _ in range(2)] == [1, 4]


def test_a_waiting_job_says_why(store):
    job_id = add(store, ranks=4)
    assert "no worker serves the queue 'default'" in store.jobs.status(job_id).waiting
    store.workers.beat(worker(cores=2))
    assert "needs 4 cores and the largest" in store.jobs.status(job_id).waiting
    store.workers.beat(worker(cores=4, memory_gib=0.001, name="two"))
    assert "GiB of memory" in store.jobs.status(job_id).waiting
    store.workers.beat(roomy := worker(cores=4, name="three"))
    behind = add(store)
    store.scheduler.claim(roomy)
    assert store.jobs.status(job_id).waiting is None
    assert "its turn" in store.jobs.status(behind).waiting


def test_a_job_that_fits_no_worker_is_refused_with_the_figure(store):
    store.workers.beat(worker(memory_gib=0.5))
    with pytest.raises(RefusedError, match=r"needs about [\d.,]+ GiB .* has 0.5 GiB"):
        add(store, job=CHAIN)
    assert store.jobs.page(limit=1).items == []


def test_a_user_may_queue_only_so_much(new_settings, open_store):
    store = open_store(new_settings(max_queued_jobs=5))
    add_study(store, 5)
    with pytest.raises(QuotaError, match="limit of 5"):
        add(store)
    assert add(store, "bob")


@pytest.mark.parametrize("apart", [{"ranks": 4}, {"queue": "big"}])
def test_an_owner_who_is_busy_on_other_workers_keeps_their_turn_on_this_one(store, apart):
    small, large = worker(name="small"), worker(4, queues=["big", "default"], name="large")
    add_study(store, 10, "ann", queue="big", ranks=1)
    waiting = add(store, "bob", **apart)
    add_study(store, 10, "bob", ranks=1)
    started = []
    for _ in range(3):
        store.scheduler.claim(small)
        time.sleep(0.002)
        started.append(store.scheduler.claim(large).job_id)
        time.sleep(0.002)
    assert waiting in started
