"""Whether a geometry without forces is a saddle, and the way down from it.

Forces have the symmetry of the geometry, so no step ever breaks it, and the optimiser learns
nothing of the curvature across it. A few probes measure that: each displaces the atoms by y, and
the change in the forces is −H y. Since H commutes with every operation g of the point group, a
probe also gives H g y, so the higher the symmetry, the fewer are needed.

The probes are a Krylov sequence in the metric of the model Hessian. They go on until one finds the
curvature negative, or until they solve H x = b for a b that has a share of every mode: where H is
positive on all that was probed, that cannot happen while a negative mode is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.tasks.relaxation.chart import Chart
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.symmetry import Operation, point_group, symmetrised

_PROBE, _DESCENT = 0.15, 0.35  # bohr, for the atom that moves most
_PROBE_STRETCH = 0.05  # bohr. A bond that changes more is no longer harmonic.
_MOST_PROBES = 6
# In bohr. An ethane this near to eclipsed has a torque of a seventh of the standard accuracy.
_NEARLY_SYMMETRIC = 0.1
# In hartree / bohr^2: a quarter of acetaldehyde's methyl at the top of its barrier of 2 mHa.
_NEGATIVE = -5e-4
_SAMPLED = 0.1  # What the probes hold less of than this, they tell only noise about.
_SOLVED = 0.5  # The residual, over the least share that any mode has in b.
_DEGENERATE = 0.02  # Curvatures within this share of each other are taken together.


class Move(NamedTuple):
    """Where to find the forces next."""

    positions: Reals
    downhill: bool
    """Whether this is the way off a saddle, and not one more probe."""


def examine(
    charges: list[int],
    constraints: Constraints,
    points: Sequence[tuple[Reals, Reals]],
    *,
    even_without_symmetry: bool = False,
) -> Move | None:
    """None for a minimum. `points` are positions and forces: at the geometry, then its probes."""
    (origin, at_rest), *probes = points
    group = point_group(charges, constraints, origin, _NEARLY_SYMMETRIC)
    if len(origin) < 3 or (len(group) == 1 and not even_without_symmetry):
        return None
    chart = Chart(charges, constraints, origin)
    stiffness, modes = _breaking_modes(chart, group)
    if not len(stiffness):
        return None
    # Columns of `modes` move the atoms by a unit of y, and those of `duals` read y off.
    modes, duals = modes / np.sqrt(stiffness), modes * np.sqrt(stiffness)
    arbitrary = np.random.default_rng(0).normal(size=origin.size)
    start = _evenly(duals.T @ arbitrary / np.sqrt(stiffness), stiffness)

    def move(direction: Reals, length: float = _PROBE) -> Move:
        step = modes @ direction
        step *= length / np.linalg.norm(step.reshape(-1, 3), axis=1).max()
        step /= max(1, chart.largest_stretch(step) / (_PROBE_STRETCH * length / _PROBE))
        return Move(chart.positions(step), downhill=length == _DESCENT)

    def negative(directions: Reals, curvatures: Reals) -> np.ndarray:
        return np.asarray(curvatures < _NEGATIVE * ((modes @ directions) ** 2).sum(axis=0))

    if not probes:
        return move(start / np.sqrt(stiffness))  # soft modes need the longer steps to be felt
    steps = np.array([chart.displacement(positions) for positions, _ in probes]).T
    pulls = np.array([chart.forces(origin, at_rest) - chart.forces(*probe) for probe in probes]).T
    last = duals.T @ steps[:, -1]
    if negative(last, last @ modes.T @ pulls[:, -1]):
        return move(last, _DESCENT)
    if len(probes) >= _MOST_PROBES:
        return None

    sizes = np.linalg.norm(duals.T @ steps, axis=0)
    probed = np.hstack([duals.T @ operation.apply(steps / sizes) for operation in group])
    answers = np.hstack([modes.T @ operation.apply(pulls / sizes) for operation in group])
    space, weights, mixtures = np.linalg.svd(probed, full_matrices=False)
    kept = weights > _SAMPLED * weights[0]
    space, images = space[:, kept], answers @ mixtures[kept].T / weights[kept]
    curvatures, rotation = np.linalg.eigh((space.T @ images + images.T @ space) / 2)
    space, images = space @ rotation, images @ rotation
    if (down := negative(space, curvatures)).any():
        return move(space[:, down] @ _evenly(start @ space[:, down], curvatures[down]))
    stiff = curvatures > 0  # what is merely flat needs no solving
    residual = start - images[:, stiff] @ (start @ space[:, stiff] / curvatures[stiff])
    residual -= space @ (residual @ space)
    return move(residual / np.sqrt(stiffness)) if np.linalg.norm(residual) > _SOLVED else None


def _breaking_modes(chart: Chart, group: list[Operation]) -> tuple[Reals, Reals]:
    """The model's stiffnesses and modes (3 atoms, k) that break the symmetry; all, without one."""
    allowed = chart.projector
    if len(group) > 1:
        symmetric = allowed @ symmetrised(group, allowed)
        allowed = allowed - (symmetric + symmetric.T) / 2
    shares, basis = np.linalg.eigh(allowed)
    basis = basis[:, shares > 0.5]
    stiffness, rotation = np.linalg.eigh(basis.T @ chart.hessian @ basis)
    return stiffness, basis @ rotation


def _evenly(shares: Reals, curvatures: Reals) -> Reals:
    """Scale each mode's share to ±1, and those of degenerate modes together.

    The result does not depend on which of them an eigensolver happens to return.
    """
    alike = np.exp(-((np.log(curvatures[:, None] / curvatures) / _DEGENERATE) ** 2))
    return np.asarray(shares / np.sqrt(alike @ shares**2 / alike.sum(axis=1)))
