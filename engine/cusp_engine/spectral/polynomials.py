"""Gauss rules and Lagrange polynomials on [0, 1]."""

import functools

import numpy as np
from numpy.polynomial import legendre

from cusp_engine.support.arrays import Reals


@functools.cache
def gauss(count: int) -> tuple[Reals, Reals]:
    """Points and weights, exact up to degree 2 count - 1 (Golub and Welsch)."""
    degrees = np.arange(1, count)
    points, vectors = np.linalg.eigh(np.diag(degrees / np.sqrt(4.0 * degrees**2 - 1), -1))
    return (points - points[::-1]) / 4 + 0.5, vectors[0] ** 2


@functools.cache
def lobatto(count: int) -> tuple[Reals, Reals]:
    """Points that include both ends, and weights, exact up to degree 2 count - 3."""
    degrees = np.arange(1, count - 2)
    steps = np.sqrt(degrees * (degrees + 2) / ((2.0 * degrees + 1) * (2 * degrees + 3)))
    points = np.concatenate([[-1], np.linalg.eigvalsh(np.diag(steps, -1))[: count - 2], [1]])
    last = legendre.legvander(points, count - 1)[:, -1]
    return (points + 1) / 2, 1 / (count * (count - 1) * last**2)


def lagrange(nodes: Reals, points: Reals, derivative: int = 0) -> Reals:
    """(points, nodes): a derivative of the polynomial that is 1 at one node and 0 at the others."""
    coefficients = _in_legendre(nodes.tobytes(), derivative)
    return np.asarray(legendre.legvander(2 * points - 1, len(coefficients) - 1) @ coefficients)


@functools.cache
def _in_legendre(packed_nodes: bytes, derivative: int) -> Reals:
    nodes = np.frombuffer(packed_nodes)
    coefficients = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
    return np.asarray(legendre.legder(coefficients, derivative, scl=2), dtype=float)
