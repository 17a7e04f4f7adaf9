"""How the rows of an orbital are divided: planes of modes, then a tail for the enrichments."""

from collections.abc import Sequence

import numpy as np

from cusp_engine.parallel.team import Team
from cusp_engine.support.arrays import Reals


class Rows:
    """A crew's members take whole planes along z, and the last one the tail as well.

    A block holds all of a member's rows. In a set of orbitals, its peers share them out.
    """

    def __init__(self, team: Team, shape: Sequence[int], tail: int) -> None:
        """shape: the modes along x, y and z. tail: about how long it is."""
        self.team, plane, crew = team, shape[0] * shape[1], team.crew
        self.all_modes = plane * shape[2]
        planes = np.rint(crew.shares(self.all_modes + tail) / plane).astype(int)
        self.planes = np.minimum(planes, shape[2])
        """Where each member's planes start."""
        self.first, end = (plane * self.planes[crew.rank : crew.rank + 2]).tolist()
        self.modes: int = end - self.first
        self._last = crew.rank == crew.size - 1

    def count(self, tail: int) -> int:
        """The rows of a block."""
        return self.modes + tail * self._last

    def own(self, tail: int) -> slice:
        """This rank's rows of a set of orbitals, among all rows."""
        mine = self.team.peers.mine(self.count(tail))
        return slice(self.first + mine.start, self.first + mine.stop)

    def tail(self, block: Reals, length: int) -> Reals:
        """A block's tail, on every member."""
        own = block[self.modes :].copy() if self._last else np.zeros((length, block.shape[1]))
        return self.team.crew.sum(own)

    def stack(self, modes: Reals, tail: Reals) -> Reals:
        """The block of the own modes and a tail that every member has."""
        return np.vstack([modes, tail]) if self._last else modes

    def set_tail(self, block: Reals, parts: Reals) -> None:
        """Make the sum of the members' `parts` the block's tail."""
        block[self.modes :] = self.team.crew.sum(parts)[: len(block) - self.modes]
