"""Anderson's mixing, doi:10.1145/321296.321305."""

from collections.abc import Callable

import numpy as np

from cusp_engine.arrays import Reals
from cusp_engine.parallel.team import Team

_DEPTH = 16


class Anderson:
    """The next input is x + damping r, less the earlier changes that best cancel the residual r.

    `dual` gives the vector whose dot product with a residual is the metric's. Only changes between
    steps are kept, so single precision costs the solution nothing.
    """

    def __init__(self, team: Team, dual: Callable[[Reals], Reals], damping: float) -> None:
        self._team, self._dual, self.damping = team, dual, damping
        self.restart()

    def restart(self) -> None:
        """Forget the history."""
        self._last: tuple[Reals, Reals] | None = None
        self._changes: list[np.ndarray] = []
        self._gram = np.zeros((0, 0))

    def mix(self, current: Reals, residual: Reals) -> Reals:
        following = current + self.damping * residual
        if self._last is not None:
            change = np.empty((2, *current.shape), np.float32)
            np.subtract(current, self._last[0], out=change[0])
            np.subtract(residual, self._last[1], out=change[1])
            self._changes = [*self._changes[1 - _DEPTH :], change]
            duals = np.array([self._dual(change[1]).ravel(), self._dual(residual).ravel()])
            products = self._team.sum(np.array([duals @ c[1].ravel() for c in self._changes]))
            self._gram = np.pad(self._gram[1 - _DEPTH :, 1 - _DEPTH :], (0, 1))
            self._gram[-1] = self._gram[:, -1] = products[:, 0]
            scales = 1 / np.sqrt(np.diag(self._gram) + 1e-300)
            steady = self._gram * np.outer(scales, scales) + 1e-6 * np.eye(len(scales))
            shares = scales * np.linalg.solve(steady, scales * products[:, 1])
            for share, change in zip(shares, self._changes, strict=True):
                factors = np.array([share, share * self.damping], np.float32)
                following -= (factors @ change.reshape(2, -1)).reshape(current.shape)
        self._last = current, residual
        return following
