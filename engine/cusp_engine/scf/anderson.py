"""Anderson's mixing, doi:10.1145/321296.321305."""

from typing import NamedTuple

import numpy as np

from cusp_engine.scf.potential import Metric
from cusp_engine.support.arrays import Reals

_DEPTH = 16


class Vector(NamedTuple):
    """A state at this rank's points, and numbers that all ranks hold, scaled to the metric."""

    state: Reals
    shared: Reals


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
        self._last: tuple[Vector, Vector] | None = None
        self._inputs: list[Vector] = []
        self._residuals: list[Vector] = []
        self._gram = np.zeros((0, 0))

    def products(self, one: Vector, others: list[Vector]) -> Reals:
        products = self._metric.products(one.state, [other.state for other in others])
        return np.asarray(products + [one.shared @ other.shared for other in others])

    def mix(self, current: Vector, residual: Vector, damping: float) -> Vector:
        if self._last is not None:
            self._inputs = [*self._inputs[1 - _DEPTH :], _change(current, self._last[0])]
            self._residuals = [*self._residuals[1 - _DEPTH :], _change(residual, self._last[1])]
            self._gram = np.pad(self._gram[1 - _DEPTH :, 1 - _DEPTH :], (0, 1))
            self._gram[-1] = self._gram[:, -1] = self.products(self._residuals[-1], self._residuals)
        self._last = current, residual
        following = Vector(*(x + damping * r for x, r in zip(current, residual, strict=True)))
        if self._inputs:
            scales = 1 / np.sqrt(np.abs(np.diag(self._gram)) + 1e-300)
            steady = self._gram * np.outer(scales, scales) + 1e-6 * np.eye(len(scales))
            shares = scales * np.linalg.solve(
                steady, scales * self.products(residual, self._residuals)
            )
            for share, moved, changed in zip(
                shares.tolist(), self._inputs, self._residuals, strict=True
            ):
                for part, x, r in zip(following, moved, changed, strict=True):
                    part -= share * (x + damping * r)
        return following


def _change(new: Vector, old: Vector) -> Vector:
    return Vector._make((a - b).astype(np.float32) for a, b in zip(new, old, strict=True))
