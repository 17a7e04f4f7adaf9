"""Every test of the store runs on SQLite and on PostgreSQL."""

import os

import pytest

from cusp_store.settings import Settings
from cusp_store.store import Store


@pytest.fixture(params=["sqlite", "postgresql"])
def new_settings(request, tmp_path_factory, monkeypatch):
    """Makes the settings of an empty store."""
    for name in [name for name in os.environ if name.startswith("CUSP_")]:
        monkeypatch.delenv(name)

    def make(**settings):
        if request.param == "postgresql":
            settings["database_url"] = request.getfixturevalue("postgres").new_database()
        return Settings(data=tmp_path_factory.mktemp("data"), **settings)

    return make


@pytest.fixture
def open_store():
    """Opens stores, and closes them after the test."""
    opened = []
    yield lambda settings: opened.append(Store(settings)) or opened[-1]
    for each in opened:
        each.close()


@pytest.fixture
def store(new_settings, open_store):
    return open_store(new_settings())
