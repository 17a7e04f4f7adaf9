"""The distance of two points, the angle of three and the dihedral of four, with their slopes.

Angles are in radians. A dihedral has IUPAC's sign: seen along its middle bond, it is positive when
the far bond is turned clockwise from the near one.
"""

import math
from collections.abc import Sequence

from cusp_schema.molecule import Vector

KINDS = {2: "distance", 3: "angle", 4: "dihedral"}
"""By the number of atoms."""
STRAIGHT = math.radians(0.5)
"""An angle this near to 0 or 180° has no plane to speak of: coordinates rounded to 0.01 Å tilt a
bond by as much."""
_LEAST_BEND = math.radians(2)  # Any less, and 0.001 Å turns a dihedral by degrees.


def measure(points: Sequence[Vector]) -> float:
    """The distance, the angle at the middle point (0 to π), or the dihedral (−π to π)."""
    if len(points) == 2:
        return math.dist(*points)
    if len(points) == 3:
        u, v = _arms(points)
        return math.atan2(math.hypot(*cross(u, v)), dot(u, v))
    a, b, c = map(minus, points[1:], points)
    p, q = cross(a, b), cross(b, c)
    return math.atan2(math.hypot(*b) * dot(a, q), dot(p, q))


def slopes(points: Sequence[Vector]) -> list[Vector]:
    """The derivative of `measure` by each point: a row of Wilson's B matrix."""
    if len(points) == 2:
        along = unit(minus(points[1], points[0]))
        return [times(-1, along), along]
    if len(points) == 3:
        return bend_slopes(points, bend_axes(points)[0])
    a, b, c = map(minus, points[1:], points)
    p, q, length = cross(a, b), cross(b, c), math.hypot(*b)
    first, last = times(-length / dot(p, p), p), times(length / dot(q, q), q)
    shared = minus(times(dot(c, b) / length**2, last), times(dot(a, b) / length**2, first))
    return [first, minus(shared, first), times(-1, plus(shared, last)), last]


def bend_axes(points: Sequence[Vector], straight: float = STRAIGHT) -> list[Vector]:
    """The normal of an angle's plane; then, if the angle is straight, a second axis to bend about.

    Turning the last point about the first axis opens the angle.
    """
    u, v = map(unit, _arms(points))
    normal = cross(u, v)
    sine = math.hypot(*normal)
    if sine > math.sin(straight):
        return [unit(normal)]
    if sine < 1e-12:  # in a row to rounding, so that any plane will do
        x, y, z = (float(axis == min(range(3), key=lambda k: abs(u[k]))) for axis in range(3))
        normal = cross(u, (x, y, z))
    second = unit(cross(u, normal))
    return [cross(second, u), second]


def bend_slopes(points: Sequence[Vector], axis: Vector) -> list[Vector]:
    """The derivative by each of three points of the turn about `axis` from one arm to the other."""
    u, v = _arms(points)
    first, last = times(1 / dot(u, u), cross(u, axis)), times(1 / dot(v, v), cross(axis, v))
    return [first, times(-1, plus(first, last)), last]


def why_undefined(chain: Sequence[int], positions: Sequence[Vector]) -> str:
    """Why these atoms have no distance, angle or dihedral; empty if they have one."""
    if (highest := max(chain)) >= len(positions):
        return f"there is no atom {highest}; the atoms are counted from 0 to {len(positions) - 1}"
    for row in (chain[:3], chain[1:]) if len(chain) == 4 else ():
        if math.sin(measure([positions[atom] for atom in row])) < math.sin(_LEAST_BEND):
            return (
                f"{describe(chain)} is not defined, since atoms {', '.join(map(str, row))} are "
                f"within {math.degrees(_LEAST_BEND):g}° of a straight line; name atoms off that "
                "line, which need not be bonded"
            )
    return ""


def describe(chain: Sequence[int]) -> str:
    """Such as "the angle 1-0-2"."""
    return f"the {KINDS[len(chain)]} {'-'.join(map(str, chain))}"


def _arms(points: Sequence[Vector]) -> tuple[Vector, Vector]:
    return minus(points[0], points[1]), minus(points[2], points[1])


def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


def unit(a: Vector) -> Vector:
    return times(1 / math.hypot(*a), a)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
