"""Vosko, Wilk and Nusair's fifth correlation, doi:10.1139/p80-159."""

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc.closed_form.spin import Correlation, Fit, interpolate

_PARA = (0.0310907, 3.72744, 12.9352, -0.10498)
_FERRO = (0.01554535, 7.06042, 18.0578, -0.32500)
_STIFFNESS = (-1 / (6 * np.pi**2), 1.13107, 13.0045, -0.0047584)


def _fit(radius: Reals, constants: tuple[float, ...]) -> Fit:
    """The Padé form (4.4) in x = sqrt(rs), with X = x^2 + b x + c."""
    a, b, c, x0 = constants
    x, q = np.sqrt(radius), np.sqrt(4 * c - b * b)
    quadratic, angle = radius + b * x + c, 2 / q * np.arctan(q / (2 * x + b))
    shifted = np.log((x - x0) ** 2 / quadratic) + (b + 2 * x0) * angle
    energy = np.log(radius / quadratic) + b * angle - b * x0 / (x0 * x0 + b * x0 + c) * shifted
    return a * energy, a * (c - b * x0 * x / (x - x0)) / (quadratic * radius)


def correlation(radius: Reals, zeta: Reals | None) -> Correlation:
    para = _fit(radius, _PARA)
    if zeta is None:
        return *para, 0.0
    return interpolate(zeta, para, _fit(radius, _FERRO), _fit(radius, _STIFFNESS))
