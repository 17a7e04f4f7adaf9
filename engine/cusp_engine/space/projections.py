"""What the modes share with the enrichments: three small matrices, summed in one of two ways.

With S and K the overlap and the kinetic energy between modes and enrichments, and E the modes' own
kinetic energy, they are S^T S, S^T E S - 2 K^T S, and K^T K / E.
"""

from collections.abc import Callable

import numpy as np

from cusp_engine.kernels.records import padded
from cusp_engine.parallel import bands
from cusp_engine.space.elements import Elements
from cusp_engine.support.arrays import Integers, Reals

Coupler = Callable[[Reals, Reals], Reals]
_FEW = 256  # Up to so many enrichments, holding S and K whole costs little memory.


def projections(
    elements: Elements,
    spread: Coupler,
    collect: Coupler,
    couplings: tuple[Reals, Reals],
    count: int,
) -> Reals:
    """(3, count, count), from the cells' tables of S and K."""
    team, rows, (overlap, kinetic) = elements.rows.team, elements.rows, couplings
    energies = elements.kinetic[rows.first : rows.first + rows.modes]

    def columns(coupling: Reals, first: int, end: int) -> Reals:
        return elements.to_modes(spread(coupling, np.eye(count, padded(end - first), -first)))

    def stored(coupling: Reals) -> Reals:
        def make(starts: Integers) -> Reals:
            first, end = starts[team.band_comm.rank : team.band_comm.rank + 2]
            return columns(coupling, first, end) if end > first else np.empty((rows.modes, 0))

        return bands.build(team.band_comm, count, rows.modes, make)

    if count <= _FEW:
        roots = np.sqrt(energies[team.band_comm.mine(rows.modes)])
        return team.sum(_from_whole(stored(overlap), stored(kinetic), roots))
    mine, matrices = team.band_comm.mine(count), np.zeros((3, count, count))
    for first in range(mine.start, mine.stop, bands.BLOCK):
        end = min(first + bands.BLOCK, mine.stop)
        shared = columns(overlap, first, end)
        nodal = elements.to_nodes(shared)
        found = [
            collect(overlap, nodal),
            collect(overlap, elements.to_nodes(shared * energies[:, None]))
            - 2 * collect(kinetic, nodal),
            collect(kinetic, elements.to_nodes(columns(kinetic, first, end) / energies[:, None])),
        ]
        matrices[..., first:end] = np.array(found)[..., : end - first]
    return team.sum(matrices)


def _from_whole(overlap: Reals, kinetic: Reals, roots: Reals) -> Reals:
    """Overwrites S^T and K^T. BLAS halves the work of a matrix times its own transpose."""
    projected, mixed = overlap @ overlap.T, kinetic @ overlap.T
    overlap *= roots
    kinetic /= roots
    return np.array([projected, overlap @ overlap.T - 2 * mixed, kinetic @ kinetic.T])
