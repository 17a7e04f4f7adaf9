"""A guess of the force constants, after Lindh and others, doi:10.1016/0009-2614(95)00646-L.

Every stretch, bend and torsion is a spring, whose stiffness falls as a Gaussian of its bonds.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from cusp_engine.support.arrays import Reals

_STRETCH, _BEND, _TORSION = 0.45, 0.15, 0.005
_SOFTEST = 0.01  # hartree / bohr^2, for what no spring holds
_WEAKEST_BOND = 0.02


def model_hessian(positions: Reals, radii: Reals) -> Reals:
    """(3 atoms, 3 atoms) in atomic units. Bonds as long as two covalent `radii` have strength 1."""
    lengths, usual = np.linalg.norm(positions[:, None] - positions, axis=2), radii[:, None] + radii
    strengths = np.exp(2.0 * (1 - (lengths / usual) ** 2))
    np.fill_diagonal(strengths, 0)
    hessian = _SOFTEST * np.eye(positions.size)
    for stiffness, atoms, slopes in _springs(positions, strengths > _WEAKEST_BOND):
        rows = (3 * np.array(atoms)[:, None] + np.arange(3)).ravel()
        strength = np.prod([strengths[pair] for pair in itertools.pairwise(atoms)])
        hessian[np.ix_(rows, rows)] += stiffness * strength * np.outer(slopes, slopes)
    return hessian


def _springs(x: Reals, bonded: np.ndarray) -> Iterator[tuple[float, tuple[int, ...], Reals]]:
    """Stiffness, chain of atoms, and the derivative of its coordinate by their positions."""
    neighbours = [np.flatnonzero(row).tolist() for row in bonded]
    for j, around in enumerate(neighbours):
        for i, k in itertools.combinations(around, 2):
            u, v = x[i] - x[j], x[k] - x[j]
            normal = np.cross(u, v)
            # Three atoms in a row bend in two directions.
            straight = normal @ normal < 0.01 * (u @ u) * (v @ v)
            for axis in (
                np.linalg.svd(u[None])[2][1:] if straight else [normal / np.linalg.norm(normal)]
            ):
                first, last = np.cross(u, axis) / (u @ u), np.cross(axis, v) / (v @ v)
                yield _BEND, (i, j, k), np.array([first, -first - last, last])
        for k in (k for k in around if k > j):
            b = x[k] - x[j]
            yield _STRETCH, (j, k), np.array([-b, b]) / np.linalg.norm(b)
            for i, m in itertools.product(around, neighbours[k]):
                a, c = x[i] - x[j], x[m] - x[k]
                p, q = np.cross(a, b), np.cross(c, b)
                if i != m and min(p @ p / (a @ a), q @ q / (c @ c)) > 0.1 * (b @ b):
                    first, last = np.linalg.norm(b) * p / (p @ p), -np.linalg.norm(b) * q / (q @ q)
                    moved = (a @ b * first + c @ b * last) / (b @ b)
                    yield (
                        _TORSION,
                        (i, j, k, m),
                        np.array([first, moved - first, -moved - last, last]),
                    )
