"""How many of a job's ranks go on which node. Every rank holds an equal share of the memory."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Node:
    """Cores and memory on one host: all that a worker has there, or one job's share of it."""

    name: str
    cores: int
    memory_bytes: int


Placement = tuple[Node, ...]
"""A job's shares, in the order of its ranks."""


def place(ranks: int, memory_bytes: int, free: Sequence[Node]) -> Placement:
    """On as few nodes as hold the job; empty if it does not fit."""
    each = max(1, -(-memory_bytes // ranks))
    room = {node.name: min(node.cores, node.memory_bytes // each) for node in free}
    if sum(room.values()) < ranks:
        return ()
    shares = []
    while ranks:
        # The rest goes to the fullest node that takes it, which keeps whole nodes for wide jobs.
        enough = [name for name in room if room[name] >= ranks]
        name = min(enough, key=room.__getitem__) if enough else max(room, key=room.__getitem__)
        count = min(ranks, room.pop(name))
        shares.append(Node(name, count, count * each))
        ranks -= count
    return tuple(shares)


def remaining(nodes: Sequence[Node], taken: Iterable[Placement]) -> list[Node]:
    """What is free of the nodes beside some running jobs."""
    cores: Counter[str] = Counter()
    memory: Counter[str] = Counter()
    for share in (share for placement in taken for share in placement):
        cores[share.name] += share.cores
        memory[share.name] += share.memory_bytes
    return [
        replace(
            node,
            cores=max(0, node.cores - cores[node.name]),
            memory_bytes=max(0, node.memory_bytes - memory[node.name]),
        )
        for node in nodes
    ]


def count_ranks(placement: Placement) -> int:
    """Of all nodes together."""
    return sum(share.cores for share in placement)
