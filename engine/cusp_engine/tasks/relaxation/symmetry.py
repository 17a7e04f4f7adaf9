"""The point group of a geometry, as it acts on displacements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from cusp_engine.support.arrays import Reals
from cusp_engine.tasks.relaxation.constraints import Constraints

_COMMUTING = 0.3  # The most of a forbidden motion that a constraint's symmetry may make allowed.
_ALIGNED = 0.05  # radians by which a symmetry may turn the field


class Operation(NamedTuple):
    """Takes the arm x of atom i from the centre to `x @ matrix`, the place of atom `images[i]`."""

    matrix: Reals
    images: np.ndarray

    def apply(self, vectors: Reals) -> Reals:
        """To displacements or forces, as columns (3 atoms, k)."""
        by_atom = vectors.reshape(len(self.images), 3, -1)
        moved = np.empty_like(by_atom)
        moved[self.images] = self.matrix.T @ by_atom
        return moved.reshape(vectors.shape)


def point_group(
    charges: list[int], constraints: Constraints, positions: Reals, tolerance: float
) -> list[Operation]:
    """The operations that the constraints share with the geometry."""
    forbidden, field = constraints.forbidden(positions), np.array(constraints.field or [0.0] * 3)

    def commutes(operation: Operation) -> bool:
        images = operation.apply(forbidden)
        stray = np.linalg.norm(images - forbidden @ (forbidden.T @ images), axis=0)
        turned = np.linalg.norm(field @ operation.matrix - field)
        return bool(
            stray.max(initial=0) < _COMMUTING and turned <= _ALIGNED * np.linalg.norm(field)
        )

    kinds = np.where(constraints.free, 1, -1) * charges
    return list(filter(commutes, operations(kinds, positions, tolerance)))


def symmetrised(group: list[Operation], vectors: Reals) -> Reals:
    """The part of displacements or forces that every operation leaves as it is."""
    return np.asarray(sum(operation.apply(vectors) for operation in group) / len(group))


def operations(kinds: np.ndarray, positions: Reals, tolerance: float) -> list[Operation]:
    """All that take each atom to within `tolerance` of one of its kind, the identity among them.

    A straight molecule has infinitely many; it gets those of a fourfold axis.
    """
    if len(positions) == 1:
        return [Operation(np.eye(3), np.arange(1))]
    arms = positions - positions.mean(axis=0)
    tree, found = KDTree(arms), []
    for guess in _guesses(kinds, arms, tolerance):
        images = tree.query(arms @ guess)[1]
        if len(set(images)) < len(arms) or (kinds[images] != kinds).any():
            continue
        # Procrustes' best fit. The guess decides what a flat or straight molecule leaves open.
        left, _, right = np.linalg.svd(arms.T @ arms[images] + guess)
        matrix = left @ right
        if np.linalg.norm(arms @ matrix - arms[images], axis=1).max() < tolerance:
            found.append(Operation(matrix, images))
    return found


def _guesses(kinds: np.ndarray, arms: Reals, tolerance: float) -> Iterator[Reals]:
    """The turns and mirrorings that take two far atoms to others like them."""
    radii = np.linalg.norm(arms, axis=1)
    first = int(radii.argmax())
    sideways = np.linalg.norm(np.cross(arms, arms[first] / radii[first]), axis=1)
    second = int(sideways.argmax())

    def alike(atom: int) -> np.ndarray:
        return np.flatnonzero((kinds == kinds[atom]) & (np.abs(radii - radii[atom]) < tolerance))

    if sideways[second] < tolerance:
        own = _frame(arms[first], np.eye(3)[np.abs(arms[first]).argmin()])
        across = (own[1], own[2], -own[1], -own[2])
        frames = [_frame(way * own[0], side) for way in (1, -1) for side in across]
    else:
        own, apart = _frame(arms[first], arms[second]), np.linalg.norm(arms[first] - arms[second])
        frames = [
            _frame(arms[one], arms[other])
            for one in alike(first)
            for other in alike(second)
            if abs(np.linalg.norm(arms[one] - arms[other]) - apart) < 2 * tolerance
            and np.linalg.norm(np.cross(arms[one], arms[other])) > radii[one] * tolerance / 2
        ]
    for frame in frames:
        yield own.T @ frame
        yield own.T @ (frame * [[1], [1], [-1]])


def _frame(along: Reals, towards: Reals) -> Reals:
    """Right-handed orthonormal rows."""
    normal = np.cross(along, towards)
    rows = np.array([along, np.cross(normal, along), normal])
    return np.asarray(rows / np.linalg.norm(rows, axis=1)[:, None])
