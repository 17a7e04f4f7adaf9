"""Which distances, angles and dihedrals a relaxation can hold together."""

import math
from collections.abc import Collection, Sequence
from operator import mul
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from cusp_schema.coordinates import bend_axes, bend_slopes, describe, dot, slopes, why_undefined
from cusp_schema.molecule import MAX_ATOMS, Vector
from cusp_schema.validation import quote, require_number

MAX_HELD = 100
# The sine of the angle between a coordinate's slope and those before it. Below it, holding them
# all amplifies an error a hundredfold.
_DEPENDENT = 0.01

Atom = Annotated[int, Field(ge=0, lt=MAX_ATOMS), BeforeValidator(require_number)]
_Row = dict[int, Vector]


def require_chain(value: Any) -> Any:
    """Refuse what is not a list of 2, 3 or 4 items."""
    if not isinstance(value, list | tuple) or not 2 <= len(value) <= 4:
        raise ValueError(
            f"{quote(value)} is no coordinate; give a list of 2 atoms for a distance, 3 for an "
            "angle or 4 for a dihedral"
        )
    return value


def require_distinct(chain: Sequence[int]) -> Sequence[int]:
    """Refuse a chain that names an atom twice."""
    if len(set(chain)) < len(chain):
        raise ValueError(f"{describe(chain)} names an atom twice; give different atoms")
    return chain


Chain = Annotated[list[Atom], BeforeValidator(require_chain), AfterValidator(require_distinct)]


def same_coordinate(first: Sequence[int], second: Sequence[int]) -> bool:
    """A chain may be read from either end."""
    return list(first) in (list(second), list(reversed(second)))


def check_held(
    chains: Sequence[Sequence[int]], fixed: Collection[int], positions: Sequence[Vector]
) -> None:
    """Raise ValueError unless each coordinate exists and is free to change without its hold."""
    rows: list[_Row] = []
    factor: list[list[float]] = []  # Cholesky's, of the rows' overlaps
    for number, chain in enumerate(chains):
        if reason := why_undefined(chain, positions):
            raise ValueError(f"relax.hold: {reason}")
        if any(same_coordinate(chain, other) for other in chains[:number]):
            raise ValueError(f"relax.hold names {describe(chain)} twice; drop one")
        if all(atom in fixed for atom in chain):
            raise ValueError(
                f"relax.hold: all atoms of {describe(chain)} are in relax.fixed; drop the hold"
            )
        points = [positions[atom] for atom in chain]
        ways = (
            [bend_slopes(points, axis) for axis in bend_axes(points)]
            if len(chain) == 3
            else [slopes(points)]
        )
        for way in ways:
            whole = dict(zip(chain, way, strict=True))
            row = {atom: slope for atom, slope in whole.items() if atom not in fixed}
            shares: list[float] = []
            for other, line in zip(rows, factor, strict=True):
                shares.append((_overlap(row, other) - sum(map(mul, shares, line))) / line[-1])
            own = _overlap(row, row) - sum(map(mul, shares, shares))
            if own < _DEPENDENT**2 * _overlap(whole, whole):
                raise ValueError(
                    f"relax.hold: {describe(chain)} follows from the coordinates before it"
                    f"{' and the fixed atoms' if fixed else ''}; drop it, or one of those"
                )
            rows.append(row)
            factor.append([*shares, math.sqrt(own)])


def _overlap(first: _Row, second: _Row) -> float:
    return sum(dot(slope, second[atom]) for atom, slope in first.items() if atom in second)
