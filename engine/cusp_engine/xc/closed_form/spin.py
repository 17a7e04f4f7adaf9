"""Correlation between the unpolarised and the fully polarised electron gas."""

import numpy as np

from cusp_engine.support.arrays import Reals

Fit = tuple[Reals, Reals]
"""An energy per electron, and its derivative by the Wigner-Seitz radius."""
Correlation = tuple[Reals, Reals, Reals | float]
"""The same, and the derivative by the polarisation zeta."""

_SCALE = 2 ** (4 / 3) - 2
CURVATURE = 8 / 9 / _SCALE


def weight(zeta: Reals) -> tuple[Reals, Reals]:
    """f = ((1 + zeta)^(4/3) + (1 - zeta)^(4/3) - 2) / (2^(4/3) - 2), and its slope."""
    up, down = np.cbrt(1 + zeta), np.cbrt(1 - zeta)
    return ((1 + zeta) * up + (1 - zeta) * down - 2) / _SCALE, 4 / 3 * (up - down) / _SCALE


def interpolate(
    zeta: Reals, para: Fit, ferro: Fit, stiffness: Fit, curvature: float = CURVATURE
) -> Correlation:
    """e = para + stiffness f (1 - zeta^4) / f''(0) + (ferro - para) f zeta^4."""
    share, slope = weight(zeta)
    cube = zeta * zeta * zeta
    fourth = cube * zeta
    stiff, polar = share * (1 - fourth) / curvature, share * fourth
    energy, by_radius = (
        para[k] + stiffness[k] * stiff + (ferro[k] - para[k]) * polar for k in (0, 1)
    )
    by_zeta = stiffness[0] * (slope * (1 - fourth) - 4 * share * cube) / curvature
    return energy, by_radius, by_zeta + (ferro[0] - para[0]) * (slope * fourth + 4 * share * cube)
