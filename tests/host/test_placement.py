"""Ranks go where their memory is."""

from hypothesis import given, settings
from hypothesis import strategies as st

from cusp_host.placement import Node, count_ranks, place, remaining

GIB = 2**30


def shape(placement):
    return [(share.name, share.cores) for share in placement]


def test_a_job_larger_than_any_host_is_spread():
    hosts = [Node(name, 8, 24 * GIB) for name in "abcd"]
    assert shape(place(4, 76 * GIB, hosts)) == [(name, 1) for name in "abcd"]
    assert place(3, 76 * GIB, hosts) == place(2, 50 * GIB, hosts) == ()


def test_a_job_that_one_node_holds_stays_on_one():
    nodes = [Node("small", 2, 4 * GIB), Node("large", 6, 12 * GIB)]
    assert shape(first := place(2, GIB, nodes)) == [("small", 2)]
    assert shape(place(2, 6 * GIB, nodes)) == [("large", 2)]
    assert shape(place(7, GIB, nodes)) == [("large", 6), ("small", 1)]
    assert shape(place(1, GIB, remaining(nodes, [first]))) == [("large", 1)]


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(1, 8), st.integers(1, 100)), min_size=1, max_size=5),
    st.lists(st.tuples(st.integers(1, 12), st.integers(1, 150)), max_size=8),
)
def test_no_core_or_byte_is_given_twice(sizes, jobs):
    nodes, taken = [Node(str(n), *size) for n, size in enumerate(sizes)], []
    for ranks, memory in jobs:
        if placement := place(ranks, memory, remaining(nodes, taken)):
            assert count_ranks(placement) == ranks
            assert sum(share.memory_bytes for share in placement) >= memory
            taken.append(placement)
    for node in nodes:
        shares = [share for placement in taken for share in placement if share.name == node.name]
        assert sum(share.cores for share in shares) <= node.cores
        assert sum(share.memory_bytes for share in shares) <= node.memory_bytes
