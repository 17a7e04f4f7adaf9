"""Whether the nodes of a team hold what it is about to allocate."""

import os
from collections import Counter

from cusp_engine.parallel.team import Team
from cusp_host.machine import usable_memory_bytes


def fits_in_memory(team: Team, memory_bytes: int) -> bool:
    """Each node must hold the equal shares of its own ranks; another's memory is of no use."""
    seats = team.gather((os.uname().nodename, usable_memory_bytes()))
    ranks = Counter(node for node, _ in seats)
    return all(memory_bytes * ranks[node] / team.size <= usable for node, usable in seats)
