"""The atoms that a point group makes of the unique ones, with the axes where NWChem has them."""

import math
import re
from collections.abc import Callable

from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers.frame import Frame, Line, Point, quote

Operation = Callable[[Point], Point]
_SAME = 0.02  # Images nearer than this, in the file's units, are one atom.
# In degrees from x: a vertical mirror of Cnv, or a twofold axis of Dn, Dnh and Dnd. Found by
# giving NWChem 7.3 one atom in a general position.
_AZIMUTHS = {
    **dict.fromkeys(("c2v", "c4v", "c5v", "d2", "d4", "d2h", "d4h", "d8h", "d2d", "d5d"), 0.0),
    **dict.fromkeys(("c3v", "c6v", "d3", "d6", "d3h", "d6h", "d3d", "d6d"), 45.0),
    **{"d5": 90.0, "d5h": 90.0, "d4d": 22.5},
}
_GOLDEN = (1 + math.sqrt(5)) / 2


def complete(frame: Frame, group: str, line: Line) -> None:
    """Put each atom's missing images after it."""
    generators = _generators(group.lower())
    if generators is None:
        raise line.error(f"the point group {quote(group)} is not known; list all atoms, without it")
    if not generators:
        return
    known: dict[tuple[int, ...], list[Point]] = {}

    def is_new(point: Point) -> bool:
        # Each is filed under every cell that it is near, so that one look finds it.
        if any(math.dist(point, other) < _SAME for other in known.get(_cell(point), ())):
            return False
        shifts = (-_SAME, _SAME)
        x, y, z = point
        for cell in {_cell((x + a, y + b, z + c)) for a in shifts for b in shifts for c in shifts}:
            known.setdefault(cell, []).append(point)
        return True

    given = list(zip(frame.species, frame.positions, strict=True))
    if not all(abs(value) < 1e9 for point in frame.positions for value in point):
        return  # Validation refuses these.
    for _, point in given:
        is_new(point)
    frame.species, frame.positions = [], []
    for symbol, point in given:
        orbit = [point]
        for member in orbit:
            orbit += filter(is_new, [operation(member) for operation in generators])
        frame.species += [symbol] * len(orbit)
        frame.positions += orbit
        if len(frame.species) > MAX_ATOMS:
            raise line.error(f"the point group makes more than {MAX_ATOMS:,} atoms, the limit")


def _cell(point: Point) -> tuple[int, ...]:
    return tuple(map(math.floor, point))


def _generators(group: str) -> list[Operation] | None:
    inversion = _turn(2, improper=True)
    tetrahedral: list[Operation] = [_turn(2), lambda p: (p[2], p[0], p[1])]
    icosahedral = [_turn(5), _half_turn((_GOLDEN, 0, 1))]
    special: dict[str, list[Operation]] = {
        "c1": [],
        "cs": [_turn(1, improper=True)],
        "ci": [inversion],
        "t": tetrahedral,
        "th": [*tetrahedral, inversion],
        "td": [*tetrahedral, lambda p: (p[1], p[0], p[2])],
        "o": [*tetrahedral, _turn(4)],
        "oh": [*tetrahedral, _turn(4), inversion],
        "i": icosahedral,
        "ih": [*icosahedral, inversion],
    }
    axial = re.fullmatch(r"c([2-8])h?|s([468])", group)
    if not axial and group not in _AZIMUTHS:
        return special.get(group)
    order = int(group[1])
    generators = [_turn(order, improper=group[0] == "s")]
    if group.endswith("h"):
        generators.append(_turn(1, improper=True))
    if group.endswith("d"):
        generators.append(_turn(2 * order, improper=True))
    if not axial:
        angle = math.radians(_AZIMUTHS[group])
        twofold = _half_turn((math.cos(angle), math.sin(angle), 0))
        mirrored = group.endswith("v")
        generators.append((lambda p: twofold((p[0], p[1], -p[2]))) if mirrored else twofold)
    return generators


def _turn(order: int, *, improper: bool = False) -> Operation:
    """By 360°/order about z; an improper one also reflects in the xy plane."""
    cos, sin = (round(f(2 * math.pi / order), 15) for f in (math.cos, math.sin))
    return lambda p: (cos * p[0] - sin * p[1], sin * p[0] + cos * p[1], -p[2] if improper else p[2])


def _half_turn(axis: Point) -> Operation:
    def operation(point: Point) -> Point:
        scale = 2 * sum(a * p for a, p in zip(axis, point, strict=True)) / math.hypot(*axis) ** 2
        x, y, z = (scale * a - p for a, p in zip(axis, point, strict=True))
        return x, y, z

    return operation
