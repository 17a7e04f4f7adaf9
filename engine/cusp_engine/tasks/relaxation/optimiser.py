"""The next geometry, from BFGS on a model Hessian.

It looks at forces alone, so the small steps that the quadrature puts into the energy do no harm.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.tasks.relaxation.chart import Chart
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.symmetry import point_group, symmetrised

_LONGEST_STEP = 0.35  # bohr
_LONGEST_STRETCH = 0.3  # bohr. A stretched bond is soft, and would shoot far past its minimum.
_SYMMETRIC = 3e-3  # bohr, to which a file with three decimals of an ångström keeps a symmetry
_DAMPING = 0.2  # Powell's
_REMEMBERED = 1.2  # bohr. By then a C-H bond may have turned by 35°, and the chart no longer fits.


def next_geometry(
    charges: list[int],
    constraints: Constraints,
    history: Sequence[tuple[Reals, Reals]],
    noise: float = 0,
) -> Reals:
    """From the positions and forces so far, in atomic units.

    The model is made at the last geometry, and learns every step near it again. A symmetric
    geometry stays so, unless the forces that break its symmetry exceed `noise` on some atom.
    """
    chart = Chart(charges, constraints, history[-1][0])
    points = [
        (chart.displacement(positions), chart.forces(positions, forces))
        for positions, forces in history
        if np.linalg.norm(positions - chart.origin, axis=1).max() < _REMEMBERED
    ]
    hessian = chart.hessian
    for (start, before), (end, after) in itertools.pairwise(points):
        hessian = _updated(hessian, end - start, before - after)
    step = np.asarray(np.linalg.solve(hessian, points[-1][1]), float)
    group, acting = point_group(charges, constraints, chart.origin, _SYMMETRIC), points[-1][1]
    if _largest(acting - symmetrised(group, acting)) < noise:
        step = symmetrised(group, step)
    longest = _largest(step) / _LONGEST_STEP
    return chart.positions(step / max(1, longest, chart.largest_stretch(step) / _LONGEST_STRETCH))


def internal_forces(positions: Reals, forces: Reals, constraints: Constraints) -> Reals:
    """The forces less what the constraints take up, and less what would move or turn the whole:
    that can only be error."""
    return constraints.project(positions, forces)


def _largest(flat: Reals) -> float:
    return float(np.linalg.norm(flat.reshape(-1, 3), axis=1).max())


def _updated(hessian: Reals, step: Reals, change: Reals) -> Reals:
    """BFGS: H + y yᵀ/(s·y) − Hs (Hs)ᵀ/(s·Hs), for a step s and the change y of the gradient.

    Where the surface is much softer than H or bends down, as it does beside a saddle, Powell's
    damping mixes Hs into y. So H stays positive, and the next step that way is longer.
    """
    expected = hessian @ step
    modelled, found = step @ expected, step @ change
    if modelled <= 0:
        return hessian
    if found < _DAMPING * modelled:
        change = expected + (change - expected) * (1 - _DAMPING) * modelled / (modelled - found)
    gained = np.outer(change, change) / (step @ change)
    return np.asarray(hessian + gained - np.outer(expected, expected) / modelled)
