"""Exchange and correlation. A density is (spins, 1 or 4, points): the value, then its gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc import gga_c_pbe, gga_x_pbe, lda_c_pw, lda_c_pz, lda_c_vwn, lda_x
from cusp_engine.xc.spin import Correlation

_EMPTY = 1e-14  # Below this density a point has neither energy nor potential.


@dataclass(frozen=True)
class Functional:
    """Slater exchange and a local correlation, with or without PBE's gradient terms."""

    correlation: Callable[[Reals, Reals | None], Correlation]
    gradient: bool = False

    @property
    def parts(self) -> int:
        return 4 if self.gradient else 1

    def evaluate(self, density: Reals) -> tuple[Reals, Reals]:
        """The energy per volume, and its derivative by each entry of the density."""
        energy, field = np.empty(density.shape[2]), np.zeros_like(density)
        # Runs of points whose temporaries stay in the cache.
        for first in range(0, len(energy), 8192):
            run = slice(first, first + 8192)
            energy[run] = self._evaluate(density[..., run], field[..., run])
        return energy, field

    def _evaluate(self, density: Reals, field: Reals) -> Reals:
        spins = len(density)
        filled = density[:, 0] > _EMPTY
        values = np.maximum(density[:, 0], 1e-6 * _EMPTY)
        total, anything = values.sum(axis=0), filled.any(axis=0)
        # Exchange by spin scaling: E[up, down] = (E[2 up] + E[2 down]) / 2.
        exchange, field[:, 0] = lda_x.exchange(spins * values)
        if self.gradient:
            squares = spins**2 * (density[:, 1:] ** 2).sum(axis=1)
            exchange, field[:, 0], by_square = gga_x_pbe.enhance(spins * values, squares, exchange)
            field[:, 1:] = (2 * spins * by_square)[:, None] * density[:, 1:]
        field *= filled[:, None]
        radius = np.cbrt(3 / (4 * np.pi) / total)
        zeta = (values[0] - values[1]) / total if spins == 2 else None
        each, by_radius, by_zeta = self.correlation(radius, zeta)
        by_log = -radius / 3 * by_radius
        if self.gradient:
            slope = density[:, 1:].sum(axis=0)
            (each, by_log, by_zeta), by_square = gga_c_pbe.correct(
                total, (slope**2).sum(axis=0), zeta, (each, by_log, by_zeta)
            )
            field[:, 1:] += 2 * total * by_square * anything * slope
        field[:, 0] += (each + by_log) * anything
        if zeta is not None:
            field[0, 0] += (1 - zeta) * by_zeta * anything
            field[1, 0] -= (1 + zeta) * by_zeta * anything
        return np.asarray((exchange * filled).sum(axis=0) / spins + total * each * anything)


FUNCTIONALS = {
    "lda": Functional(lda_c_pz.correlation),
    "lda-vwn": Functional(lda_c_vwn.correlation),
    "lda-pw92": Functional(lda_c_pw.correlation),
    "pbe": Functional(lda_c_pw.modified_correlation, gradient=True),
}
