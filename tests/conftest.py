"""Real stacks for the tests of every part; tests/real_stack.py has their methods."""

import pytest

from real_stack import Stack


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One `cusp serve` with a worker of two cores, shared by all tests that do it no harm."""
    running = Stack(tmp_path_factory.mktemp("stack"), requests_per_minute=10**6)
    try:
        yield running.serve()
    finally:
        running.close()


@pytest.fixture
def new_stack(tmp_path_factory):
    """Makes stacks of a test's own, not yet started: new_stack(lease_seconds=3).serve()."""
    made = []

    def make(**settings):
        made.append(Stack(tmp_path_factory.mktemp("stack"), **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()
