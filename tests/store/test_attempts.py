"""An accepted job ends exactly once, whatever its workers do."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import literal, update
from store_steps import RESULT, add, compute, expire_leases, worker

from cusp_store.errors import ConflictError, NotFoundError
from cusp_store.tables import jobs


def test_racing_workers_never_share_a_job(store):
    added = [add(store) for _ in range(30)]

    def take_all(name):
        return list(iter(lambda: store.scheduler.claim(worker(name=name)), None))

    with ThreadPoolExecutor(6) as pool:
        claims = [claim for taken in pool.map(take_all, "abcdef") for claim in taken]
    assert sorted(claim.job_id for claim in claims) == sorted(added)


def test_a_worker_that_lost_its_lease_changes_nothing(store):
    job_id = add(store)
    late = store.scheduler.claim(worker())
    expire_leases(store)
    current = store.scheduler.claim(worker(name="two"))
    before = store.jobs.status(job_id)
    assert store.attempts.standing(late) == "lost"
    assert not store.attempts.succeed(late, RESULT)
    store.attempts.fail(late, "too late")
    store.attempts.crash(late, "too late")
    store.attempts.release(late)
    assert store.jobs.status(job_id) == before
    assert store.attempts.succeed(current, RESULT)
    assert not store.attempts.succeed(current, RESULT)


def test_a_living_lease_is_not_swept(store):
    job_id = add(store)
    store.scheduler.claim(worker())
    store.attempts.sweep()
    assert store.jobs.status(job_id).state == "running"


def test_a_lease_that_ran_out_while_the_database_was_away_may_be_renewed(store):
    job_id = add(store)
    store.scheduler.claim(worker())
    start, beat = time.time(), store.settings.heartbeat_seconds

    def state_after_a_sweep_at(seconds):
        store.database.now = literal(start + seconds)
        store.sweep()
        return store.jobs.status(job_id).state

    assert {state_after_a_sweep_at(n * beat) for n in range(-4, 1)} == {"running"}
    # It was last renewed a beat before that sweep, so less than a lease's silence ends it.
    back_at = store.settings.lease_seconds - beat
    store.database.change(update(jobs).values(lease_until=1))
    states = [state_after_a_sweep_at(back_at + n * beat) for n in (0, 0, 1, 2, 3)]
    assert states == ["running"] * 4 + ["queued"]


def test_a_sweep_that_hung_takes_no_lease_that_ran_out_meanwhile(store):
    job_id = add(store)
    store.scheduler.claim(worker())
    store.database.change(update(jobs).values(lease_until=time.time() - 6))
    store.attempts.sweep(now=time.time() - 36)
    assert store.jobs.status(job_id).state == "running"


def test_a_claim_whose_answer_was_lost_costs_no_attempt(new_settings, open_store):
    store = open_store(new_settings(max_attempts=2))
    ids = [add(store) for _ in range(3)]
    held, _, _ = (store.scheduler.claim(worker(name=name)) for name in ("one", "one", "two"))
    store.attempts.release_unheld("one", [held])
    assert [store.jobs.status(job_id).state for job_id in ids] == ["running", "queued", "running"]
    store.attempts.crash(store.scheduler.claim(worker()), "it broke")
    assert store.jobs.status(ids[1]).state == "queued"


def test_crashes_are_capped_and_a_retry_renews_the_allowance(store):
    job_id = add(store)
    for last in (3, 6):
        while claim := store.scheduler.claim(worker()):
            store.attempts.crash(claim, "it broke")
        assert store.jobs.status(job_id).error == f"gave up after attempt {last}: it broke"
        store.jobs.retry(job_id)


def test_an_orderly_stop_uses_up_no_attempt(store):
    job_id = add(store)
    for _ in range(5):
        store.attempts.release(store.scheduler.claim(worker()))
    store.attempts.crash(store.scheduler.claim(worker()), "it broke")
    assert store.jobs.status(job_id).state == "queued"


@pytest.mark.parametrize("ending", ["release", "crash", "silence"])
def test_a_cancelled_job_never_runs_again(store, ending):
    job_id = add(store)
    claim = store.scheduler.claim(worker())
    store.jobs.cancel(job_id)
    assert store.attempts.standing(claim) == "cancelled"
    if ending == "release":
        store.attempts.release(claim)
    elif ending == "crash":
        store.attempts.crash(claim, "it broke")
    else:
        expire_leases(store)
    assert store.jobs.status(job_id).state == "cancelled"


def test_the_state_decides_what_a_user_may_do(store):
    job_id = add(store)
    for action in (store.jobs.retry, store.jobs.delete, store.jobs.result_json):
        with pytest.raises(ConflictError, match="queued"):
            action(job_id)
    compute(store)
    for action in (store.jobs.retry, store.jobs.cancel):
        with pytest.raises(ConflictError, match="succeeded"):
            action(job_id)
    store.jobs.delete(job_id)
    assert not (store.files.root / job_id).exists()
    with pytest.raises(NotFoundError):
        store.jobs.status(job_id)


def test_an_attempt_takes_over_the_latest_checkpoint(store):
    store.files.inherit_checkpoint("job", 1).write_text("first")
    second = store.files.inherit_checkpoint("job", 2)
    assert second.read_text() == "first"
    second.write_text("second")
    second.with_name("1.h5").write_text("from an engine that ran on")
    assert store.files.inherit_checkpoint("job", 4).read_text() == "second"
    assert [path.name for path in second.parent.iterdir()] == ["4.h5"]
