"""Real stacks for the tests of every part; tests/real_stack.py has their methods."""

import json
import os
import signal
import subprocess

import pytest

from cusp_host.mpi import ONE_THREAD
from real_stack import CUSP, Stack
from sample_jobs import WATER

# The engine's tests run it in this process, and BLAS reads this when numpy is first imported.
os.environ.update(ONE_THREAD)

# A shell's background job ignores Ctrl-C, and so would every command that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def warm_engine():
    """Has the engine compile its kernels now, before any test's clock runs."""
    subprocess.run([*CUSP, "compute", "-", "--ranks", "1"], input=json.dumps(WATER).encode())


@pytest.fixture(scope="session")
def stack(tmp_path_factory, warm_engine):
    """One `cusp serve` with a worker of two cores, shared by all tests that do it no harm."""
    running = Stack(tmp_path_factory.mktemp("stack"), requests_per_minute=10**6)
    try:
        yield running.serve()
    finally:
        running.close()


@pytest.fixture
def new_stack(tmp_path_factory, warm_engine):
    """Makes stacks of a test's own, not yet started: new_stack(lease_seconds=3).serve()."""
    made = []

    def make(**settings):
        made.append(Stack(tmp_path_factory.mktemp("stack"), **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture(scope="session")
def postgres():
    """A real PostgreSQL server."""
    from servers import Postgres

    server = Postgres()
    yield server
    server.close()
