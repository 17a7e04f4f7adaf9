"""Slater exchange."""

import numpy as np

from cusp_engine.support.arrays import Reals


def exchange(density: Reals) -> tuple[Reals, Reals]:
    """Energy per volume, -(3/4) (3/pi)^(1/3) n^(4/3), and its derivative."""
    potential = -np.cbrt(3 / np.pi * density)
    return 0.75 * density * potential, potential
