"""The cells on which one rank applies operators, and the way of their tables to it and back."""

from cusp_engine.parallel.team import Team
from cusp_engine.support.arrays import Integers, Reals


class Domain:
    """A crew divides the cells by what they cost an operator, the quadrature by their points.

    A table is flat, with cell c's entries from first[c] on.
    """

    def __init__(self, team: Team, costs: Reals, integrated: Integers) -> None:
        """integrated: where each rank's cells of the quadrature start."""
        self._team, self._integrated, self._shares = team, integrated, team.balance(costs)
        self.starts = self._shares[:: team.peers.size]
        """Where each member's cells start."""
        self.cells = slice(*self.starts[team.crew.rank : team.crew.rank + 2].tolist())

    def fetch(self, table: Reals, first: Integers, starts: Integers | None = None) -> Reals:
        """The domain's table, from those of the quadrature's cells, or of cells from `starts`."""
        team, starts = self._team, self._integrated if starts is None else starts
        return team.peers.join(team.redivide(table, first[starts], first[self._shares]))

    def deliver(self, table: Reals, first: Integers) -> Reals:
        """The adjoint: the peers' tables summed, for the cells that this rank integrates."""
        team, shares = self._team, first[self._shares]
        start, end = shares[team.rank : team.rank + 2] - first[self.cells.start]
        return team.redivide(team.peers.sum(table)[start:end], shares, first[self._integrated])
