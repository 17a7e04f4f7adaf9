"""Migrations, backups and cleaning."""

import json
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, Table, insert, text, update
from store_steps import RESULT, add, add_study, compute, expire_leases, worker

from cusp_schema.result import Result
from cusp_store import migrations
from cusp_store.backup import restore_backup, write_backup
from cusp_store.cleaning import Cleaned, clean
from cusp_store.database import Database
from cusp_store.errors import SetupError
from cusp_store.settings import Settings
from cusp_store.tables import jobs, metadata
from cusp_store.users import User
from sample_jobs import HYDROGEN

# A job as the first tables held it. Never edit this: it stands for what users have stored.
FIRST_ROW = {
    **{"id": "old", "owner": "local", "formula": "H2", "tags": "\nkept\n", "state": "succeeded"},
    **{"cancel_requested": False, "queue": "default", "priority": "normal", "attempts": 1},
    **{"min_ranks": 1, "max_ranks": 1, "memory_bytes": 1, "rank_bytes": 1, "attempts_left": 2},
    **{"physics_key": "p", "request_key": "", "created_at": 1.8e9, "job_format": 1},
    "job": json.dumps(HYDROGEN),
    "result": Path(__file__).with_name("first_result.json").read_text(),
}


def test_the_migrations_give_the_tables_of_the_code(store):
    assert ScriptDirectory(Path(migrations.__file__).parent).get_heads() == [migrations.HEAD]
    with store.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_store_of_the_first_schema_opens_from_many_processes(new_settings, open_store):
    database = Database(settings := new_settings())
    with database.migrating() as connection:
        migrations.upgrade(connection, "0001")
        connection.execute(insert(Table("jobs", MetaData(), autoload_with=connection)), FIRST_ROW)
    database.engine.dispose()
    with ThreadPoolExecutor(4) as pool:
        store, *_ = pool.map(open_store, [settings] * 4)
    assert store.jobs.detail("old").tags == ["kept"]
    assert Result.model_validate_json(store.jobs.result_json("old")) == RESULT
    assert store.studies.status(add_study(store, 2)).total == 2


def test_a_relaxed_scan_that_held_nothing_opens_with_a_warning(new_settings, open_store):
    result = json.dumps(json.loads(FIRST_ROW["result"]) | {"warnings": ["Of the result."]})
    member = {"molecule": "H2", "accuracy": 1e-3, "functional": "lda", "charge": 0}
    member |= {"multiplicity": 1, "distance": 1.4, "warnings": None}
    rows = [
        FIRST_ROW
        | {
            "id": f"{task}{fixed}",
            "name": "H2",
            "study": "scan",
            "member": member,
            "result": result,
        }
        | {"job": json.dumps(HYDROGEN | {"task": task, "relax": {"fixed": fixed}})}
        for task, fixed in [("relax", []), ("relax", [0]), ("relax", [0, 1]), ("energy", [])]
    ]
    study = {"id": "scan", "owner": "local", "varied": ["distance"], "distance_units": "bohr"}
    study |= {"request_key": "", "created_at": 1.8e9, "rejected": []}
    database = Database(settings := new_settings())
    with database.migrating() as connection:
        migrations.upgrade(connection, "0002")
        for name, content in {"jobs": rows, "studies": [study]}.items():
            connection.execute(insert(Table(name, MetaData(), autoload_with=connection)), content)
    database.engine.dispose()
    studies = open_store(settings).studies
    table = studies.results(studies.status("scan")).rows
    assert ["did not hold its bond" in row.warnings for row in table] == [True, True, False, False]
    assert all(row.warnings.endswith("Of the result.") and row.distance == 1.4 for row in table)


def test_a_store_of_revision_0002_keeps_its_jobs_and_workers(new_settings, open_store):
    database = Database(settings := new_settings())
    times = {"started_at": 1.8e9, "seen_at": 1.8e9, "lease_until": 9e9}
    entry = {"id": "old", "host": "node", "queues": ["default"], "cores": 2, "memory_bytes": 2**33}
    with database.migrating() as connection:
        migrations.upgrade(connection, "0002")
        for name, row in (("jobs", FIRST_ROW), ("workers", entry | times)):
            connection.execute(insert(Table(name, MetaData(), autoload_with=connection)), row)
    database.engine.dispose()
    store = open_store(settings)
    assert Result.model_validate_json(store.jobs.result_json("old")) == RESULT
    assert [(each.id, each.nodes) for each in store.workers.living()] == [("old", [])]
    assert store.jobs.status(add(store)).waiting == "a worker is about to start it"


def test_a_store_of_a_later_release_is_refused(store, open_store):
    store.database.change(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer Cusp DFT"):
        open_store(store.settings)


@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_backup_restores_to_either_database(store, open_store, postgres, tmp_path, target):
    done = add(store)
    compute(store)
    study = add_study(store, 2)
    running = store.scheduler.claim(worker())
    store.files.inherit_checkpoint(running.job_id, 1).write_text("half way")
    _, token = store.tokens.create(User("ann"))
    assert write_backup(store, archive := tmp_path / "backup.tar") == 3
    assert archive.stat().st_mode & 0o077 == 0

    url = postgres.new_database() if target == "postgresql" else None
    settings = Settings(data=tmp_path / "new", database_url=url)
    assert restore_backup(settings, archive) == 3
    restored = open_store(settings)
    assert restored.jobs.detail(done) == store.jobs.detail(done)
    assert restored.jobs.result_json(done) == store.jobs.result_json(done)
    assert restored.studies.results(restored.studies.status(study)) == store.studies.results(
        store.studies.status(study)
    )
    assert restored.tokens.holder(token) == User("ann")
    expire_leases(restored)
    assert restored.scheduler.claim(worker()).job_id == running.job_id
    assert restored.files.inherit_checkpoint(running.job_id, 2).read_text() == "half way"
    assert add(restored) == restored.jobs.page(limit=1).items[0].id


def test_a_restore_harms_nothing_and_notices_a_cut_archive(store, new_settings, tmp_path):
    job_id = add(store)
    write_backup(store, archive := tmp_path / "backup.tar")
    with pytest.raises(SetupError, match="already in use"):
        restore_backup(store.settings, archive)
    assert store.jobs.status(job_id).state == "queued"
    (cut := tmp_path / "cut.tar").write_bytes(archive.read_bytes()[:3000])
    with pytest.raises(SetupError, match="not a whole backup"):
        restore_backup(settings := new_settings(), cut)
    assert restore_backup(settings, archive) == 1


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("jobs/../../out", tarfile.REGTYPE),
        ("jobs/link", tarfile.SYMTYPE),
        ("jobs/link", tarfile.LNKTYPE),
    ],
)
def test_a_restore_writes_nothing_outside_the_jobs_folder(
    store, new_settings, tmp_path, name, kind
):
    write_backup(store, path := tmp_path / "backup.tar")
    member = tarfile.TarInfo(name)
    member.type, member.linkname = kind, str(tmp_path)
    with tarfile.open(path, "a") as archive:
        archive.addfile(member)
    with pytest.raises(SetupError, match="not a whole backup"):
        restore_backup(settings := new_settings(), path)
    assert not (settings.data / name).resolve().exists()


def test_cleaning_takes_only_what_is_old_and_finished(store):
    add_study(store, 1)
    old = compute(store)
    add(store)
    recent = compute(store)
    store.files.inherit_checkpoint(waiting := add(store), 1)
    store.database.change(update(jobs).values(created_at=1e9))
    store.database.change(update(jobs).filter_by(id=old).values(finished_at=1e9))
    assert clean(store, 30, records=True, dry_run=True) == Cleaned(1, 1)
    assert clean(store, 30) == Cleaned(1, 0)
    assert {path.name for path in store.files.root.iterdir()} == {recent, waiting}
    assert store.jobs.result_json(old)
    assert clean(store, 30, records=True) == Cleaned(0, 1)
    assert store.studies.page(User("ann"), limit=1).items == []
