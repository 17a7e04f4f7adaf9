"""Perdew and Zunger's correlation, doi:10.1103/PhysRevB.23.5048."""

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc.closed_form.spin import Correlation, Fit, weight

_PARA = (-0.1423, 1.0529, 0.3334, 0.0311, -0.048, 0.0020, -0.0116)
_FERRO = (-0.0843, 1.3981, 0.2611, 0.01555, -0.0269, 0.0007, -0.0048)


def _fit(radius: Reals, constants: tuple[float, ...]) -> Fit:
    """gamma / (1 + b1 sqrt(rs) + b2 rs) from rs = 1 up; a ln rs + b + c rs ln rs + d rs below."""
    gamma, b1, b2, a, b, c, d = constants
    root, log, thin = np.sqrt(radius), np.log(radius), radius >= 1
    below = 1 / (1 + b1 * root + b2 * radius)
    return (
        np.where(thin, gamma * below, a * log + b + radius * (c * log + d)),
        np.where(thin, -gamma * below**2 * (b1 / 2 / root + b2), a / radius + c * log + (c + d)),
    )


def correlation(radius: Reals, zeta: Reals | None) -> Correlation:
    """e = para + f(zeta) (ferro - para)."""
    para = _fit(radius, _PARA)
    if zeta is None:
        return *para, 0.0
    ferro, (share, slope) = _fit(radius, _FERRO), weight(zeta)
    step = ferro[0] - para[0]
    return para[0] + share * step, para[1] + share * (ferro[1] - para[1]), slope * step
