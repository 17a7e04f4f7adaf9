"""The one table of allowed state changes."""

from enum import Enum

from sqlalchemy import ColumnElement, Update, update

from cusp_schema.status import JobState
from cusp_store.database import Database
from cusp_store.tables import jobs

UNFINISHED = jobs.c.state.in_([state.value for state in JobState if not state.finished])


class Change(Enum):
    """Each member is (the states that it leaves, the state that it enters)."""

    CLAIM = (JobState.QUEUED,), JobState.RUNNING
    WITHDRAW = (JobState.QUEUED,), JobState.CANCELLED
    SUCCEED = (JobState.RUNNING,), JobState.SUCCEEDED
    FAIL = (JobState.RUNNING,), JobState.FAILED
    STOP = (JobState.RUNNING,), JobState.CANCELLED
    REQUEUE = (JobState.RUNNING,), JobState.QUEUED
    RETRY = (JobState.FAILED, JobState.CANCELLED), JobState.QUEUED


def transition(database: Database, change: Change, which: ColumnElement[bool]) -> Update:
    """The statement that changes those of the jobs whose state allows it."""
    sources, target = change.value
    return (
        update(jobs)
        .where(which, jobs.c.state.in_([state.value for state in sources]))
        .values(state=target.value, finished_at=database.now if target.finished else None)
    )
