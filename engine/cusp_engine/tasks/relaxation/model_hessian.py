"""A guess of the force constants, after Lindh and others, doi:10.1016/0009-2614(95)00646-L.

Every stretch, bend and torsion is a spring, whose stiffness falls as a Gaussian of its bonds.
To first order none of them holds a flat centre, such as formaldehyde's carbon, in its plane. So
such an atom has one more spring, on its height over its three neighbours.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.tasks.relaxation.constraints import points_of
from cusp_schema.coordinates import bend_axes, bend_slopes, measure, slopes

STRETCH, _BEND, _TORSION = 0.45, 0.15, 0.005  # Lindh's
_WAG = 0.08  # hartree / bohr^2; of 0, 0.08 and 0.16 the fewest steps for 13 molecules in GFN2-xTB
_FLAT = 0.4  # bohr. From about this height on, the bends hold a centre.
_SOFTEST = 0.01  # hartree / bohr^2, for what no spring holds
_WEAKEST_BOND, _FULL_BOND = 0.02, 0.25  # strengths, at 1.7 and 1.3 times the usual length
_NEARLY_STRAIGHT = 0.1  # radians. Such an angle bends in two directions.
_NO_TORSION = 0.32  # the sine of an angle too straight to turn about


def bond_strengths(positions: Reals, radii: Reals) -> Reals:
    """(atoms, atoms): 1 for a bond as long as two covalent `radii`, and 0 for no bond."""
    lengths, usual = np.linalg.norm(positions[:, None] - positions, axis=2), radii[:, None] + radii
    strengths = np.exp(2.0 * (1 - (lengths / usual) ** 2))
    np.fill_diagonal(strengths, 0)
    return np.where(strengths > _WEAKEST_BOND, strengths, 0)


def model_hessian(positions: Reals, radii: Reals) -> Reals:
    """(3 atoms, 3 atoms) in atomic units."""
    strengths = bond_strengths(positions, radii)
    springs = [
        (stiffness * math.prod(strengths[pair] for pair in itertools.pairwise(atoms)), atoms, row)
        for stiffness, atoms, row in _springs(positions, strengths > 0)
    ]
    hessian = _SOFTEST * np.eye(positions.size)
    for stiffness, atoms, row in [*springs, *_wags(positions, strengths)]:
        rows = (3 * np.array(atoms)[:, None] + np.arange(3)).ravel()
        hessian[np.ix_(rows, rows)] += stiffness * np.outer(row, row)
    return hessian


def _springs(x: Reals, bonded: np.ndarray) -> Iterator[tuple[float, tuple[int, ...], Reals]]:
    """Stiffness, chain of atoms, and the derivative of its coordinate by their positions."""
    neighbours = [np.flatnonzero(row).tolist() for row in bonded]
    for j, around in enumerate(neighbours):
        for i, k in itertools.combinations(around, 2):
            points = points_of(x, (i, j, k))
            for axis in bend_axes(points, _NEARLY_STRAIGHT):
                yield _BEND, (i, j, k), np.array(bend_slopes(points, axis))
        for k in (k for k in around if k > j):
            yield STRETCH, (j, k), np.array(slopes(points_of(x, (j, k))))
            for i, m in itertools.product(around, neighbours[k]):
                if len(chain := dict.fromkeys((i, j, k, m))) < 4:
                    continue
                points = points_of(x, list(chain))
                if min(math.sin(measure(row)) for row in (points[:3], points[1:])) > _NO_TORSION:
                    yield _TORSION, (i, j, k, m), np.array(slopes(points))


def _wags(x: Reals, strengths: Reals) -> Iterator[tuple[float, tuple[int, ...], Reals]]:
    """The same for the height of each atom that has three full bonds, and lies between them."""
    bonded = strengths > _FULL_BOND
    for centre in np.flatnonzero(bonded.sum(axis=1) == 3).tolist():
        around = np.flatnonzero(bonded[centre])
        arms = x[around] - x[centre]
        areas = np.cross(np.roll(arms, -1, axis=0), np.roll(arms, -2, axis=0))
        normal = areas.sum(axis=0)
        shares = areas @ normal  # of the neighbours in the centre's foot point
        if shares.min() > 0:
            normal /= np.linalg.norm(normal)
            flatness = math.exp(-((arms[0] @ normal / _FLAT) ** 2))
            row = np.outer([1, *-shares / shares.sum()], normal)
            yield _WAG * flatness * strengths[centre, around].prod(), (centre, *around), row
