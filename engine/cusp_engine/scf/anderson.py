"""Anderson's mixing, doi:10.1145/321296.321305."""

from collections.abc import Callable

import numpy as np

from cusp_engine.scf.history import History, Metric, Mixed
from cusp_engine.scf.mixer import Slope

_DEPTH = 16  # Steps remembered; each takes the memory of one density.
_RIDGE = 1e-6  # On the scaled Gram matrix: above the rounding of single precision.


class Anderson:
    """The next input is x + damping r, less the earlier changes that best cancel the residual r.

    It finds the nearest stationary state, which keeps the symmetry of the start.
    """

    descended, expected_gain = False, 0.0  # It does not look at the energy.

    def __init__(self, metric: Metric) -> None:
        self._metric, self._history = metric, History(metric, _DEPTH)

    @property
    def fresh(self) -> bool:
        return self._history.last is None

    def restart(self) -> None:
        self._history = History(self._metric, _DEPTH)

    def mix(
        self, current: Mixed, residual: Mixed, damping: float, slope: Callable[[], Slope]
    ) -> Mixed:
        history = self._history
        history.add(current, residual)
        scales = 1 / np.sqrt(np.abs(np.diag(history.gram)) + 1e-300)
        steady = history.gram * np.outer(scales, scales) + _RIDGE * np.eye(len(scales))
        products = self._metric.products(residual, history.residuals)
        return history.extrapolate(scales * np.linalg.solve(steady, scales * products), damping)
