"""The four commonest functionals in numpy, which is several times faster than libxc.

The tests hold them to libxc, and docs/performance.md says what they save.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc.closed_form import gga_c_pbe, gga_x_pbe, lda_c_pw, lda_c_pz, lda_c_vwn, lda_x
from cusp_engine.xc.closed_form.spin import Correlation

EMPTY = 1e-14  # Below this density a point has neither energy nor potential.


@dataclass(frozen=True)
class ClosedForm:
    """Slater exchange and a local correlation, with or without PBE's gradient terms."""

    correlation: Callable[[Reals, Reals | None], Correlation]
    gradient: bool = False

    def evaluate(self, density: Reals, potential: Reals) -> Reals:
        """The energy per volume; its derivatives go into `potential`."""
        spins = len(density)
        filled = density[:, 0] > EMPTY
        values = np.maximum(density[:, 0], 1e-6 * EMPTY)
        total, anything = values.sum(axis=0), filled.any(axis=0)
        # Exchange by spin scaling: E[up, down] = (E[2 up] + E[2 down]) / 2.
        exchange, potential[:, 0] = lda_x.exchange(spins * values)
        if self.gradient:
            squares = spins**2 * (density[:, 1:] ** 2).sum(axis=1)
            exchange, potential[:, 0], by_square = gga_x_pbe.enhance(
                spins * values, squares, exchange
            )
            potential[:, 1:] = (2 * spins * by_square)[:, None] * density[:, 1:]
        potential *= filled[:, None]
        radius = np.cbrt(3 / (4 * np.pi) / total)
        zeta = (values[0] - values[1]) / total if spins == 2 else None
        each, by_radius, by_zeta = self.correlation(radius, zeta)
        by_log = -radius / 3 * by_radius
        if self.gradient:
            slope = density[:, 1:].sum(axis=0)
            (each, by_log, by_zeta), by_square = gga_c_pbe.correct(
                total, (slope**2).sum(axis=0), zeta, (each, by_log, by_zeta)
            )
            potential[:, 1:] += 2 * total * by_square * anything * slope
        potential[:, 0] += (each + by_log) * anything
        if zeta is not None:
            potential[0, 0] += (1 - zeta) * by_zeta * anything
            potential[1, 0] -= (1 + zeta) * by_zeta * anything
        return np.asarray((exchange * filled).sum(axis=0) / spins + total * each * anything)


CLOSED_FORMS: dict[tuple[str, ...], ClosedForm] = {
    ("lda_x", "lda_c_pz"): ClosedForm(lda_c_pz.correlation),
    ("lda_x", "lda_c_vwn"): ClosedForm(lda_c_vwn.correlation),
    ("lda_x", "lda_c_pw"): ClosedForm(lda_c_pw.correlation),
    ("gga_x_pbe", "gga_c_pbe"): ClosedForm(lda_c_pw.modified_correlation, gradient=True),
}
