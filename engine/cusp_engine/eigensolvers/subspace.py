"""What both eigensolvers share. Orbitals are (bands, own rows) in orthonormal coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from cusp_engine import kernels
from cusp_engine.kernels.records import padded
from cusp_engine.parallel.team import Team
from cusp_engine.support.arrays import Flags, Integers, Reals

_DEGENERATE = 1e-7  # In hartree: bands this close are mixed by rounding alone.
# The preconditioner is 1 / (T + shift). A band's tail decays as if the shift were -value, but its
# bulk lies where the potential is deep; the values are empirical, and change only the steps taken.
_SHIFT_SLOPE, _LEAST_SHIFT = 0.7, 0.2
_MANY_BANDS, _MANY_VECTORS = 256, 24  # With fewer, converting to single precision does not pay.


class Operator(Protocol):
    """A symmetric operator, and the own rows' diagonal of its kinetic part."""

    team: Team
    kinetic: Reals

    def __call__(self, orbitals: Reals, out: Reals | None = None) -> Reals: ...


@dataclass
class Spectrum:
    """Ritz pairs in ascending order; `errors` estimates by how much each value is too high."""

    orbitals: Reals
    images: Reals
    values: Reals
    errors: Reals


@dataclass(frozen=True)
class Goal:
    """Iterate until the sum of weight * error is below `error`, or for at most `steps`."""

    weigh: Callable[[Reals], Reals]
    """The bands' weights, from their energies."""
    error: float
    steps: int

    def unfinished(self, values: Reals, errors: Reals, among: Integers | None = None) -> Flags:
        """The bands that need work; those of a degenerate level share their fate."""
        among = np.arange(len(values)) if among is None else among
        levels = np.concatenate([[0], np.cumsum(np.diff(values[among]) > _DEGENERATE)])
        weighted = (self.weigh(np.sort(values - 2 * errors)) * errors)[among]
        weighted = (np.bincount(levels, weighted) / np.bincount(levels))[levels]
        ascending, allowed = np.sort(weighted), self.error * len(among) / len(values)
        if ascending.sum() <= allowed:
            return np.zeros(len(among), bool)
        # Operators work on whole vectors of bands, so that a few more come free.
        finished = len(among) - padded(int(np.sum(np.cumsum(ascending) > allowed / 2)))
        limit = min(ascending[finished - 1], allowed / 2) if finished > 0 else 0.0
        return np.asarray(weighted > max(limit, 1e-6 * allowed, 1e-20))


class Eigensolver(Protocol):
    """`bound` of the spectrum and `degree` of the filter are Chebyshev's, once it has run."""

    @property
    def name(self) -> Literal["chebyshev", "preconditioned"]: ...

    @property
    def bound(self) -> float | None: ...

    @property
    def degree(self) -> int | None: ...

    def improve(self, operator: Operator, spectrum: Spectrum, whole: Reals, goal: Goal) -> Spectrum:
        """`whole` ends in the spectrum's orbitals; those before them stay as they are."""


def lowest(
    hamiltonian: Reals, overlap: Reals, count: int, least: float = 1e-11
) -> tuple[Reals, Reals]:
    """The lowest generalised eigenvalues and (count, size) vectors.

    A unit vector with less than `least` of its square outside the others is dropped.
    """
    squares = np.diag(overlap)
    scales = (squares > 1e-60) / np.sqrt(np.maximum(squares, 1e-60))
    weights, vectors = np.linalg.eigh(overlap * np.outer(scales, scales))
    basis = scales[:, None] * vectors[:, weights > least] / np.sqrt(weights[weights > least])
    values, vectors = np.linalg.eigh(basis.T @ (hamiltonian + hamiltonian.T) @ basis / 2)
    return values[:count], np.ascontiguousarray((basis @ vectors[:, :count]).T)


def rotate(matrix: Reals, orbitals: Reals) -> Reals:
    """matrix @ orbitals, written over the first orbitals."""
    step = max(2048, 2**17 // len(orbitals))
    for first in range(0, orbitals.shape[1], step):
        part = orbitals[:, first : first + step]
        part[: len(matrix)] = matrix @ part
    return orbitals[: len(matrix)]


def project_out(team: Team, vectors: Reals, basis: Reals) -> None:
    """Remove from `vectors` their part along the orthonormal `basis`."""
    overlaps, step = team.sum(vectors @ basis.T), max(2048, 2**17 // len(vectors))
    for first in range(0, vectors.shape[1] if len(basis) else 0, step):
        vectors[:, first : first + step] -= overlaps @ basis[:, first : first + step]


def project_out_roughly(team: Team, vectors: Reals, basis: Reals) -> None:
    """The same to seven digits, which is enough for corrections and residuals."""
    if len(basis) < _MANY_BANDS or len(vectors) < _MANY_VECTORS:
        return project_out(team, vectors, basis)
    parts = [np.s_[:, first : first + 2048] for first in range(0, vectors.shape[1], 2048)]
    overlaps = np.zeros((len(vectors), len(basis)))
    for part in parts:
        overlaps += vectors[part].astype(np.float32) @ basis[part].astype(np.float32).T
    single = team.sum(overlaps).astype(np.float32)
    for part in parts:
        vectors[part] -= single @ basis[part].astype(np.float32)


def products(team: Team, left: Reals, images: Reals, orbitals: Reals) -> Reals:
    """The rows of the Hamiltonian's matrix and of the overlap that belong to `left`."""
    return team.sum(np.array([left @ images.T, left @ orbitals.T]))


def rayleigh_ritz(operator: Operator, orbitals: Reals, images: Reals, count: int) -> Spectrum:
    """The lowest `count` Ritz pairs in the span of `orbitals`, written over them."""
    team = operator.team
    matrices = products(team, orbitals, images, orbitals)
    values, turn = team.agree(lambda: lowest(matrices[0], matrices[1], count), len(orbitals))
    orbitals, images = rotate(turn, orbitals), rotate(turn, images)
    errors = corrections(operator, orbitals, images, values, np.arange(len(values)))
    return Spectrum(orbitals, images, values, errors)


def corrections(
    operator: Operator,
    orbitals: Reals,
    images: Reals,
    values: Reals,
    chosen: Integers,
    out: Reals | None = None,
) -> Reals:
    """Put (T + shift)^-1 residual of the chosen bands into `out`; return their errors."""
    errors, shifts = np.empty(len(chosen)), _SHIFT_SLOPE * np.abs(values) + _LEAST_SHIFT
    out = np.empty((1, orbitals.shape[1])) if out is None else out
    kernels.run(
        "precondition", orbitals, images, chosen, values, shifts, operator.kinetic, out, errors
    )
    return operator.team.sum(errors)
