"""The polynomial degree that the atoms' trial functions need along each axis of a box."""

import math

from cusp_engine.kernels.centred import interpolation, look_up
from cusp_engine.kernels.records import TOUCHING, Index1, Index2, Real1, Real2, Real3
from cusp_engine.kernels.tiles import at, contract, kernel


@kernel
def needed_degrees(
    boxes: Real3,
    centres: Real2,
    species: Index1,
    knot_rate: Real1,
    reach: Real1,
    trials: Real3,
    samples: Real1,
    analysis: Real2,
    degrees: Index2,
    neighbours: Index2,
    work: Real2,
) -> None:
    """degrees[box, axis] = the last Legendre coefficient that is worth more than 1 in the box.

    Each atom that does not touch the box is judged on the lines that pass nearest to it.
    neighbours[box] = the nearest atom, and how many touch the box.
    boxes: (boxes, low or high, 3). trials: (species, knots, 1) of r f(r), f in tolerances per
    volume. samples: points in [0, 1]; analysis: (samples, coefficients).
    """
    count = len(samples)
    values, coefficients, gaps = work[0], work[1], work[2]
    for box in range(len(boxes)):
        low, high, nearest = boxes[box, 0], boxes[box, 1], 1e300
        for atom in range(len(centres)):
            table, rate = trials[species[atom]], knot_rate[species[atom]]
            square = 0.0
            for axis in range(3):
                gaps[axis] = max(
                    low[axis] - centres[atom, axis], centres[atom, axis] - high[axis], 0
                )
                square += gaps[axis] ** 2
            if square < nearest:
                nearest, neighbours[box, 0] = square, atom
            if square < TOUCHING**2:
                neighbours[box, 1] += 1
                continue
            if square > reach[species[atom]] ** 2:
                continue
            for axis in range(3):
                length, offset = high[axis] - low[axis], low[axis] - centres[atom, axis]
                # A cusp is smooth along a line that points at it, but not along one a little aside.
                for line in range(3 if 4 * square < length**2 else 1):
                    aside = (line * line * length / 30) ** 2
                    # Lines farther from the nucleus than this are much smoother.
                    rough = 2 * math.sqrt(square + aside) + 0.3
                    volume, across = length, max(square - gaps[axis] ** 2, 1e-20) + aside
                    if line and 100 * square < length**2:
                        volume *= 100  # The boxes around a nucleus all err to one side.
                    for other in range(3):
                        if other != axis:
                            volume *= min(high[other] - low[other], rough)
                    for sample in range(count):
                        distance = math.sqrt(across + (offset + length * samples[sample]) ** 2)
                        place = interpolation(rate * math.sqrt(distance), len(table))
                        values[sample] = volume * look_up(table, 0, place) / distance
                    into = at(coefficients, 0)
                    contract(into, at(values, 0), 0, 1, at(analysis, 0), 1, 1, count, count, 0)
                    for degree in range(count - 1, degrees[box, axis], -1):
                        if abs(coefficients[degree]) > 1:
                            degrees[box, axis] = degree
                            break
