"""What users stored with a release opens whole, and its unfinished jobs run."""

import csv
import hashlib
import io
import json
import sqlite3
import tarfile
from contextlib import closing

import h5py
import pytest
from releases import each_release, losses
from sqlalchemy import update

from cusp_schema.job import Job, Relax
from cusp_schema.result import Result
from cusp_store.identity import physics_key
from cusp_store.settings import Settings
from cusp_store.store import Store
from cusp_store.tables import jobs, workers
from real_stack import until

pytestmark = each_release


@pytest.fixture
def unpacked(release, tmp_path):
    with tarfile.open(release / "store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def record(unpacked):
    return json.loads((unpacked / "record.json").read_text())


def set_leases(stack, end):
    """The stored leases are times of another day's clock, which no test may depend on."""
    url = stack.environment.get("CUSP_DATABASE_URL")
    with closing(Store(Settings(data=stack.data, database_url=url))) as store:
        store.database.change(update(jobs).filter_by(state="running").values(lease_until=end))
        store.database.change(update(workers).values(lease_until=0))


def serve(stack, record):
    set_leases(stack, end=1e10)
    stack.http.headers["Authorization"] = f"Bearer {record['tokens']['admin']}"
    return stack.serve(workers=0)


def assert_whole(stack, record):
    def get(path):
        return stack.http.get(path).raise_for_status()

    now = {
        "documents": {path: get(path).json() for path in record["documents"]},
        "files": {path: hashlib.sha256(get(path).content).hexdigest() for path in record["files"]},
        "tables": {path: rows_of(get(path).text) for path in record["tables"]},
    }
    earlier = {key: record[key] for key in now}
    earlier["tables"] = {path: rows_of(text) for path, text in record["tables"].items()}
    changes = losses(earlier, now)
    assert [text for text in changes if not may_change(text.partition(":")[0])] == []

    for name, status in {"user": 200, "revoked": 401}.items():
        headers = {"Authorization": f"Bearer {record['tokens'][name]}"}
        answer = stack.http.get("/v1/jobs", headers=headers)
        assert (answer.status_code, answer.json().get("items", [])) == (status, [])


def may_change(place):
    """Why a job waits and what is doubted in it are judged anew. A result's warnings are stored."""
    return place.endswith(("/waiting", "/warnings")) and "/result/" not in place


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table)))


def assert_the_work_goes_on(stack, record):
    listed = record["documents"]["/v1/jobs?limit=1000"]["items"]
    [running] = [job for job in listed if job["state"] == "running"]
    [cancelled] = [job for job in listed if job["state"] == "cancelled"]
    queued = [job for job in listed if job["state"] == "queued"]
    assert len(queued) > 1
    set_leases(stack, end=0)
    stack.http.post(f"/v1/jobs/{cancelled['id']}/retry").raise_for_status()
    stack.worker()
    for job in (running, cancelled, *queued):
        assert stack.finish(job["id"])["energy"] < 0
    assert stack.job(running["id"])["attempts"] == 2
    assert "afresh" not in stack.log(running["id"])
    assert until(lambda: all(study["finished"] for study in stack.get("/v1/studies")["items"]))


def test_a_data_folder_opens_whole_and_its_jobs_run(unpacked, record, new_stack):
    stack = serve(new_stack(data=unpacked / "data", lease_seconds=10), record)
    assert_whole(stack, record)
    # A script that is run again finds its jobs by their keys. These requests are still valid.
    for sent in record["sent"][:7]:
        headers = {"Idempotency-Key": sent["key"]}
        answer = stack.http.post(sent["path"], json=sent["body"], headers=headers)
        assert answer.json().get("id") == sent["id"], answer.text
    assert_the_work_goes_on(stack, record)


def restored(unpacked, record, stack):
    stack.run("restore", unpacked / "backup.tar").check_returncode()
    return serve(stack, record)


def test_a_backup_restores_whole(unpacked, record, new_stack):
    assert_whole(restored(unpacked, record, new_stack()), record)


@pytest.mark.slow
def test_a_backup_restores_into_postgresql_and_its_jobs_run(unpacked, record, new_stack, postgres):
    stack = new_stack(database_url=postgres.new_database(), lease_seconds=10)
    assert_whole(restored(unpacked, record, stack), record)
    assert_the_work_goes_on(stack, record)


def test_fields_that_were_added_since_change_no_stored_physics_key(unpacked):
    with closing(sqlite3.connect(unpacked / "data" / "cusp.db")) as database:
        rows = database.execute("SELECT job, physics_key FROM jobs WHERE result IS NOT NULL")
        keys = [(physics_key(Job.model_validate_json(job)), key) for job, key in rows]
    assert keys and all(now == earlier for now, earlier in keys)


def datasets(file):
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset):
            found[name] = (item.ndim, item.dtype.kind)

    file.visititems(note)
    return found


def test_a_result_file_reads_whole_and_a_new_one_has_all_its_datasets(release, new_stack):
    with h5py.File(release / "result.h5", locking=False) as file:
        earlier, attributes = datasets(file), dict(file.attrs)
        texts = {Job: file["job_json"][()], Result: file["result_json"][()]}
    for model, text in texts.items():
        read = model.model_validate_json(text).model_dump(mode="json")
        assert list(losses(json.loads(text), read)) == []

    stack = new_stack()
    (stack.folder / "job.json").write_bytes(texts[Job])
    stack.run("compute", "job.json", "--output", "result.h5").check_returncode()
    with h5py.File(stack.folder / "result.h5") as file:
        now, total = datasets(file), file["energy/total"][()]
        assert dict(file.attrs).items() >= attributes.items()
    # The names of phases and libraries are values of a result, and not its keys.
    fixed = [name for name in earlier if not name.startswith(("timing/phases/", "provenance/lib"))]
    assert {name: now.get(name) for name in fixed} == {name: earlier[name] for name in fixed}
    result = Result.model_validate_json(texts[Result])
    assert total == pytest.approx(result.energy.total, abs=2 * 0.01)  # the accuracy asked


def test_a_new_field_changes_a_physics_key_only_when_it_is_used(release):
    class LaterRelax(Relax):
        damping: float = 0.5

    class LaterJob(Job):
        relax: LaterRelax = LaterRelax()
        solvent: str | None = None

    job = json.loads((release / "checkpoints" / "relax.job.json").read_text())
    changes = [{}, {"relax": {"damping": 0.5}}, {"relax": {"damping": 1}}, {"solvent": "water"}]
    keys = [physics_key(LaterJob(**job, **change)) for change in changes]
    assert keys[:2] == [physics_key(Job(**job))] * 2
    assert len(set(keys)) == 3
