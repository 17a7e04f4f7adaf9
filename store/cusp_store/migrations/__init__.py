"""Alembic migrations, applied whenever a store is opened."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from cusp_store.errors import SetupError

HEAD = "0005"
"""The newest revision. Knowing it saves loading Alembic at nearly every start."""


def current_revision(connection: Connection) -> str | None:
    """The revision of a database; None if it is empty."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def upgrade(connection: Connection, revision: str = HEAD) -> None:
    """Migrate within the caller's transaction, so that one cut short changes nothing."""
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise SetupError(
            f"the data was written by a newer Cusp DFT ({error}); upgrade this installation"
        ) from None
