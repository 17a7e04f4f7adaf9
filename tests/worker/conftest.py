"""A cluster for the tests that span nodes."""

import pytest

from two_nodes import TwoNodes


@pytest.fixture
def nodes():
    made = TwoNodes()
    yield made
    made.close()
