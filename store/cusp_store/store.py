"""The parts of the store, opened together."""

from sqlalchemy import select

from cusp_store.attempts import Attempts
from cusp_store.database import SQLITE_FILE, Database
from cusp_store.disk import Disk
from cusp_store.errors import SetupError
from cusp_store.files import JobFiles
from cusp_store.identity import engine_fingerprint
from cusp_store.jobs import Jobs
from cusp_store.scheduling import Scheduler
from cusp_store.settings import Settings
from cusp_store.studies import Studies
from cusp_store.submissions import Submissions
from cusp_store.users import Tokens
from cusp_store.workers import Workers

_BEATS_OF_GRACE = 2.5


class Store:
    """The database and the data folder. Safe to share among threads."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = database = Database(settings)
        self.disk = disk = Disk(settings.data)
        try:
            settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
            if disk.full():
                disk.spend_reserve()  # even reading SQLite takes a little room
            database.migrate()
        except OSError as error:
            raise SetupError(
                f"cannot use the data folder {settings.data}: {error.strerror}; "
                "choose another with --data"
            ) from None
        disk.fill_reserve()
        engine = engine_fingerprint()
        self.files = files = JobFiles(settings.data)
        self.tokens = Tokens(database)
        self.workers = workers = Workers(database, settings.lease_seconds)
        self.submissions = Submissions(settings, database, files, disk, workers, engine)
        self.jobs = Jobs(database, files, disk, workers, settings.max_attempts)
        self.studies = Studies(database, files, self.jobs)
        self.scheduler = Scheduler(database, settings.lease_seconds)
        self.attempts = Attempts(database, settings.lease_seconds, engine)
        self._swept_at = self._steady_since = 0.0

    def sweep(self) -> None:
        """Take jobs back from dead workers. The API and every worker call this each heartbeat."""
        # Leases are judged at this moment, however long the later statements hang.
        now = self.database.value(select(self.database.now))
        # After a laptop's sleep, or with the database back from a fault, leases have run out
        # through no fault of their holders, who get some beats to connect again and renew them.
        if now - self._swept_at > self.settings.lease_seconds / 2:
            self._steady_since = now
        self._swept_at = now
        if now - self._steady_since >= _BEATS_OF_GRACE * self.settings.heartbeat_seconds:
            self.attempts.sweep(now)
            self.workers.forget_dead(now)
        self.disk.fill_reserve()

    def close(self) -> None:
        """Close the database's connections."""
        self.database.engine.dispose()


def open_existing(settings: Settings) -> Store:
    """Open a store without making one, so that a mistyped folder is not taken for an empty one."""
    if not settings.data.is_dir() or not (
        settings.database_url or (settings.data / SQLITE_FILE).exists()
    ):
        raise SetupError(f"there is no data of Cusp DFT in {settings.data}; check --data")
    return Store(settings)
