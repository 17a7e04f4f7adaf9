"""Atom-centred functions on one section. They are evaluated afresh at each use and never stored."""

import math
from typing import cast

import numpy as np

from cusp_engine.kernels.records import Centred, Real2, Real3
from cusp_engine.kernels.tiles import helper, unsigned

# numba would compile `evaluate` anew for each plain integer.
VALUES, SLOPES, KINETIC = cast(list[int], list(np.arange(3)))

# Rows of the work array `section`, which is (SECTION_ROWS, points); see records.
_UNIT, _INVERSE, _KNOT, _WEIGHTS, _RADIAL, _OTHER, _HARMONICS = 0, 3, 4, 5, 9, 10, 11


@helper
def interpolation(position: float, knots: int) -> tuple[int, float, float, float, float]:
    """First knot and cubic Lagrange weights; knot k lies at k + 1/2, the last four hold zero."""
    position = min(position - 0.5, knots - 2.5)
    knot = max(int(position) - 1, 0)
    x = position - knot
    low, high = x * (x - 1), (x - 2) * (x - 3)
    return knot, -(x - 1) * high / 6, x * high / 2, -low * (x - 3) / 2, low * (x - 2) / 6


@helper
def look_up(table: Real2, column: int, place: tuple[int, float, float, float, float]) -> float:
    """A table's column at the result of `interpolation`."""
    knot, column = place[0], unsigned(column)
    return float(
        table[unsigned(knot), column] * place[1]
        + table[unsigned(knot + 1), column] * place[2]
        + table[unsigned(knot + 2), column] * place[3]
        + table[unsigned(knot + 3), column] * place[4]
    )


@helper
def _radial(table: Real2, shell: int, count: int, section: Real2, row: int) -> None:
    for point in range(count):
        place = (
            int(section[_KNOT, point]),
            section[_WEIGHTS, point],
            section[_WEIGHTS + 1, point],
            section[_WEIGHTS + 2, point],
            section[_WEIGHTS + 3, point],
        )
        section[unsigned(row), point] = look_up(table, shell, place)


@helper
def _geometry(
    centred: Centred, atom: int, points: Real2, first: int, count: int, section: Real2
) -> float:
    """Fill in directions, 1/r and interpolation weights; return the least distance."""
    rate, knots = centred.knot_rate[centred.species[atom]], centred.radial.shape[1]
    centre_x, centre_y = centred.centres[atom, 0], centred.centres[atom, 1]
    centre_z, nearest = centred.centres[atom, 2], 1e300
    for point in range(count):
        section[_UNIT, point] = points[0, unsigned(first + point)] - centre_x
        section[_UNIT + 1, point] = points[1, unsigned(first + point)] - centre_y
        section[_UNIT + 2, point] = points[2, unsigned(first + point)] - centre_z
    x, y, z = section[_UNIT], section[_UNIT + 1], section[_UNIT + 2]
    inverse, position = section[_INVERSE], section[_KNOT]
    whole = (count + 7) & -8
    for point in range(count, whole):
        x[point], y[point], z[point] = x[0], y[0], z[0]
    for point in range(whole):
        distance = math.sqrt(x[point] ** 2 + y[point] ** 2 + z[point] ** 2 + 1e-24)
        nearest = min(nearest, distance)
        inverse[point], position[point] = 1 / distance, rate * math.sqrt(distance)
    for point in range(whole):
        x[point] *= inverse[point]
        y[point] *= inverse[point]
        z[point] *= inverse[point]
    for point in range(whole):
        knot, a, b, c, d = interpolation(position[point], knots)
        position[point] = knot
        section[_WEIGHTS, point], section[_WEIGHTS + 1, point] = a, b
        section[_WEIGHTS + 2, point], section[_WEIGHTS + 3, point] = c, d
    return nearest


@helper
def _harmonics(centred: Centred, highest: int, count: int, slopes: bool, section: Real2) -> None:
    """Y_lm by Euler's l S = x . grad S; with `slopes`, grad S in the three blocks behind them."""
    harmonics, whole = (highest + 1) ** 2, (count + 7) & -8
    for row in range(_HARMONICS, _HARMONICS + harmonics * (4 if slopes else 1)):
        section[row, :whole] = 0.0
    section[_HARMONICS, :whole] = 0.5 / math.sqrt(math.pi)
    for term in range(len(centred.factors)):
        degree, target, axis = (
            centred.terms[term, 0],
            centred.terms[term, 1],
            centred.terms[term, 3],
        )
        if degree > highest:
            break
        factor, lower = centred.factors[term], section[_HARMONICS + centred.terms[term, 2]]
        harmonic, unit, share = section[_HARMONICS + target], section[_UNIT + axis], factor / degree
        for point in range(whole):
            harmonic[point] += share * unit[point] * lower[point]
        if slopes:
            slope = section[_HARMONICS + (axis + 1) * harmonics + target]
            for point in range(whole):
                slope[point] += factor * lower[point]


@helper
def evaluate(
    centred: Centred,
    cell: int,
    points: Real2,
    first: int,
    count: int,
    wanted: int,
    out: Real2,
    section: Real2,
) -> None:
    """out[0] = the cell's functions as (points, padded functions).

    SLOPES adds their gradient in out[1:4], KINETIC adds -1/2 Laplacian in out[1].
    """
    width, column = centred.first_column[cell + 1] - centred.first_column[cell], 0
    for row in range(4 if wanted == SLOPES else 2 if wanted == KINETIC else 1):
        out[row, : count * width] = 0.0
    values, radial, other, inverse = out[0], section[_RADIAL], section[_OTHER], section[_INVERSE]
    for entry in range(centred.first_entry[cell], centred.first_entry[cell + 1]):
        atom, shells = centred.entries[entry, 0], centred.entries[entry, 1]
        species, highest = centred.species[atom], 0
        tables: Real3 = centred.radial[3 * species : 3 * species + 3]
        nearest = _geometry(centred, atom, points, first, count, section)
        for shell in range(shells):
            highest = max(highest, centred.degrees[species, shell])
        if nearest < centred.reach[species, 0]:
            _harmonics(centred, highest, count, wanted == SLOPES, section)
        for shell in range(shells):
            degree = centred.degrees[species, shell]
            if nearest >= centred.reach[species, shell]:
                column += 2 * degree + 1
                continue
            _radial(tables[VALUES], shell, count, section, _RADIAL)
            if wanted != VALUES:
                _radial(tables[wanted], shell, count, section, _OTHER)
            for index in range(degree**2, (degree + 1) ** 2):
                harmonic = section[_HARMONICS + index]
                for point in range(count):
                    values[unsigned(point * width + column)] = radial[point] * harmonic[point]
                if wanted == KINETIC:
                    for point in range(count):
                        kinetic = other[point] * inverse[point] * harmonic[point]
                        out[1, unsigned(point * width + column)] = kinetic
                for axis in range(3 if wanted == SLOPES else 0):
                    unit = section[_UNIT + axis]
                    slope = section[_HARMONICS + (axis + 1) * (highest + 1) ** 2 + index]
                    for point in range(count):
                        over = radial[point] * inverse[point]
                        outward = (other[point] - degree * over) * harmonic[point]
                        gradient = outward * unit[point] + over * slope[point]
                        out[axis + 1, unsigned(point * width + column)] = gradient
                column += 1
