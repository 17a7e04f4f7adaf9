"""A molecule with one distance, angle or dihedral set to a value."""

import math
from collections.abc import Collection

from cusp_schema import coordinates
from cusp_schema.coordinates import cross, dot, minus, plus, times, unit
from cusp_schema.holding import same_coordinate
from cusp_schema.job import Job
from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule, Vector
from cusp_schema.periodic_table import COVALENT_RADII
from cusp_schema.study import Scan

_BONDED = 1.3
"""Atoms are bonded within this multiple of the sum of their covalent radii."""
_IN_ANGSTROM = {"angstrom": 1.0, "bohr": ANGSTROM_PER_BOHR}
_UNCHANGED = 1e-7  # in the molecule's units or radians; far above rounding


class Scanner:
    """Shifts one part of a molecule rigidly along a bond, or turns it about an axis."""

    def __init__(self, molecule: Molecule, scan: Scan) -> None:
        """Raises ValueError if the molecule has no such coordinate, or no part that sets it."""
        self._molecule, self._scan, positions = molecule, scan, molecule.positions
        if reason := coordinates.why_undefined(scan.atoms, positions) or (
            coordinates.why_undefined([max(scan.moving or [0])], positions)
        ):
            raise ValueError(f"scan: {reason}")
        if scan.moving is None:
            chain, self._moving = _choose_part(molecule, scan.atoms)
        else:
            chain, self._moving = scan.atoms, {scan.atoms[-1], *scan.moving}
        self._points = [positions[atom] for atom in chain]

    def positions(self, value: float) -> list[Vector]:
        """In the molecule's own units, for a value in the scan's."""
        return [
            self._moved(position, value) if atom in self._moving else position
            for atom, position in enumerate(self._molecule.positions)
        ]

    def holding(self, job: Job) -> Job:
        """A point's job, which holds the scanned coordinate if it relaxes. Raises ValueError."""
        if job.task in ("energy", "forces"):
            return job
        scanned = list(self._scan.atoms)
        others = [chain for chain in job.relax.hold if not same_coordinate(chain, scanned)]
        for chain in others:
            before, after = (
                coordinates.measure([molecule.positions[atom] for atom in chain])
                for molecule in (self._molecule, job.molecule)
            )
            change = math.remainder(after - before, math.tau) if len(chain) > 2 else after - before
            if abs(change) > _UNCHANGED:
                raise ValueError(
                    f"scan: it changes {coordinates.describe(chain)}, which relax.hold is to "
                    "keep; drop that hold, or name other atoms as the scan's `moving`"
                )
        if set(scanned) <= set(job.relax.fixed):
            return job
        relax = dict(job.relax) | {"hold": [scanned, *others]}
        return Job.model_validate(dict(job) | {"relax": relax})

    def _moved(self, position: Vector, value: float) -> Vector:
        points = self._points
        present = coordinates.measure(points)
        if len(points) == 2:
            length = value * _IN_ANGSTROM[self._scan.units] / _IN_ANGSTROM[self._molecule.units]
            return plus(position, times(length / present - 1, minus(points[1], points[0])))
        if len(points) == 3:
            axis = coordinates.bend_axes(points)[0]
        else:
            axis = unit(minus(points[2], points[1]))
        arm, angle = minus(position, points[1]), math.radians(value) - present
        along = times(dot(arm, axis), axis)
        turned = plus(
            times(math.cos(angle), minus(arm, along)), times(math.sin(angle), cross(axis, arm))
        )
        return plus(points[1], plus(along, turned))


def _choose_part(molecule: Molecule, chain: tuple[int, ...]) -> tuple[tuple[int, ...], set[int]]:
    """The atoms that move, and the chain read so that they are at its end."""
    if len(chain) == 2:
        side, ties = _branch(molecule, chain[1], chain[:1])
        return chain, side if ties <= {(chain[1], chain[0])} else {chain[1]}
    if len(chain) == 4:
        side, ties = _branch(molecule, chain[2], chain[1:2])
        if len(ties) <= 1 and chain[3] in side and chain[0] not in side:
            return chain, side
    for order in (chain, chain[::-1]):
        side, ties = _branch(molecule, order[-1], order[:-1])
        if len(ties) <= 1:
            return order, side
    raise ValueError(
        f"scan: {coordinates.describe(chain)} lies in a ring, so no side of it can turn alone; "
        "name the atoms that turn with the last one as the scan's `moving`"
    )


def _branch(
    molecule: Molecule, start: int, anchors: Collection[int]
) -> tuple[set[int], set[tuple[int, int]]]:
    """The atoms joined to one other than through the anchors, and their bonds to the anchors."""
    reach = _BONDED / _IN_ANGSTROM[molecule.units]
    radii = [reach * COVALENT_RADII[symbol] for symbol in molecule.species]
    positions = molecule.positions
    side, pending, ties = {start}, [start], set()
    while pending:
        atom = pending.pop()
        for other, position in enumerate(positions):
            if other in side or math.dist(positions[atom], position) >= radii[atom] + radii[other]:
                continue
            if other in anchors:
                ties.add((atom, other))
            else:
                side.add(other)
                pending.append(other)
    return side, ties
