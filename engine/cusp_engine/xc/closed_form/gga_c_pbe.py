"""Perdew, Burke and Ernzerhof's correlation, doi:10.1103/PhysRevLett.77.3865."""

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc.closed_form.spin import Correlation

_BETA, _GAMMA = 0.06672455060314922, (1 - np.log(2)) / np.pi**2
# The potential of a spin diverges where that spin is absent. This caps it, and leaves the energy.
_TRACE = 1e-7


def correct(
    density: Reals, square: Reals, zeta: Reals | None, local: Correlation
) -> tuple[Correlation, Reals]:
    """Add H = gamma phi^3 ln(1 + beta/gamma t^2 (1 + y) / (1 + y + y^2)), y = A t^2.

    `local` and the first result: energy per electron and its derivatives by ln n and by zeta.
    The second: its derivative by square = |grad n|^2.
    """
    each, by_log, by_zeta = local
    phi = 1.0 if zeta is None else (np.cbrt(1 + zeta) ** 2 + np.cbrt(1 - zeta) ** 2) / 2
    height = _GAMMA * phi**3
    scale = np.pi / (16 * phi**2 * density**2 * np.cbrt(3 * np.pi**2 * density))
    reduced, grown = square * scale, np.expm1(-each / height)
    y = _BETA / _GAMMA * reduced / grown
    below = 1 / (1 + y + y * y)
    argument = grown * y * (1 + y) * below
    gain, outer = height * np.log1p(argument), height / (1 + argument)
    by_reduced = outer * _BETA / _GAMMA * (1 + 2 * y) * below**2
    by_each = -outer * y * y * y * (2 + y) * below**2 * (grown + 1) / height
    by_log = by_log * (1 + by_each) - 7 / 3 * reduced * by_reduced
    if zeta is not None:
        by_phi = (3 * gain - 2 * reduced * by_reduced - 3 * each * by_each) / phi
        slope = (1 / np.cbrt(1 + zeta + _TRACE) - 1 / np.cbrt(1 - zeta + _TRACE)) / 3
        by_zeta = by_zeta * (1 + by_each) + by_phi * slope
    return (each + gain, by_log, by_zeta), by_reduced * scale
