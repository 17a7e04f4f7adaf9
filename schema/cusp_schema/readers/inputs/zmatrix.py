"""Internal coordinates to positions."""

import math

from cusp_schema.readers.frame import Line, Point


def place(anchors: list[Point], values: list[float], line: Line, first_bond: Point) -> Point:
    """The position at a distance, angle and dihedral (radians) from up to three anchors.

    The second atom lies along `first_bond`, and the third towards x or, if that is taken, y.
    """
    distance, angle, dihedral = (*values, 0.0, 0.0)[:3]
    if distance <= 0:
        raise line.error("a bond length must be positive")
    origin = anchors[0]
    if len(anchors) == 1:
        return _sum((1, origin), (distance, first_bond))
    axis = _unit(_sum((1, anchors[1]), (-1, origin)))
    if axis is None:
        raise line.error("the atoms that define this angle coincide")
    if len(anchors) == 2:
        side = _across((1, 0, 0), axis) or _across((0, 1, 0), axis)
    else:
        side = _across(_sum((1, anchors[2]), (-1, anchors[1])), axis)
    if side is None:
        if abs(math.sin(angle)) > 1e-6:
            raise line.error(
                "the three atoms that define this dihedral lie on a line; use a dummy atom X"
            )
        side = (0, 0, 0)
    height = distance * math.sin(angle)
    return _sum(
        (1, origin),
        (distance * math.cos(angle), axis),
        (height * math.cos(dihedral), side),
        (height * math.sin(dihedral), _cross(side, axis)),
    )


def _sum(*terms: tuple[float, Point]) -> Point:
    x, y, z = (sum(weight * point[k] for weight, point in terms) for k in range(3))
    return x, y, z


def _cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _unit(vector: Point) -> Point | None:
    length = math.hypot(*vector)
    return _sum((1 / length, vector)) if length > 1e-6 else None


def _across(vector: Point, axis: Point) -> Point | None:
    """The direction of the part of `vector` that is at right angles to the unit `axis`."""
    return _unit(_cross(_cross(axis, vector), axis))
