"""What a relaxation may not change: fixed atoms, held coordinates, and the place of the whole.

A step is taken in the tangent space of the held coordinates, and Newton's method then puts them
back. Positions and forces are (atoms, 3), in atomic units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.support.arrays import Flags, Reals
from cusp_engine.support.errors import CalculationError
from cusp_schema import coordinates
from cusp_schema.job import Job
from cusp_schema.molecule import Vector

_HELD_TO = 1e-10  # bohr or radians
_NEWTON_STEPS = 50
_RANK = 1e-3  # Singular values below this share are rounding, or a straight molecule's own turn.


@dataclass(frozen=True)
class Held:
    """A distance, angle or dihedral, and its value in bohr or radians."""

    chain: tuple[int, ...]
    value: float

    def equations(self, positions: Reals) -> list[tuple[float, Reals]]:
        """How far the coordinate is off, and the slope of that, (atoms, 3).

        A straight angle can bend in two directions, so it has a second equation.
        """
        points = points_of(positions, self.chain)
        excess = coordinates.measure(points) - self.value
        if len(points) == 4:
            excess = math.remainder(excess, math.tau)
            if coordinates.why_undefined(range(4), points):
                raise CalculationError(
                    f"three atoms of {coordinates.describe(self.chain)} have come into a line, "
                    "where it cannot be held; hold their angle too, or another dihedral"
                )
        ways = [coordinates.slopes(points)]
        if len(points) == 3 and math.sin(self.value) <= math.sin(coordinates.STRAIGHT):
            axes = coordinates.bend_axes(points, straight=math.pi / 2)
            ways = [coordinates.bend_slopes(points, axis) for axis in axes]
        rows = np.zeros((len(ways), *positions.shape))
        rows[:, self.chain] = ways
        return list(zip([excess, 0.0], rows, strict=False))


@dataclass(frozen=True)
class Constraints:
    """Which atoms may move, and which coordinates keep their values."""

    free: Flags
    held: tuple[Held, ...] = ()
    field: Vector | None = None
    """The electric field, which a symmetry has to keep as well."""

    @classmethod
    def from_job(cls, job: Job) -> Self:
        """From the job as it was submitted, at its starting geometry."""
        start = job.molecule.positions_bohr
        held = (
            Held(tuple(chain), coordinates.measure([start[atom] for atom in chain]))
            for chain in job.relax.hold
        )
        return cls(~np.isin(np.arange(len(start)), job.relax.fixed), tuple(held), job.field)

    def forbidden(self, positions: Reals) -> Reals:
        """Orthonormal columns (3 atoms, k): how the free atoms may not move, to first order."""
        rigid = _rigid_motions(positions, self.free)
        if not self.held:
            return rigid
        slopes = self._equations(positions)[1]
        return _span(np.hstack([rigid, slopes.T / np.linalg.norm(slopes, axis=1)]))

    def project(self, positions: Reals, vectors: Reals) -> Reals:
        """The part of forces or displacements (..., atoms, 3) along which the atoms may move."""
        forbidden = self.forbidden(positions)
        flat = (vectors * self.free[:, None]).reshape(-1, positions.size)
        allowed = (flat - flat @ forbidden @ forbidden.T).reshape(vectors.shape)
        return np.asarray(allowed * self.free[:, None])

    def restore(self, positions: Reals, compliance: Reals) -> Reals:
        """Put the held coordinates back, at the least cost in a model whose inverse Hessian is
        `compliance`, (3 atoms, 3 atoms) and zero for fixed atoms."""
        if not self.held:
            return positions
        for _ in range(_NEWTON_STEPS):
            excess, slopes = self._equations(positions)
            if np.abs(excess).max() < _HELD_TO:
                return positions
            ways = compliance @ slopes.T
            multipliers = np.linalg.lstsq(slopes @ ways, excess, rcond=None)[0]
            positions = positions - (ways @ multipliers).reshape(-1, 3)
        raise CalculationError(
            "the coordinates of relax.hold have come to contradict each other; hold fewer of them"
        )

    def _equations(self, positions: Reals) -> tuple[Reals, Reals]:
        """(equations,) and (equations, 3 atoms)."""
        pairs = [pair for held in self.held for pair in held.equations(positions)]
        slopes = [(slope * self.free[:, None]).ravel() for _, slope in pairs]
        return np.array([excess for excess, _ in pairs]), np.array(slopes)


def points_of(positions: Reals, chain: Sequence[int]) -> list[Vector]:
    """Some atoms' positions, as `cusp_schema.coordinates` takes them."""
    return [(x, y, z) for x, y, z in positions[list(chain)].tolist()]


def _rigid_motions(positions: Reals, free: Flags) -> Reals:
    """Orthonormal columns (3 atoms, up to 6): the shifts and turns that leave fixed atoms still."""
    arms = positions - positions.mean(axis=0)
    rigid = np.array([m for e in np.eye(3) for m in (e + 0 * arms, np.cross(e, arms))])
    held = rigid[:, ~free].reshape(6, -1)
    sizes, mixtures = np.linalg.eigh(held @ held.T)
    return _span(rigid.reshape(6, -1).T @ mixtures[:, sizes < 1e-9])


def _span(columns: Reals) -> Reals:
    basis, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, lengths > _RANK * lengths.max(initial=1)])
