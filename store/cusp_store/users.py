"""Who may use the service, and what each may see."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Table, func, insert, select, true, update

from cusp_store.database import Database
from cusp_store.errors import NotFoundError, SetupError
from cusp_store.tables import tokens

_USER_NAME = re.compile(r"\w[\w.@+-]{0,63}")


@dataclass(frozen=True)
class User:
    """The holder of a token."""

    name: str
    admin: bool = False

    def sees(self, table: Table) -> ColumnElement[bool]:
        """The condition for the jobs or studies that this user may read and change."""
        return true() if self.admin else table.c.owner == self.name


LOCAL = User("local", admin=True)
"""Everyone, on a server that asks for no token."""


class TokenRecord(BaseModel):
    """All that is kept of a token, but for its digest."""

    id: str
    owner: str
    admin: bool
    created_at: datetime
    revoked_at: datetime | None


class Tokens:
    """Access tokens. Each holds 256 random bits, so a plain hash keeps it safe at rest."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, user: User) -> tuple[str, str]:
        """A new token's id, and the token, which cannot be had again."""
        if not _USER_NAME.fullmatch(user.name):
            raise SetupError("a user's name has up to 64 letters, digits and signs out of ._@+-")
        token_id, token = secrets.token_hex(4), f"cusp_{secrets.token_urlsafe(32)}"
        self._database.change(
            insert(tokens).values(
                id=token_id,
                digest=_digest(token),
                owner=user.name,
                admin=user.admin,
                created_at=self._database.now,
            )
        )
        return token_id, token

    def holder(self, token: str) -> User | None:
        """The user of a token that is known and not revoked."""
        row = self._database.row(select(tokens).filter_by(digest=_digest(token), revoked_at=None))
        return User(row["owner"], row["admin"]) if row else None

    def ever_made(self) -> bool:
        """Revoked ones count, so that revoking the last token does not open the server."""
        return self._database.row(select(tokens.c.id).limit(1)) is not None

    def records(self) -> list[TokenRecord]:
        """All tokens, oldest first."""
        rows = self._database.rows(select(tokens).order_by(tokens.c.created_at))
        return [TokenRecord(**row) for row in rows]

    def revoke(self, token_id: str) -> None:
        """Refuse a token from now on."""
        revoked_at = func.coalesce(tokens.c.revoked_at, self._database.now)
        statement = update(tokens).filter_by(id=token_id).values(revoked_at=revoked_at)
        if not self._database.change(statement):
            raise NotFoundError("there is no token with that id; `cusp token list` shows the ids")


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
