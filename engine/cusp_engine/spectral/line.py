"""Spectral elements in one dimension."""

import functools

import numpy as np

from cusp_engine.spectral.polynomials import gauss, lagrange, lobatto
from cusp_engine.support.arrays import Integers, Reals, starts_of


class Line:
    """Continuous polynomials on Gauss-Lobatto nodes. Matrices include the two end nodes."""

    def __init__(self, edges: Reals, orders: int | Integers, *, lumped: bool = False) -> None:
        self.edges, self.widths = edges, np.diff(edges)
        self.orders = np.broadcast_to(orders, self.widths.shape)
        self.first_node = starts_of(self.orders)
        self.size = int(self.first_node[-1]) + 1
        self.mass, self.stiffness = np.zeros((2, self.size, self.size))
        for first, order, width in zip(self.first_node, self.orders, self.widths, strict=False):
            nodes = slice(first, first + order + 1)
            mass, stiffness = _unit_cell(int(order), lumped)
            self.mass[nodes, nodes] += mass * width
            self.stiffness[nodes, nodes] += stiffness / width

    @functools.cached_property
    def modes(self) -> tuple[Reals, Reals]:
        """Eigenvalues and (nodes, modes) vectors of K u = lambda M u, zero at both ends."""
        inverse = np.linalg.inv(np.linalg.cholesky(self.mass[1:-1, 1:-1]))
        values, vectors = np.linalg.eigh(inverse @ self.stiffness[1:-1, 1:-1] @ inverse.T)
        modes = np.zeros((self.size, self.size - 2))
        modes[1:-1] = inverse.T @ vectors
        # A sign that rounding cannot change, so that all ranks and all runs mean the same mode.
        return values, modes * np.where(np.cos(np.arange(self.size) ** 2) @ modes < 0, -1, 1)

    def quadrature(self, count: int) -> tuple[Reals, Reals]:
        """Points and weights of a Gauss rule in every cell."""
        points, weights = gauss(count)
        widths = self.widths[:, None]
        return (self.edges[:-1, None] + widths * points).ravel(), (widths * weights).ravel()

    def locate(self, points: Reals) -> tuple[Integers, Reals]:
        """Each point's cell, and its place there from 0 to 1."""
        cells = np.clip(np.searchsorted(self.edges, points) - 1, 0, len(self.widths) - 1)
        return cells, (points - self.edges[cells]) / self.widths[cells]

    def evaluate(self, points: Reals, derivative: int = 0) -> Reals:
        """(points, nodes): a derivative of each shape function; zero beyond the ends."""
        cells, places = self.locate(points)
        table = np.zeros((len(points), self.size))
        inside = np.abs(places - 0.5) < 0.5 + 1e-12
        for order in set(self.orders.tolist()):
            rows = np.flatnonzero(inside & (self.orders[cells] == order))
            columns = self.first_node[cells[rows], None] + np.arange(order + 1)
            values = lagrange(lobatto(order + 1)[0], places[rows], derivative)
            table[rows[:, None], columns] = values / self.widths[cells[rows], None] ** derivative
        return table

    def projection_from(self, other: "Line") -> Reals:
        """(own modes, other's modes): their overlap, which carries a function to this line."""
        points, weights = self.quadrature(int(max(self.orders.max(), other.orders.max())) + 2)
        overlap = (self.evaluate(points).T * weights) @ other.evaluate(points)
        return np.asarray(self.modes[1].T @ overlap @ other.modes[1])


@functools.cache
def _unit_cell(order: int, lumped: bool) -> tuple[Reals, Reals]:
    (nodes, node_weights), (points, weights) = lobatto(order + 1), gauss(order + 1)
    values, slopes = lagrange(nodes, points), lagrange(nodes, points, 1)
    mass = np.diag(node_weights) if lumped else (values.T * weights) @ values
    return mass, (slopes.T * weights) @ slopes
