"""Perdew, Burke and Ernzerhof's exchange, doi:10.1103/PhysRevLett.77.3865."""

import numpy as np

from cusp_engine.support.arrays import Reals

_KAPPA, _MU = 0.804, 0.2195149727645171


def enhance(density: Reals, square: Reals, local: Reals) -> tuple[Reals, Reals, Reals]:
    """local (1 + kappa - kappa / (1 + mu s^2 / kappa)), and its derivatives by n and |grad n|^2."""
    scale = 1 / (2 * density * np.cbrt(3 * np.pi**2 * density)) ** 2
    damping = 1 / (1 + _MU / _KAPPA * square * scale)
    energy, by_square = local * (1 + _KAPPA - _KAPPA * damping), local * _MU * damping**2 * scale
    return energy, (4 * energy - 8 * by_square * square) / (3 * density), by_square
