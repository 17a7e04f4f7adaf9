"""Connections to PostgreSQL that give up on a server that hangs.

A frozen server's kernel still acknowledges every packet, so TCP's own timeouts never fire, and its
statement_timeout is frozen with it. A fixed limit on the client would cut off a long statement.
"""

import time
from collections.abc import Generator
from typing import Any, Self, TypeVar

import psycopg

# Without these, a query to a server that has vanished would hang for a quarter of an hour.
_NETWORK_PATIENCE = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 30_000}
_SLOW_SECONDS = 3.0
_T = TypeVar("_T")


class WatchfulConnection(psycopg.Connection[Any]):
    """Waits for an answer only as long as the server still greets new connections."""

    _address: dict[str, Any]

    @classmethod
    def open(cls, *arguments: Any, **address: Any) -> Self:
        """Takes what psycopg.connect takes."""
        address = _NETWORK_PATIENCE | address
        connection = cls.connect(*arguments, **address)
        connection._address = address
        return connection

    def wait(self, gen: Generator[Any, Any, _T], *arguments: Any, **options: Any) -> _T:
        """Every exchange with the server passes through here."""
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: Generator[Any, Any, _T]) -> Generator[Any, Any, _T]:
        # psycopg resumes an exchange ten times a second, with a false value if nothing has come.
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > _SLOW_SECONDS:
                    self._require_greeting()
                    heard_at = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            answer: _T = end.value
            return answer

    def _require_greeting(self) -> None:
        try:
            psycopg.connect(**self._address).close()
        except psycopg.errors.ConnectionTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError("the server has stopped answering") from None
        except psycopg.OperationalError:
            pass  # A refusal, as for too many connections, is an answer too.
