"""Orbitals split by rows for the subspace algebra, and by bands for the operators.

A set of orbitals is (bands, this rank's rows). An operator works on a block: (the rows of its whole
domain, a few bands), the bands padded with zeros to a multiple of LANES. `team` is the band_comm.
"""

from collections.abc import Callable, Iterator

import numpy as np

from cusp_engine import kernels
from cusp_engine.kernels.records import aligned, padded
from cusp_engine.parallel.team import Team
from cusp_engine.support.arrays import Integers, Reals

BLOCK = 16


def rounds(team: Team, bands: int) -> Iterator[Integers]:
    """For each round, where each rank's bands start. Ranks get equal totals, in full blocks."""
    left = np.diff(team.shares(bands))
    first = 0
    while left.any():
        now = np.minimum(left, BLOCK)
        yield first + np.concatenate([[0], np.cumsum(now)])
        first, left = first + int(now.sum()), left - now


def to_block(team: Team, orbitals: Reals, rows: int, starts: Integers) -> Reals:
    """This rank's block of a round."""
    count, row_starts = int(starts[team.rank + 1] - starts[team.rank]), team.shares(rows)
    parts = team.exchange(
        [orbitals[starts[rank] : starts[rank + 1]] for rank in range(team.size)],
        [(count, length) for length in np.diff(row_starts)],
    )
    block = aligned(rows, padded(count))
    for rank, part in enumerate(parts):
        kernels.run("interleave", part, block[row_starts[rank] : row_starts[rank + 1]], 0)
    return block


def from_block(team: Team, block: Reals, starts: Integers, orbitals: Reals) -> None:
    """Put every rank's block of a round into `orbitals`."""
    counts, row_starts = np.diff(starts), team.shares(len(block))
    parts = []
    for rank, length in enumerate(np.diff(row_starts)):
        own = rank == team.rank
        part = orbitals[starts[rank] : starts[rank + 1]] if own else None
        parts.append(np.empty((counts[team.rank], length)) if part is None else part)
        kernels.run("interleave", parts[-1], block[row_starts[rank] : row_starts[rank + 1]], 1)
    received = team.exchange(parts, [(count, orbitals.shape[1]) for count in counts])
    for rank, part in enumerate(received):
        if rank != team.rank:
            orbitals[starts[rank] : starts[rank + 1]] = part


def build(
    team: Team,
    bands: int,
    rows: int,
    make: Callable[[Integers], Reals],
    out: Reals | None = None,
) -> Reals:
    """Orbitals from the block that `make` gives for each round."""
    mine = team.mine(rows)
    orbitals = np.empty((bands, mine.stop - mine.start)) if out is None else out
    for starts in rounds(team, bands):
        from_block(team, make(starts), starts, orbitals)
    return orbitals


def apply(
    team: Team,
    operator: Callable[[Reals], Reals],
    orbitals: Reals,
    rows: tuple[int, int],
    out: Reals | None = None,
) -> Reals:
    """An operator from blocks of rows[0] rows to blocks of rows[1], on all the orbitals."""

    def make(starts: Integers) -> Reals:
        block = to_block(team, orbitals, rows[0], starts)
        return operator(block) if block.shape[1] else np.empty((rows[1], 0))

    return build(team, len(orbitals), rows[1], make, out)
