"""The frame in which a molecule needs the fewest cells."""

from typing import NamedTuple

import numpy as np

from cusp_engine.support.arrays import Integers, Reals

_SURROUNDINGS = 10.0  # In bohr of uniform cells: what padding and outer cells add along an axis.
# Planes of atoms that lie exactly along the mesh need fewer points than nearly aligned ones. So the
# frame of the atoms wins a tie with the principal axes, and a searched one has to save 2%.
_HANDICAPS = (1, 1.001, 1.02)


class Frame(NamedTuple):
    """The engine's atom k is the user's atom order[k], at (position - origin) @ axes."""

    order: Integers
    origin: Reals
    axes: Reals

    def place(self, positions: Reals) -> Reals:
        return (positions[self.order] - self.origin) @ self.axes

    def restore(self, vectors: Reals) -> Reals:
        """One vector for each atom, in the user's frame and order."""
        return (vectors @ self.axes.T)[np.argsort(self.order)]


def smallest_frame(charges: Integers, positions: Reals) -> Frame:
    """Search frames that the atoms define, so that the user's frame and order do not matter."""
    order = np.lexsort((*positions.T, -charges))
    origin = positions[order].mean(axis=0)
    centred = positions[order] - origin
    principal = np.linalg.eigh(centred.T @ centred)[1]
    by_atoms = _frame_of_atoms(centred)

    def volumes(frames: Reals) -> Reals:
        return np.asarray((np.ptp(centred @ frames, axis=1) + _SURROUNDINGS).prod(axis=1))

    candidates = by_atoms @ _rotations(300, 1.0)
    best = candidates[volumes(candidates).argmin()]
    for size in 0.2 * 0.5 ** np.arange(6):
        candidates = best @ _rotations(40, size)
        best = candidates[volumes(candidates).argmin()]
    finalists = np.array([by_atoms, principal, best])
    return Frame(order, origin, finalists[(volumes(finalists) * _HANDICAPS).argmin()])


def _frame_of_atoms(centred: Reals) -> Reals:
    """One axis towards the farthest atom, and one towards the atom farthest from that axis."""
    rest, axes = np.vstack([centred, 1e-5 * np.eye(3)]), []
    for _ in range(2):
        lengths = np.linalg.norm(rest, axis=1)
        farthest = np.argmax(lengths > lengths.max() - 1e-6)
        axes.append(rest[farthest] / lengths[farthest])
        rest = rest - np.outer(rest @ axes[-1], axes[-1])
    return np.array([np.cross(axes[1], axes[0]), axes[1], axes[0]]).T


def _rotations(count: int, size: float) -> Reals:
    """The identity and scattered rotations, by Cayley's transform of vectors up to `size`."""
    steps = 1.2207440846057595 ** -np.arange(1.0, 4.0)  # Roberts's low-discrepancy sequence
    vectors = size * ((np.arange(count)[:, None] * steps + 0.5) % 1 - 0.5)
    skew = np.cross(vectors[:, None], np.eye(3))
    return np.asarray(np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew), dtype=float)
