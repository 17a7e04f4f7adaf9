"""The arrays that kernels take, in named groups. This file does not import numba."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from cusp_engine.support.arrays import Integers, Reals

Real1 = Annotated[Reals, "real", 1]
Real2 = Annotated[Reals, "real", 2]
Real3 = Annotated[Reals, "real", 3]
Index1 = Annotated[Integers, "index", 1]
Index2 = Annotated[Integers, "index", 2]

LANES = 8  # Doubles in one vector. The fastest index of a product is padded to a multiple of it.
MOST_POINTS = 16  # Along one axis of a leaf.
SECTION_POINTS = MOST_POINTS**2
HIGHEST_DEGREE = 5
TOUCHING = 1e-7  # A nucleus this close to a box, in bohr, lies on it.
SECTION_ROWS = 11 + 4 * (HIGHEST_DEGREE + 1) ** 2  # Work rows for evaluating centred functions.

# Columns of Leaves.shapes.
AXIS, SECTIONS, ROWS, COLUMNS, FIRST_LINE, LINE_STEP, FIRST_POINT = range(7)


def padded(count: int) -> int:
    """The next multiple of LANES."""
    return -(-count // LANES) * LANES


def aligned(rows: int, columns: int, make: Callable[[int], Reals] = np.empty) -> Reals:
    """A matrix that starts on a cache line, so that no vector of it straddles two."""
    memory = make(rows * columns + LANES)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * columns].reshape(rows, columns)


def scratch(rows: int, length: int) -> Reals:
    """Zeroed work space for a kernel, each row aligned to a cache line."""
    return aligned(rows, padded(length) + LANES, np.zeros)


class Leaves(NamedTuple):
    """The quadrature of one rank's cells.

    A leaf is a stack of sections along AXIS, each a tensor grid of ROWS by COLUMNS points on
    the next two axes in cyclic order. Each coordinate of a leaf is one "line" in a table of 1D
    polynomials: from FIRST_LINE come the sections' own, then rows and columns, which move on by
    LINE_STEP from section to section (0 in a box, whose sections are alike).
    """

    first_leaf: Index1  # (cells + 1,)
    shapes: Index2  # (leaves, 7)
    points: Real2  # (3, points)


class Polynomials(NamedTuple):
    """Tensor-product polynomials in each cell, tabulated on the leaves' lines."""

    sizes: Index2  # (cells, 3): polynomials per axis
    first_coefficient: Index1  # (cells + 1,)
    tables: Real3  # (value or slope, lines, padded size)


class Centred(NamedTuple):
    """Functions R(r) Y_lm around atoms, and which of them reach each of one rank's cells."""

    centres: Real2  # (atoms, 3)
    species: Index1  # (atoms,)
    degrees: Index2  # (species, shells), the farthest-reaching shell first
    reach: Real2  # (species, shells)
    knot_rate: Real1  # (species,): knots per unit of sqrt(r)
    radial: Real3  # (species * 3, knots, shells): R, dR/dr and r T R
    terms: Index2  # (terms, 4): degree, harmonic, lower harmonic, axis
    factors: Real1  # (terms,): d harmonic / d axis = sum of factor * lower harmonic
    first_entry: Index1  # (cells + 1,)
    entries: Index2  # (entries, 2): atom, number of its shells
    first_function: Index1  # (cells + 1,)
    functions: Index1  # each cell's functions by their global number
    first_column: Index1  # (cells + 1,): running sum of the cells' padded function counts


class Cells(NamedTuple):
    """What the operators need of the cells of one rank's domain."""

    corner: Index1  # (cells,): number of the first node
    nodes: Index1  # ((order + 1)^3,): the other nodes, relative to it
    sizes: Index2  # (cells, 3): Gauss points per axis of the grid that carries the potential
    first_coefficient: Index1  # (cells + 1,)
    shapes: Real3  # (size, point, order + 1): shape functions on the Gauss rule of each size
    first_function: Index1  # These three as in Centred.
    functions: Index1
    first_column: Index1
