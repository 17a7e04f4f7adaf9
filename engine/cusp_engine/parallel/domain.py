"""The cells on which one rank applies operators, and the way of their tables to it and back."""

from cusp_engine.parallel.team import Team
from cusp_engine.support.arrays import Integers, Reals


class Domain:
    """Domains divide the cells by what they cost an operator, the quadrature by their points.

    A table is flat, with cell c's entries from first[c] on.
    """

    def __init__(self, team: Team, costs: Reals, integrated: Integers) -> None:
        """integrated: where each rank's cells of the quadrature start."""
        self._team, self._integrated, self._shares = team, integrated, team.balance(costs)
        self.starts = self._shares[:: team.band_comm.size]
        """Where each domain's cells start."""
        self.cells = slice(*self.starts[team.domain_comm.rank : team.domain_comm.rank + 2].tolist())

    def fetch(self, table: Reals, first: Integers, starts: Integers | None = None) -> Reals:
        """The domain's table, from those of the quadrature's cells, or of cells from `starts`."""
        team, starts = self._team, self._integrated if starts is None else starts
        return team.band_comm.join(team.redivide(table, first[starts], first[self._shares]))

    def deliver(self, table: Reals, first: Integers) -> Reals:
        """The adjoint: the tables summed over band_comm, for the cells that this rank holds."""
        team, shares = self._team, first[self._shares]
        start, end = shares[team.rank : team.rank + 2] - first[self.cells.start]
        return team.redivide(team.band_comm.sum(table)[start:end], shares, first[self._integrated])
