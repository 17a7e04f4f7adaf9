"""Reuse of results, and idempotency keys."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update
from store_steps import RESULT, add, add_study, compute

from cusp_schema.job import ANGSTROM_PER_BOHR, Job
from cusp_store.errors import RefusedError
from cusp_store.identity import physics_key
from cusp_store.tables import jobs
from cusp_store.users import User
from sample_jobs import HELIUM, HYDROGEN


def key(molecule=(), **changes):
    changes["molecule"] = HYDROGEN["molecule"] | dict(molecule)
    return physics_key(Job.model_validate(HYDROGEN | changes))


def test_the_key_ignores_spelling_labels_and_resources():
    in_angstrom = {
        "units": "angstrom",
        "positions": [[0, -0.0, 0], [0, 0, 1.4 * ANGSTROM_PER_BOHR]],
    }
    same = [
        key(name="other", tags=["a"], resources={"ranks": 2}),
        key(accuracy=1e-3),
        key({"multiplicity": 1, "species": ["h", "h"]}),
        key(in_angstrom),
    ]
    assert set(same) == {key()}


def test_the_key_heeds_all_physics():
    different = [
        key(),
        key(accuracy="tight"),
        key(functional="pbe"),
        key(spin="polarized"),
        key(task="forces"),
        key(temperature=300),
        key(numerics={"order": 5}),
        key({"charge": 1}),
        key({"multiplicity": 3}),
        key({"multiplicity": "auto"}),
        key({"multiplicity": "auto"}, spin="polarized"),
        key({"magnetic_moments": [1, -1]}),
        key({"magnetic_moments": [-1, 1]}),
        key({"units": "angstrom"}),
        key({"positions": [[0, 0, 0], [0, 0, 1.4000001]]}),
    ]
    assert len(set(different)) == len(different)


def test_a_job_that_is_warned_of_lower_spin_states_reuses_none_that_is_not():
    assert key(spin="restricted") != key()
    assert key({"charge": -1, "multiplicity": 2}) != key({"charge": -1})
    assert key({"multiplicity": 3}, spin="polarized") == key({"multiplicity": 3})


def test_a_reused_result_outlives_its_source(store):
    first = add(store)
    compute(store)
    second = add(store, reuse=True)
    store.jobs.delete(first)
    job = store.jobs.detail(second)
    assert (job.state, job.reused_from, job.energy) == ("succeeded", first, RESULT.energy.total)
    with store.files.open(second, job.attempts, "result.h5") as file:
        assert file.read() == b"arrays"


def test_a_study_reuses_too(store):
    add(store)
    compute(store)
    study = store.studies.status(add_study(store, 3, reuse=True))
    assert study.finished
    assert [row.gap for row in store.studies.results(study).rows] == [RESULT.gap] * 3


def test_no_reuse_across_users_or_engines_or_without_files(store):
    first = add(store)
    compute(store)
    fresh = [add(store, "bob", reuse=True), add(store, reuse=False)]
    engine = store.database.value(
        jobs.select().with_only_columns(jobs.c.engine).filter_by(id=first)
    )
    store.database.change(update(jobs).filter_by(id=first).values(engine="0.0.1+other"))
    fresh.append(add(store, reuse=True))
    store.database.change(update(jobs).filter_by(id=first).values(engine=engine))
    store.files.remove(first)
    fresh.append(add(store, reuse=True))
    assert {store.jobs.status(job_id).state for job_id in fresh} == {"queued"}


@pytest.mark.parametrize("size", [None, 3])
def test_concurrent_retries_store_one_request(store, size):
    def send(_):
        return add_study(store, size, key="k") if size else add(store, key="k")

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(send, range(16)))) == 1
    assert len(store.jobs.page(limit=100).items) == (size or 1)


def test_a_key_belongs_to_one_user_and_one_request(store):
    assert add(store, "ann", key="k") != add(store, "bob", key="k")
    with pytest.raises(RefusedError, match="another request"):
        add(store, "ann", job=HELIUM, key="k")


def test_pages_and_filters(store):
    names = ["100%", "a_b", "Água", "plain"]
    ids = [add(store, job=HELIUM | {"name": name, "tags": [name, "All"]}) for name in names]
    others = add(store, "bob")

    def found(user=User("ann"), **filters):  # noqa: B008
        return [job.id for job in store.jobs.page(user, limit=10, **filters).items]

    assert found() == found(tag="All") == found(search="hE") == ids[::-1]
    assert [found(search=text) for text in ("%", "_", "Água")] == [[job_id] for job_id in ids[:3]]
    assert found(tag="all") == found(tag="Al") == found(state="failed") == found(owner="bob") == []
    assert found(User("root", admin=True), owner="bob") == [others]
    first = store.jobs.page(limit=3)
    add(store)
    second = store.jobs.page(limit=3, cursor=int(first.next))
    assert [job.id for job in first.items + second.items] == [others, *ids[::-1]]
    assert second.next is None
