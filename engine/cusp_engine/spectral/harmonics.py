"""Real solid harmonics S_lm = r^l Y_lm as polynomials. Number l^2 + l + m has degree l."""

import functools
import math

import numpy as np

from cusp_engine.kernels.records import HIGHEST_DEGREE
from cusp_engine.support.arrays import Integers, Reals


@functools.cache
def solid_harmonics(degree: int) -> Reals:
    """(2l + 1, i, j, k): coefficients of x^i y^j z^k (Helgaker, Jørgensen and Olsen, 6.4.47)."""
    size = HIGHEST_DEGREE + 1
    table = np.zeros((2 * degree + 1, size, size, size))
    for signed in range(-degree, degree + 1):
        m = abs(signed)
        square = math.factorial(degree + m) * math.factorial(degree - m) * (2 if m else 1)
        norm = math.sqrt(square * (2 * degree + 1) / (4 * math.pi)) / 2**m / math.factorial(degree)
        for t in range((degree - m) // 2 + 1):
            for u in range(t + 1):
                for v in range(signed < 0, m + 1, 2):
                    ways = math.comb(degree, t) * math.comb(degree - t, m + t) * math.comb(t, u)
                    value = (-1) ** (t + v // 2) * norm * ways * math.comb(m, v) / 4**t
                    table[degree + signed, 2 * (t - u) + m - v, 2 * u + v, degree - 2 * t - m] += (
                        value
                    )
    return table


@functools.cache
def gradient_terms(highest: int) -> tuple[Integers, Reals]:
    """The gradient of each harmonic in those of the degree below; see Centred.terms."""
    terms, factors = [], []
    for degree in range(1, highest + 1):
        lower = solid_harmonics(degree - 1).reshape(2 * degree - 1, -1)
        table, solver = solid_harmonics(degree), np.linalg.pinv(lower)
        for axis in range(3):
            powers = np.arange(table.shape[1]).reshape([-1] + [1] * (2 - axis))
            slopes = np.roll(table * powers, -1, axis + 1).reshape(len(table), -1) @ solver
            for upper, below in np.argwhere(np.abs(slopes) > 1e-10):
                terms.append((degree, degree**2 + upper, (degree - 1) ** 2 + below, axis))
                factors.append(slopes[upper, below])
    return np.array(terms, int).reshape(-1, 4), np.array(factors, float)
