"""Opens and migrates the database.

Connections commit each statement by itself, and every change of a job is one conditional
statement. So no worker holds a lock between two of its own steps, where it might freeze or die.
"""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from filelock import FileLock
from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    CursorResult,
    Double,
    Engine,
    Executable,
    RowMapping,
    create_engine,
    event,
    literal_column,
    make_url,
)
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from cusp_store import migrations
from cusp_store.disk import Disk
from cusp_store.errors import SetupError
from cusp_store.settings import Settings

SQLITE_FILE = "cusp.db"
_CLOCKS = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)",
}
_BEGIN_WRITING = {"sqlite": "BEGIN IMMEDIATE", "postgresql": "BEGIN"}
_BEGIN_READING = {"sqlite": "BEGIN", "postgresql": "BEGIN ISOLATION LEVEL REPEATABLE READ"}
_MIGRATION_LOCK = 0x63757370
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
_T = TypeVar("_T")


class Database:
    """A SQLite or PostgreSQL database."""

    def __init__(self, settings: Settings) -> None:
        self.engine = _create_engine(settings)
        self.now: ColumnElement[float] = literal_column(_CLOCKS[self.engine.name], Double)
        self._lock_file = settings.data / "migration.lock"
        self._disk = Disk(settings.data)

    def migrate(self) -> None:
        """Bring the tables up to date. Several processes may try at once."""
        try:
            with self.engine.connect() as connection:
                if migrations.current_revision(connection) == migrations.HEAD:
                    return
            with self.migrating() as connection:
                migrations.upgrade(connection)
        except DBAPIError as error:
            raise SetupError(
                f"cannot use the database {self.engine.url.set(query={})}: {error.orig}; "
                "check CUSP_DATABASE_URL and the data folder"
            ) from None

    @contextmanager
    def migrating(self) -> Iterator[Connection]:
        """A transaction in which no other process changes the layout of the tables."""
        with FileLock(self._lock_file):
            if self.engine.name == "sqlite":
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL")
            with self.transaction() as connection:
                if self.engine.name == "postgresql":
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                yield connection

    @contextmanager
    def transaction(self, *, snapshot: bool = False) -> Iterator[Connection]:
        """Writes that happen all or not at all; or, as a snapshot, reads of one moment."""
        with self.engine.connect() as connection:
            begin = _BEGIN_READING if snapshot else _BEGIN_WRITING
            connection.exec_driver_sql(begin[self.engine.name])
            try:
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                connection.invalidate()  # closing rolls back, whatever state it is in
                raise

    def rows(self, statement: Executable) -> Sequence[RowMapping]:
        """Run a statement that returns rows."""
        return self._run(statement, lambda result: result.mappings().all())

    def row(self, statement: Executable) -> RowMapping | None:
        """Run a statement that returns one row or none."""
        return next(iter(self.rows(statement)), None)

    def value(self, statement: Executable) -> Any:
        """Run a statement that returns one value or none."""
        return self._run(statement, lambda result: result.scalar())

    def change(self, statement: Executable) -> int:
        """Run a statement and count the rows that it changed."""
        return self._run(statement, lambda result: result.rowcount)

    def _run(self, statement: Executable, read: Callable[[CursorResult[Any]], _T]) -> _T:
        with self.engine.connect() as connection:
            try:
                return read(connection.execute(statement))
            except OperationalError as error:
                if getattr(error.orig, "sqlite_errorcode", None) not in _NO_ROOM:
                    raise
            # After a checkpoint, SQLite writes its log over the room that it already has.
            self._disk.spend_reserve()
            connection.exec_driver_sql("PRAGMA wal_checkpoint(RESTART)").close()
            return read(connection.execute(statement))


def _create_engine(settings: Settings) -> Engine:
    try:
        url = make_url(
            settings.database_url or URL.create("sqlite", database=str(settings.data / SQLITE_FILE))
        )
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() not in _CLOCKS or url.database in (None, "", ":memory:"):
            raise ArgumentError("it names no SQLite file or PostgreSQL database")
        create = partial(create_engine, url, isolation_level="AUTOCOMMIT", hide_parameters=True)
        if url.get_backend_name() == "sqlite":
            return create(connect_args={"timeout": 30})
        from cusp_store.postgresql import WatchfulConnection

        engine = create(pool_pre_ping=True)
        event.listen(
            engine, "do_connect", lambda _, __, words, keys: WatchfulConnection.open(*words, **keys)
        )
        return engine
    except (ArgumentError, ValueError) as error:
        raise SetupError(
            f"cannot use CUSP_DATABASE_URL: {error}; write sqlite:////path/to/cusp.db or "
            "postgresql://user:password@host/name"
        ) from None
    except ImportError as error:
        raise SetupError(f"{error}; run `pip install 'psycopg[binary]'` for PostgreSQL") from None
