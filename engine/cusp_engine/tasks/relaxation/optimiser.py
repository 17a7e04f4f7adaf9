"""The next geometry, from ASE's BFGS on a model Hessian.

It looks at forces alone, so the small steps that the quadrature puts into the energy do no harm.
"""

from collections.abc import Sequence

import numpy as np

from cusp_engine.support.arrays import Flags, Reals
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.model_hessian import model_hessian
from cusp_schema.job import ANGSTROM_PER_BOHR

_LONGEST_STEP = 0.35  # bohr
_RIGID = 1.0  # hartree / bohr^2. Were a turn of the whole soft, the updates would steer into it.


def next_geometry(
    charges: list[int], constraints: Constraints, history: Sequence[tuple[Reals, Reals]]
) -> Reals:
    """From the positions and forces so far, in atomic units, to which ASE is indifferent.

    The model is made at the last geometry, and learns every step again.
    """
    from ase import Atoms
    from ase.data import covalent_radii
    from ase.optimize import BFGS

    free = constraints.free
    last, rows = history[-1][0], free.repeat(3)
    rigid = _rigid_motions(last, free)
    hessian = model_hessian(last, covalent_radii[charges] / ANGSTROM_PER_BOHR)
    method = BFGS(Atoms(positions=last[free]), logfile=None, maxstep=_LONGEST_STEP)
    method.H0 = (hessian + _RIGID * rigid @ rigid.T)[np.ix_(rows, rows)]
    for positions, forces in history:
        step, lengths = method.prepare_step(positions[free], -forces[free].ravel())
    following = last.copy()
    following[free] += method.determine_step(step, lengths).reshape(-1, 3)
    return following


def internal_forces(positions: Reals, forces: Reals, constraints: Constraints) -> Reals:
    """The free atoms' forces, less what would move or turn the whole: that can only be error."""
    free = constraints.free
    rigid, flat = _rigid_motions(positions, free), (forces * free[:, None]).ravel()
    return np.asarray((flat - rigid @ (flat @ rigid)).reshape(-1, 3) * free[:, None])


def _rigid_motions(positions: Reals, free: Flags) -> Reals:
    """Orthonormal columns (3 atoms, up to 6): the shifts and turns that leave fixed atoms still."""
    arms = positions - positions.mean(axis=0)
    rigid = np.array([m for e in np.eye(3) for m in (e + 0 * arms, np.cross(e, arms))])
    held = rigid[:, ~free].reshape(6, -1)
    sizes, mixtures = np.linalg.eigh(held @ held.T)
    allowed = rigid.reshape(6, -1).T @ mixtures[:, sizes < 1e-9]
    motions, lengths, _ = np.linalg.svd(allowed, full_matrices=False)
    # A nearly straight molecule has no turn about its axis.
    return np.asarray(motions[:, lengths > 1e-3 * lengths.max(initial=1)])
