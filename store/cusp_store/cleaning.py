"""Frees the disk of what old jobs left."""

import time
from dataclasses import dataclass

from sqlalchemy import delete, exists, select

from cusp_store.store import Store
from cusp_store.tables import jobs, studies

_DAY = 86_400


@dataclass(frozen=True)
class Cleaned:
    """How many folders and records were, or would be, removed."""

    folders: int
    records: int


def clean(store: Store, days: float, *, records: bool = False, dry_run: bool = False) -> Cleaned:
    """Remove the files of jobs that finished so long ago and, if asked, the jobs themselves.

    A folder without a job is removed once it is as old, and at least a day.
    """
    database = store.database
    old = jobs.c.finished_at < database.now - days * _DAY
    folders = 0
    for folder in list(store.files.root.glob("*/")):
        row = database.row(select(old.label("old")).where(jobs.c.id == folder.name))
        if row["old"] if row else time.time() - folder.stat().st_mtime > max(days, 1) * _DAY:
            folders += 1
            if not dry_run:
                store.files.remove(folder.name)
    if not records:
        return Cleaned(folders, 0)
    if dry_run:
        return Cleaned(folders, len(database.rows(select(jobs.c.number).where(old))))
    forgotten = database.change(delete(jobs).where(old))
    database.change(delete(studies).where(~exists().where(jobs.c.study == studies.c.id)))
    return Cleaned(folders, forgotten)
