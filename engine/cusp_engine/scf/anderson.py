"""Anderson's mixing, doi:10.1145/321296.321305."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals

_DEPTH = 16  # Steps remembered; each takes the memory of one density.
_RIDGE = 1e-6  # On the scaled Gram matrix: above the rounding of single precision.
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

    def products(self, one: Mixed, others: Sequence[Mixed]) -> Reals:
        """The inner products of one change with several."""
        spins = one.spins[:, 0]
        dual = (one.coulomb + len(spins) * self._kernel * spins) * self._weights
        own = np.array([np.einsum("sx,sx->", dual, other.spins[:, 0]) for other in others])
        return np.asarray(self._team.sum(own) + [one.restrained @ o.restrained for o in others])


class Anderson:
    """The next input is x + damping r, less the earlier changes that best cancel the residual r.

    Only changes between steps are kept, so single precision costs the solution nothing.
    """

    def __init__(self, metric: Metric) -> None:
        self._metric = metric
        self.restart()

    @property
    def fresh(self) -> bool:
        return self._last is None

    def restart(self) -> None:
        """Forget the earlier steps."""
        self._last: tuple[Mixed, Mixed] | None = None
        self._inputs: list[Mixed] = []
        self._residuals: list[Mixed] = []
        self._gram = np.zeros((0, 0))

    def square(self, residual: Mixed) -> float:
        """In hartree."""
        return abs(float(self._metric.products(residual, [residual])[0]))

    def mix(self, current: Mixed, residual: Mixed, damping: float) -> Mixed:
        products = self._metric.products
        if self._last is not None:
            self._inputs = [*self._inputs[1 - _DEPTH :], _change(current, self._last[0])]
            self._residuals = [*self._residuals[1 - _DEPTH :], _change(residual, self._last[1])]
            self._gram = np.pad(self._gram[1 - _DEPTH :, 1 - _DEPTH :], (0, 1))
            self._gram[-1] = self._gram[:, -1] = products(self._residuals[-1], self._residuals)
        self._last = current, residual
        following = Mixed(*(x + damping * r for x, r in zip(current, residual, strict=True)))
        if self._inputs:
            scales = 1 / np.sqrt(np.abs(np.diag(self._gram)) + 1e-300)
            steady = self._gram * np.outer(scales, scales) + _RIDGE * np.eye(len(scales))
            shares = scales * np.linalg.solve(steady, scales * products(residual, self._residuals))
            for share, moved, changed in zip(
                shares.tolist(), self._inputs, self._residuals, strict=True
            ):
                for part, x, r in zip(following, moved, changed, strict=True):
                    part -= share * (x + damping * r)
        return following


def _change(new: Mixed, old: Mixed) -> Mixed:
    return Mixed(*(cast(Reals, part.astype(np.float32)) for part in new - old))
