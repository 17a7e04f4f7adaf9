"""Smooth steps from 1 at `inner` to 0 at `outer`, with their first two derivatives."""

import math
from typing import Literal

import numpy as np

from cusp_engine.support.arrays import Reals

Cutoff = Literal["fitted", "paper", "none"]
"""How orbitals become enrichments; "none" is the classical basis."""

_SMOOTHNESS = 7


def smooth_step(radii: Reals, inner: float, outer: float) -> tuple[Reals, Reals, Reals]:
    """The paper's h = e^(-1/x) / (e^(-1/x) + e^(-1/(1 - x))), with x falling from 1 to 0."""
    width = outer - inner
    x = np.clip((outer - radii) / width, 2e-3, 1 - 2e-3)
    step = (radii < outer) / (1 + np.exp(1 / x - 1 / (1 - x)))
    rate, bend = 1 / x**2 + 1 / (1 - x) ** 2, 2 / (1 - x) ** 3 - 2 / x**3
    bell = step * (1 - step)
    return step, -bell * rate / width, bell * ((1 - 2 * step) * rate**2 + bend) / width**2


def gentle_step(radii: Reals, inner: float, outer: float) -> tuple[Reals, Reals, Reals]:
    """The polynomial whose slope is a multiple of (x (1 - x))^7.

    Its spectrum falls like a Gaussian's through the wavenumbers that matter, where the paper's
    falls like exp(-sqrt(k)), so that a quadrature needs a third fewer points.
    """
    n, width = _SMOOTHNESS, outer - inner
    x, degree = np.clip((outer - radii) / width, 0, 1), 2 * n + 1
    terms = [
        math.comb(degree, k) * x**k * (1 - x) ** (degree - k) for k in range(n + 1, degree + 1)
    ]
    bell = degree * math.comb(2 * n, n) * (x * (1 - x)) ** (n - 1)
    return np.sum(terms, axis=0), -bell * x * (1 - x) / width, n * bell * (1 - 2 * x) / width**2
