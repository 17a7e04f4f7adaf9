"""The next geometry, from ASE's BFGS started on a model Hessian.

It looks at forces alone, so the small steps that the quadrature puts into the energy do no harm.
"""

import numpy as np

from cusp_engine.arrays import Flags, Reals
from cusp_engine.relaxation.model_hessian import model_hessian
from cusp_schema.job import ANGSTROM_PER_BOHR

_LONGEST_STEP = 0.35  # bohr


class Optimiser:
    """In atomic units throughout, to which ASE's arithmetic is indifferent."""

    def __init__(self, charges: list[int], positions: Reals, free: Flags) -> None:
        from ase import Atoms
        from ase.data import covalent_radii
        from ase.optimize import BFGS

        self._free, self._atoms = free, Atoms(positions=positions[free])
        self._method = BFGS(self._atoms, logfile=None, maxstep=_LONGEST_STEP)
        hessian = model_hessian(positions, covalent_radii[charges] / ANGSTROM_PER_BOHR)
        self._method.H0 = hessian[np.ix_(free.repeat(3), free.repeat(3))]

    def step(self, positions: Reals, forces: Reals) -> Reals:
        """Learn from one more geometry, and propose the next."""
        own = positions[self._free]
        step, lengths = self._method.prepare_step(own, -forces[self._free].ravel())
        following = positions.copy()
        following[self._free] += self._method.determine_step(step, lengths).reshape(-1, 3)
        return following


def internal_forces(positions: Reals, forces: Reals, free: Flags) -> Reals:
    """The free atoms' forces, less what would move or turn the whole: that can only be error."""
    arms = positions - positions.mean(axis=0)
    rigid = np.array([m for e in np.eye(3) for m in (e + 0 * arms, np.cross(e, arms))])
    held = rigid[:, ~free].reshape(6, -1)
    sizes, mixtures = np.linalg.eigh(held @ held.T)
    allowed = rigid.reshape(6, -1).T @ mixtures[:, sizes < 1e-9]
    flat = (forces * free[:, None]).ravel()
    # A nearly straight molecule has no turn about its axis.
    whole = allowed @ np.linalg.lstsq(allowed, flat, rcond=1e-3)[0]
    return np.asarray((flat - whole).reshape(-1, 3) * free[:, None])
