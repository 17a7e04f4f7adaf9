"""The next geometry, from ASE's BFGS on a model Hessian.

It looks at forces alone, so the small steps that the quadrature puts into the energy do no harm.
"""

from collections.abc import Sequence

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.tasks.relaxation.chart import Chart
from cusp_engine.tasks.relaxation.constraints import Constraints

_LONGEST_STEP = 0.35  # bohr
_LONGEST_STRETCH = 0.3  # bohr. A stretched bond is soft, and would shoot far past its minimum.
_REMEMBERED = 1.2  # bohr. By then a C-H bond may have turned by 35°, and the chart no longer fits.


def next_geometry(
    charges: list[int], constraints: Constraints, history: Sequence[tuple[Reals, Reals]]
) -> Reals:
    """From the positions and forces so far, in atomic units, to which ASE is indifferent.

    The model is made at the last geometry, and learns every step near it again.
    """
    from ase import Atoms
    from ase.optimize import BFGS

    chart = Chart(charges, constraints, history[-1][0])
    method = BFGS(Atoms(positions=chart.origin), logfile=None, maxstep=_LONGEST_STEP)
    method.H0 = chart.hessian
    for positions, forces in history:
        if np.linalg.norm(positions - chart.origin, axis=1).max() < _REMEMBERED:
            gradient = -chart.forces(positions, forces)
            step, lengths = method.prepare_step(chart.displacement(positions), gradient)
    step = method.determine_step(step, lengths)
    return chart.positions(step / max(1, chart.largest_stretch(step) / _LONGEST_STRETCH))


def internal_forces(positions: Reals, forces: Reals, constraints: Constraints) -> Reals:
    """The forces less what the constraints take up, and less what would move or turn the whole:
    that can only be error."""
    return constraints.project(positions, forces)
