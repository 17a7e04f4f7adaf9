"""What the API and a worker do to a store, without their processes."""

from dataclasses import replace
from pathlib import Path

from sqlalchemy import update

from cusp_schema.job import Job
from cusp_schema.result import Result
from cusp_schema.status import NodeStatus
from cusp_schema.study import Study
from cusp_service.members import expand_or_refuse
from cusp_store.submissions import Terms
from cusp_store.tables import jobs
from cusp_store.workers import WorkerInfo
from sample_jobs import HYDROGEN

RESULT = Result.model_validate_json(Path(__file__).with_name("first_result.json").read_text())


def worker(cores=1, memory_gib=64.0, queues=("default",), name="one"):
    return WorkerInfo(name, "node", list(queues), cores, int(memory_gib * 2**30))


def cluster(count, cores, memory_gib, **faults):
    """A worker with the nodes n0, n1 and so on."""
    size = {"cores": cores, "memory_bytes": int(memory_gib * 2**30)}
    nodes = [NodeStatus(name=f"n{n}", fault=faults.get(f"n{n}"), **size) for n in range(count)]
    return replace(worker(count * cores, count * memory_gib), nodes=nodes)


def add(store, owner="ann", *, job=HYDROGEN, reuse=False, key=None, **resources):
    valid = Job.model_validate({"resources": resources} | job)
    return store.submissions.add(valid, Terms(owner, reuse, key))


def add_study(store, size, owner="ann", *, reuse=False, key=None, **resources):
    study = Study(molecules=[HYDROGEN] * size, settings={"resources": resources})
    return store.submissions.add_study(study, Terms(owner, reuse, key), expand_or_refuse)


def compute(store):
    """Run the next job to a success, and return its id."""
    claim = store.scheduler.claim(worker())
    folder = store.files.folder(claim.job_id, claim.attempt)
    folder.mkdir(parents=True)
    (folder / "result.h5").write_bytes(b"arrays")
    assert store.attempts.succeed(claim, RESULT)
    return claim.job_id


def expire_leases(store):
    store.database.change(update(jobs).where(jobs.c.lease_until > 0).values(lease_until=1))
    store.attempts.sweep()
