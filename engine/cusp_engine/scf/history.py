"""What the mixers share: the vectors that they mix, their metric, and the earlier steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals

_EXCHANGE_KERNEL = 0.33  # |d v_x / d rho| rho^(2/3) = (3 / pi)^(1/3) / 3
_THINNEST = 1e-3  # In electrons / bohr^3; keeps that kernel finite in the vacuum.


@dataclass(frozen=True)
class Mixed:
    """What is mixed: a Density's arrays, and the restraints' numbers, which every rank holds."""

    spins: Reals
    coulomb: Reals
    restrained: Reals

    @classmethod
    def of(cls, density: Density, restrained: Reals) -> Self:
        return cls(density.spins, density.coulomb, restrained)

    @property
    def density(self) -> Density:
        return Density(self.spins, self.coulomb)

    def __iter__(self) -> Iterator[Reals]:
        return iter((self.spins, self.coulomb, self.restrained))

    def __sub__(self, other: "Mixed") -> "Mixed":
        return Mixed(*(a - b for a, b in zip(self, other, strict=True)))


class Metric:
    """Coulomb plus exchange energy, in which the square of a change of density is an energy."""

    def __init__(self, basis: Discretisation) -> None:
        self._team, self._weights = basis.quadrature.team, basis.quadrature.weights
        self._kernel = _EXCHANGE_KERNEL / np.cbrt(basis.atoms.density[0] + _THINNEST) ** 2

    def square(self, change: Mixed) -> float:
        """In hartree."""
        return abs(float(self.products(change, [change])[0]))

    def products(self, one: Mixed, others: Sequence[Mixed]) -> Reals:
        """The inner products of one change with several."""
        spins = one.spins[:, 0]
        dual = (one.coulomb + len(spins) * self._kernel * spins) * self._weights
        own = np.array([np.einsum("sx,sx->", dual, other.spins[:, 0]) for other in others])
        return np.asarray(self._team.sum(own) + [one.restrained @ o.restrained for o in others])


class History:
    """The changes of input and residual from each step to the next, the oldest first.

    Since they are only changes, single precision costs the solution nothing.
    """

    def __init__(self, metric: Metric, depth: int) -> None:
        self._metric, self._kept = metric, slice(1 - depth, None)
        self.last: tuple[Mixed, Mixed] | None = None
        self.inputs: list[Mixed] = []
        self.residuals: list[Mixed] = []
        self.gram = np.zeros((0, 0))
        """Of the residuals' changes."""

    def add(self, current: Mixed, residual: Mixed) -> None:
        if self.last is not None:
            self.inputs = [*self.inputs[self._kept], _change(current, self.last[0])]
            self.residuals = [*self.residuals[self._kept], _change(residual, self.last[1])]
            row = self._metric.products(self.residuals[-1], self.residuals)
            self.gram = bordered(self.gram, row)
        self.last = current, residual

    def extrapolate(self, shares: Reals, damping: float) -> Mixed:
        """x + damping r, at the last step less those shares of the changes."""
        assert self.last is not None
        following = Mixed(*(x + damping * r for x, r in zip(*self.last, strict=True)))
        for share, moved, changed in zip(shares.tolist(), self.inputs, self.residuals, strict=True):
            for part, x, r in zip(following, moved, changed, strict=True):
                part -= share * (x + damping * r)
        return following


def bordered(matrix: Reals, row: Reals) -> Reals:
    """The symmetric matrix with a new last row, less its first ones if that row is short."""
    first = len(matrix) + 1 - len(row)
    larger = np.pad(matrix[first:, first:], (0, 1))
    larger[-1] = larger[:, -1] = row
    return larger


def _change(new: Mixed, old: Mixed) -> Mixed:
    return Mixed(*(cast(Reals, part.astype(np.float32)) for part in new - old))
