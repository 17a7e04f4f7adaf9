"""When the iteration has converged, how exact its eigenstates need to be, and how boldly to mix."""

from collections.abc import Callable

_PATIENCE = 8
_EIGENSOLVER_STEPS = 5


class Steering:
    """For one basis. Residuals are compared as squares, which are energies in hartree."""

    def __init__(self, tolerance: float, expected: float, note: Callable[[str], None]) -> None:
        """`expected`: about what the first residual will be."""
        self._tolerance, self._note = tolerance, note
        self._least, self._best, self._energy = expected, float("inf"), float("inf")
        self._stalled, self._caution = 0, 1.0

    def eigensolver_goal(self) -> tuple[float, int]:
        """The eigenstates' error, well below what the next residual will be, and the most steps."""
        error = max(1e-3 * self._least, 0.01 * self._tolerance)
        return error * self._caution**2, round(_EIGENSOLVER_STEPS / self._caution)

    def converged(self, energy: float, square: float, unsolved: float) -> bool:
        """Whether the residual, the eigenstates' error and the change of energy are all small."""
        self._stalled = 0 if square < 0.7 * self._best else self._stalled + 1
        self._least = self._best = min(square, self._best)
        change, self._energy = abs(energy - self._energy), energy
        # The energy's error is a fraction of the square: a small one where the response is strong.
        return square < self._tolerance and min(change, square) + unsolved < self._tolerance / 3

    def damping(self, gap: float, probing: bool) -> float:
        """A small gap means a strong response. A step without history only has to probe it."""
        share = self._caution * (0.45 + 0.25 * min(gap / 0.15, 1))
        return share * (0.5 if probing else 1)

    def gives_up_history(self) -> bool:
        """Whether the iteration has stalled; if so it goes on more gently."""
        if self._stalled < _PATIENCE:
            return False
        self._caution, self._best, self._stalled = max(0.6 * self._caution, 0.2), float("inf"), 0
        self._note("The iteration has stalled: mixing afresh, and more gently.")
        return True
