"""Backups: a tar archive of a manifest, the tables as JSON lines, and the jobs' files.

The archive does not depend on the kind of database, so it also moves a store to PostgreSQL.
"""

import json
import os
import shutil
import tarfile
import tempfile
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from sqlalchemy import Connection, MetaData, Table, func, insert, select

from cusp_store import migrations
from cusp_store.database import Database
from cusp_store.errors import SetupError
from cusp_store.files import link_or_copy
from cusp_store.settings import Settings
from cusp_store.store import Store
from cusp_store.tables import metadata

BACKUP_FORMAT = 1
_MANIFEST = "manifest.json"
_TABLES = ("jobs", "studies", "tokens")
_ROWS_AT_ONCE = 1000


def write_backup(store: Store, path: Path) -> int:
    """Archive a store, which may be in use, and count its jobs. Only its owner may read it."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".cusp-backup-") as name:
        scratch = Path(name)
        with store.database.transaction(snapshot=True) as connection:
            counts = {table: _dump(connection, table, scratch) for table in _TABLES}
            job_ids = connection.scalars(select(metadata.tables["jobs"].c.id)).all()
        manifest = {"format_version": BACKUP_FORMAT, "revision": migrations.HEAD, "rows": counts}
        (scratch / _MANIFEST).write_text(json.dumps(manifest))
        draft = scratch / "archive"
        with draft.open("wb") as file:
            with tarfile.open(fileobj=file, mode="w") as archive:
                for job_id in job_ids:
                    _add_files(archive, store.files.root, job_id)
                # These come last, so that an archive cut short is known by their absence.
                for entry in (*(f"{table}.jsonl" for table in _TABLES), _MANIFEST):
                    archive.add(scratch / entry, entry)
            file.flush()
            os.fsync(file.fileno())
        draft.chmod(0o600)
        draft.replace(path)
    return counts["jobs"]


def _dump(connection: Connection, name: str, folder: Path) -> int:
    table = metadata.tables[name]
    [key] = table.primary_key
    query = select(table).order_by(key).limit(_ROWS_AT_ONCE)
    count, rows = 0, connection.execute(query).mappings().all()
    with (folder / f"{name}.jsonl").open("w") as file:
        while rows:
            file.writelines(json.dumps(dict(row)) + "\n" for row in rows)
            count += len(rows)
            rows = connection.execute(query.where(key > rows[-1][key.name])).mappings().all()
    return count


def _add_files(archive: tarfile.TarFile, root: Path, job_id: str) -> None:
    for folder, _, names in os.walk(root / job_id):
        for path in (Path(folder, name) for name in names if not name.startswith(".")):
            # A running job may replace or remove a file; an open one stays as it is.
            with suppress(FileNotFoundError), path.open("rb") as file:
                name = str(path.relative_to(root.parent))
                archive.addfile(archive.gettarinfo(arcname=name, fileobj=file), file)


def restore_backup(settings: Settings, path: Path) -> int:
    """Fill a store that has never been opened, and count its jobs."""
    settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    database = Database(settings)
    try:
        with tarfile.open(path) as archive, database.migrating() as connection:
            if migrations.current_revision(connection) is not None:
                raise SetupError(
                    "this store is already in use, and nothing was changed; restore into a new "
                    "--data folder and, with PostgreSQL, an empty database"
                )
            manifest = json.load(_entry(archive, _MANIFEST))
            if manifest["format_version"] > BACKUP_FORMAT:
                raise SetupError(f"{path} is from a newer Cusp DFT; upgrade this installation")
            migrations.upgrade(connection, manifest["revision"])
            for name in manifest["rows"]:
                table = Table(name, MetaData(), autoload_with=connection)
                _load(connection, table, _entry(archive, f"{name}.jsonl"))
            migrations.upgrade(connection)
            _unpack_files(archive, settings.data)
    except (tarfile.TarError, EOFError, KeyError, ValueError):
        raise SetupError(f"{path} is not a whole backup of Cusp DFT; try another") from None
    finally:
        database.engine.dispose()
    return int(manifest["rows"]["jobs"])


def _unpack_files(archive: tarfile.TarFile, data: Path) -> None:
    """Files under jobs/ only. tarfile's own filter is missing before Python 3.11.4."""
    unpacked: dict[str, Path] = {}
    for member in archive:
        parts = PurePosixPath(member.name).parts
        if parts[:1] != ("jobs",) or member.isdir():
            continue
        if not (member.isfile() or member.islnk()) or ".." in parts:
            raise ValueError(member.name)
        target = data.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        if member.islnk():  # A reused job shares the files of the one that was computed.
            link_or_copy(unpacked[member.linkname], target)
        else:
            with target.open("wb") as file:
                shutil.copyfileobj(_entry(archive, member), file)
        os.utime(target, (member.mtime, member.mtime))
        unpacked[member.name] = target


def _entry(archive: tarfile.TarFile, name: str | tarfile.TarInfo) -> IO[bytes]:
    if file := archive.extractfile(name):
        return file
    raise KeyError(name)


def _load(connection: Connection, table: Table, lines: IO[bytes]) -> None:
    while rows := [json.loads(line) for line in islice(lines, _ROWS_AT_ONCE)]:
        connection.execute(insert(table), rows)
    if connection.dialect.name == "postgresql" and "number" in table.c:
        sequence = func.pg_get_serial_sequence(table.name, "number")
        connection.execute(select(func.setval(sequence, func.max(table.c.number))))
