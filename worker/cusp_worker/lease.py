"""An attempt's hold on its job."""

import threading
import time
from contextlib import suppress
from typing import Self

from sqlalchemy.exc import SQLAlchemyError

from cusp_store.attempts import Standing
from cusp_store.scheduling import Claim
from cusp_store.store import Store

_ASK_SECONDS = 0.5


class Lease:
    """Renewed by a thread of its own, so that a database that hangs delays no time limit."""

    def __init__(self, store: Store, claim: Claim) -> None:
        self.standing: Standing = "held"
        """As last heard."""
        self._store, self._claim = store, claim
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def _keep(self) -> None:
        attempts, renewed_at = self._store.attempts, time.monotonic()
        while not self._ended.wait(_ASK_SECONDS):
            # Days of work should outlast a restart of the database; the fence keeps this safe.
            with suppress(SQLAlchemyError):
                if (now := time.monotonic()) - renewed_at >= self._store.settings.heartbeat_seconds:
                    attempts.renew(self._claim)
                    renewed_at = now
                self.standing = attempts.standing(self._claim)
