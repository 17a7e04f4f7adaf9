"""How the rows of an orbital are divided: planes of modes, then a tail for the enrichments."""

from collections.abc import Sequence

import numpy as np

from cusp_engine.parallel.team import Team
from cusp_engine.support.arrays import Reals


class Rows:
    """Domains take whole planes along z, and the last one the tail as well.

    A block holds all of a domain's rows. In a set of orbitals, the domain's ranks share them out.
    """

    def __init__(self, team: Team, shape: Sequence[int], tail: int) -> None:
        """shape: the modes along x, y and z. tail: about how long it is."""
        self.team, plane, domains = team, shape[0] * shape[1], team.domain_comm
        self.all_modes = plane * shape[2]
        planes = np.rint(domains.shares(self.all_modes + tail) / plane).astype(int)
        self.planes = np.minimum(planes, shape[2])
        """Where each domain's planes start."""
        self.first, end = (plane * self.planes[domains.rank : domains.rank + 2]).tolist()
        self.modes: int = end - self.first
        self._last = domains.rank == domains.size - 1

    def count(self, tail: int) -> int:
        """The rows of a block."""
        return self.modes + tail * self._last

    def own(self, tail: int) -> slice:
        """This rank's rows of a set of orbitals, among all rows."""
        mine = self.team.band_comm.mine(self.count(tail))
        return slice(self.first + mine.start, self.first + mine.stop)

    def tail(self, block: Reals, length: int) -> Reals:
        """A block's tail, in every domain."""
        own = block[self.modes :].copy() if self._last else np.zeros((length, block.shape[1]))
        return self.team.domain_comm.sum(own)

    def stack(self, modes: Reals, tail: Reals) -> Reals:
        """The block of the own modes and a tail that every domain has."""
        return np.vstack([modes, tail]) if self._last else modes

    def set_tail(self, block: Reals, parts: Reals) -> None:
        """Make the sum of the domains' `parts` the block's tail."""
        block[self.modes :] = self.team.domain_comm.sum(parts)[: len(block) - self.modes]
