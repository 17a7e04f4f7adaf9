"""Sums of spherical atoms on the quadrature points."""

import math

from cusp_engine.kernels.centred import interpolation, look_up
from cusp_engine.kernels.records import Index1, Index2, Real1, Real2, Real3
from cusp_engine.kernels.tiles import kernel, unsigned


@kernel
def sum_atoms(
    points: Real2,
    runs: Index2,
    centres: Real2,
    species: Index1,
    knot_rate: Real1,
    tables: Real3,
    potential: Real2,
    densities: Real3,
) -> None:
    """Add each run's atom to its points; runs: (atom, first point, end).

    tables: Species.neutral, which starts with r V, density, its slope, valence density, its slope,
    and r times two further functions.
    potential: the sums of V, of each atom's density times its own V, and of those two.
    densities: (all or valence, value and optionally gradient, points).
    """
    for run in range(len(runs)):
        atom = runs[run, 0]
        table, rate = tables[species[atom]], knot_rate[species[atom]]
        reach = (len(table) / rate) ** 2
        for index in range(runs[run, 1], runs[run, 2]):
            point = unsigned(index)
            x, y = points[0, point] - centres[atom, 0], points[1, point] - centres[atom, 1]
            z = points[2, point] - centres[atom, 2]
            if x * x + y * y + z * z > reach * reach:
                continue
            distance = math.sqrt(x * x + y * y + z * z)
            place = interpolation(rate * math.sqrt(distance), len(table))
            inverse = 1 / distance
            own, density = look_up(table, 0, place) * inverse, look_up(table, 1, place)
            potential[0, point] += own
            potential[1, point] += own * density
            potential[2, point] += look_up(table, 5, place) * inverse
            potential[3, point] += look_up(table, 6, place) * inverse
            densities[0, 0, point] += density
            densities[1, 0, point] += look_up(table, 3, place)
            for kind in range(2 if densities.shape[1] > 1 else 0):
                slope = look_up(table, 2 + 2 * kind, place) * inverse
                densities[kind, 1, point] += slope * x
                densities[kind, 2, point] += slope * y
                densities[kind, 3, point] += slope * z


@kernel
def coulomb_at_centres(points: Real2, charges: Real1, centres: Real2, out: Real1) -> None:
    """out[centre] = sum over points of charge / distance."""
    for centre in range(len(centres)):
        x, y, z, total = centres[centre, 0], centres[centre, 1], centres[centre, 2], 0.0
        for point in range(len(charges)):
            square = (points[0, point] - x) ** 2 + (points[1, point] - y) ** 2
            total += charges[point] / math.sqrt(square + (points[2, point] - z) ** 2)
        out[centre] = total


@kernel
def pair_with_atoms(
    points: Real2,
    runs: Index2,
    centres: Real2,
    species: Index1,
    knot_rate: Real1,
    tables: Real3,
    column: int,
    power: int,
    field: Real1,
    moments: Real2,
) -> None:
    """With f = the tables' column / r^power: moments[atom] += sum of field f (1, x, y, z).

    If `moments` has no rows, field += f instead.
    """
    for run in range(len(runs)):
        atom = runs[run, 0]
        table, rate = tables[species[atom]], knot_rate[species[atom]]
        total = along_x = along_y = along_z = 0.0
        for point in range(runs[run, 1], runs[run, 2]):
            x, y = points[0, point] - centres[atom, 0], points[1, point] - centres[atom, 1]
            z = points[2, point] - centres[atom, 2]
            distance = math.sqrt(x * x + y * y + z * z)
            value = look_up(table, column, interpolation(rate * math.sqrt(distance), len(table)))
            for _ in range(power):
                value /= distance
            if len(moments):
                value *= field[point]
                total, along_x = total + value, along_x + value * x
                along_y, along_z = along_y + value * y, along_z + value * z
            else:
                field[point] += value
        if len(moments):
            moments[atom, 0] += total
            moments[atom, 1] += along_x
            moments[atom, 2] += along_y
            moments[atom, 3] += along_z
