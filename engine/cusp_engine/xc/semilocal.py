"""libxc's LDAs and GGAs on the engine's densities, and what keeps them finite in the vacuum."""

from dataclasses import dataclass

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc.libxc import Part

# In electrons / bohr^3. Between these a functional fades out. A mixed density that thin is noise,
# and so is its gradient; on that, GGAs like Becke's have potentials without bound.
_THIN, _EMPTY = 1e-9, 1e-11
# The potential for a spin may diverge where that spin is absent. It is taken where the spin has
# this share of the density, which leaves the energy and the other spin's potential as they are.
_TRACE = 5e-8
# A bound density's tail has |grad rho| / rho = 2 sqrt(-2 level), in 1 / bohr, at most 3 in an atom.
# Only the wall and noise make it steeper, so it is cut there.
_TAIL, _STEEPEST = 1e-5, 8.0


@dataclass(frozen=True)
class Sum:
    parts: list[Part]

    def evaluate(self, density: Reals, potential: Reals) -> Reals:
        """The energy per volume; its derivatives go into `potential`, which holds zeros."""
        energy = np.zeros(density.shape[2])
        density = density * (density[:, :1] > 0)
        total = density[:, 0].sum(axis=0)
        filled = np.flatnonzero(total > _EMPTY)
        total = total[filled]
        own, derivatives = self._capped(_tamed(density.take(filled, axis=2), total), total)
        span = np.log(_THIN / _EMPTY)
        x = np.minimum(np.log(total / _EMPTY) / span, 1)
        derivatives *= (share := x * x * (3 - 2 * x))
        derivatives[:, 0] += own * 6 * x * (1 - x) / (span * total)
        energy[filled], potential[..., filled] = share * own, derivatives
        return energy

    def _capped(self, density: Reals, total: Reals) -> tuple[Reals, Reals]:
        energy, potential = self._exact(density)
        absent = density[:, 0] < _TRACE * total
        if (where := absent.any(axis=0)).any():
            own, absent = density[..., where], absent[:, None, where]
            own = np.where(absent, _TRACE * own.sum(axis=0), own)
            (near, capped), exact = self._exact(own), potential[..., where]
            # A few functionals are not even finite at full polarisation.
            potential[..., where] = np.where(absent | ~np.isfinite(exact), capped, exact)
            energy[where] = np.where(np.isfinite(energy[where]), energy[where], near)
        return energy, potential

    def _exact(self, density: Reals) -> tuple[Reals, Reals]:
        rho, slopes, sigma = density[:, 0].T.copy(), density[:, 1:], None
        pairs = [(0, 0)] if len(density) == 1 else [(0, 0), (0, 1), (1, 1)]
        if density.shape[1] > 1:
            sigma = np.column_stack([np.einsum("ax,ax->x", slopes[i], slopes[j]) for i, j in pairs])
        each, potential = np.zeros(len(rho)), np.zeros_like(density)
        for part in self.parts:
            own, by_rho, by_sigma = part.evaluate(rho, sigma)
            each += own
            potential[:, 0] += by_rho.T
            if by_sigma is not None:
                for (i, j), factor in zip(pairs, by_sigma.T, strict=True):
                    potential[i, 1:] += factor * slopes[j]
                    potential[j, 1:] += factor * slopes[i]
        return density[:, 0].sum(axis=0) * each, potential


def _tamed(density: Reals, total: Reals) -> Reals:
    """With the gradients in the tail shortened, in place."""
    if density.shape[1] > 1:
        tail = np.flatnonzero(total < _TAIL)
        own = density[..., tail]
        length = np.linalg.norm(own[:, 1:], axis=1, keepdims=True)
        most = _STEEPEST * own[:, :1]
        density[:, 1:, tail] = own[:, 1:] * most / np.maximum(length, most + 1e-300)
    return density
