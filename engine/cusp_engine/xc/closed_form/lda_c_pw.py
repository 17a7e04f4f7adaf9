"""Perdew and Wang's correlation, doi:10.1103/PhysRevB.45.13244."""

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc.closed_form.spin import CURVATURE, Correlation, Fit, interpolate

_PARA = (0.21370, 7.5957, 3.5876, 1.6382, 0.49294)
_FERRO = (0.20548, 14.1189, 6.1977, 3.3662, 0.62517)
_STIFFNESS = (0.11125, 10.357, 3.6231, 0.88026, 0.49671)


def _fit(radius: Reals, a: float, constants: tuple[float, ...]) -> Fit:
    """-2 a (1 + alpha rs) ln(1 + 1 / (2 a (b1 rs^(1/2) + b2 rs + b3 rs^(3/2) + b4 rs^2)))."""
    alpha, b1, b2, b3, b4 = constants
    x = np.sqrt(radius)
    series = 2 * a * x * (b1 + x * (b2 + x * (b3 + x * b4)))
    slope = a * (b1 / x + 2 * b2 + x * (3 * b3 + 4 * b4 * x))
    log, factor = np.log1p(1 / series), -2 * a * (1 + alpha * radius)
    return factor * log, -2 * a * alpha * log - factor * slope / (series * (1 + series))


def _correlation(radius: Reals, zeta: Reals | None, constants: tuple[float, ...]) -> Correlation:
    a_para, a_ferro, a_stiffness, curvature = constants
    para = _fit(radius, a_para, _PARA)
    if zeta is None:
        return *para, 0.0
    value, slope = _fit(radius, a_stiffness, _STIFFNESS)
    return interpolate(zeta, para, _fit(radius, a_ferro, _FERRO), (-value, -slope), curvature)


def correlation(radius: Reals, zeta: Reals | None) -> Correlation:
    """With the constants as published."""
    return _correlation(radius, zeta, (0.031091, 0.015545, 0.016887, 1.709921))


def modified_correlation(radius: Reals, zeta: Reals | None) -> Correlation:
    """With the further digits that PBE uses: libxc's PW_MOD."""
    return _correlation(radius, zeta, (0.0310907, 0.01554535, 0.0168869, CURVATURE))
