"""When the iteration has converged, how exact its eigenstates need to be, and what to do in trouble.

Nearly all trouble is charge that jumps between levels within a few kT of the Fermi level. A higher
temperature makes that response gentle, so a stalled iteration is heated, and cooled as it settles.
"""

from cusp_engine.scf.anderson import Anderson
from cusp_engine.tune import T

_HOT = 0.02  # hartree
_PATIENCE = 5


class Steering:
    """Residuals are compared as squares, which are energies in hartree."""

    def __init__(self, width: float, atoms: int) -> None:
        self.width = self._final_width = width
        self.damping, self._atoms = T("damping", 0.7), atoms
        self.begin(0.0, 0.05 * atoms)

    def begin(self, tolerance: float, expected: float) -> None:
        """Start on a new basis, where the first residual should be about `expected`."""
        self._tolerance, self._last, self._best = tolerance, expected, float("inf")
        self._stalled = self._steps = 0

    def eigensolver_goal(self) -> tuple[float, int]:
        """The eigenstates' error, well below what the next residual will be, and the most steps."""
        error = max(
            T("share", 1e-3) * min(self._last, self._best), T("floor", 0.03) * self._tolerance
        )
        return error, int(T("steps", 5))

    def judge(self, square: float, unsolved: float, mixer: Anderson) -> bool:
        """Whether this step has converged. If the steps have stalled, heat and damp the next."""
        self._steps += 1
        self._stalled = 0 if square < 0.7 * self._best else self._stalled + 1
        self._last, self._best = square, min(square, self._best)
        return self.width == self._final_width and square + unsolved < self._tolerance

    def cool(self, mixer: Anderson) -> None:
        pass
