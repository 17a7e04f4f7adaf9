"""A PostgreSQL that hangs is told from one that is merely slow."""

import pytest
from sqlalchemy import func, select
from sqlalchemy.exc import OperationalError

from cusp_store import postgresql
from cusp_store.settings import Settings


@pytest.fixture
def database(postgres, open_store, tmp_path, monkeypatch):
    monkeypatch.setattr(postgresql, "_SLOW_SECONDS", 0.1)
    url = f"{postgres.new_database()}&connect_timeout=2"
    return open_store(Settings(data=tmp_path, database_url=url)).database


def test_a_long_statement_is_waited_for(database):
    assert database.value(select(7, func.pg_sleep(0.6))) == 7


def test_a_frozen_server_is_given_up_and_found_again(database, postgres):
    with (
        database.engine.connect() as connection,
        postgres.frozen(),
        pytest.raises(OperationalError, match="stopped answering"),
    ):
        connection.execute(select(7))
    assert database.value(select(7)) == 7
