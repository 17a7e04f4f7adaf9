"""When the iteration has converged, how exact its eigenstates need to be, and how boldly to mix.

The constants are empirical. They change the number of steps, which `benchmarks/run.py molecules
clusters` shows, and not where the iteration ends.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

_EIGENSOLVER_STEPS = 5
_BELOW_RESIDUAL, _BELOW_TOLERANCE = 1e-3, 1e-2  # The eigenstates' error, over those squares.
_BELOW_RESIDUAL_NEARBY = (
    1e-2  # From a nearby solution, no band has to be found or to change places.
)
_ENERGY_SHARE = 1 / 3  # Of the tolerance, for the energy's change and the eigenstates' error.
_METAL_DAMPING, _INSULATOR_DAMPING = 0.45, 0.7
_WIDE_GAP = 0.15  # In hartree: from here on, a molecule is damped as an insulator.
_PROBE = 0.5  # Of the damping, for a step without history.
_PROGRESS, _PATIENCE = 0.7, 8  # The square has to fall to this share within so many steps.
_GENTLER, _GENTLEST = 0.6, 0.2  # What each stall does to the damping, and all together.

# Occupations move by a gradient over the restraint's stiffness, and turn within an open shell far
# more easily than that. So they have many times their own squared residual still to gain.
_CREEP = 20
_MOST_CREEPING = 60  # Steps that wait for it. What is left then stays in the error estimate.


Origin = Literal["afresh", "nearby", "resumed"]
"""Of the first density: the atoms or another rung, another geometry, or a checkpoint."""


class Errors(NamedTuple):
    """What is left after a step, in hartree."""

    square: float  # of the residual
    occupations: float  # the restrained occupations' part of that
    unsolved: float  # what the eigenstates' errors add to the energy
    expected_gain: float  # by the mixer

    @property
    def residual(self) -> float:
        return float(self.square**0.5)

    @property
    def creep(self) -> float:
        """What the occupations would still gain."""
        return _CREEP * self.occupations + self.expected_gain

    @property
    def undone(self) -> float:
        """About how far the energy is from where the iteration would end."""
        return _ENERGY_SHARE * self.square + self.unsolved + self.creep


class Tolerance(NamedTuple):
    """In hartree."""

    square: float  # of the residual
    energy: float  # no less than that; forces need a smaller residual than the energy does
    creep: float  # what the occupations may leave ungained


class Steering:
    """For one basis. Residuals are compared as squares, which are energies in hartree."""

    def __init__(
        self, tolerance: Tolerance, expected: float, origin: Origin, note: Callable[[str], None]
    ) -> None:
        """`expected`: the first residual."""
        self._tolerance, self._origin, self._note = tolerance, origin, note
        self._below = _BELOW_RESIDUAL_NEARBY if origin == "nearby" else _BELOW_RESIDUAL
        self._least, self._best, self._energy = expected, float("inf"), float("inf")
        self._steps, self._stalled, self._caution = 0, 0, 1.0

    def eigensolver_goal(self) -> tuple[float, int]:
        """The eigenstates' error, well below what the next residual will be, and the most steps."""
        error = max(self._below * self._least, _BELOW_TOLERANCE * self._tolerance.square)
        return error * self._caution**2, round(_EIGENSOLVER_STEPS / self._caution)

    def converged(self, energy: float, errors: Errors) -> bool:
        """Whether the residual, the eigenstates' error and the change of energy are all small."""
        change, self._energy = abs(energy - self._energy), energy
        self._steps += 1
        # The energy's error is a fraction of the square: a small one where the response is strong.
        energy_error = min(change, errors.square) + errors.unsolved
        tolerance = self._tolerance
        return (
            errors.square < tolerance.square
            and errors.unsolved < _ENERGY_SHARE * tolerance.square
            and energy_error < _ENERGY_SHARE * tolerance.energy
            and (errors.creep < tolerance.creep or self._steps > _MOST_CREEPING)
        )

    def damping(self, gap: float, probing: bool) -> float:
        """A small gap means a strong response. A step without history only has to probe it."""
        if probing and self._origin == "resumed":  # A job that is stopped often has no other steps.
            return self._caution * _METAL_DAMPING
        share = _METAL_DAMPING + (_INSULATOR_DAMPING - _METAL_DAMPING) * min(gap / _WIDE_GAP, 1)
        return self._caution * share * (_PROBE if probing else 1)

    def gives_up_history(self, square: float, descended: bool) -> bool:
        """Take in a step. Whether the iteration has stalled; if so it goes on more gently."""
        self._stalled = 0 if descended or square < _PROGRESS * self._best else self._stalled + 1
        self._least = self._best = min(square, self._best)
        if self._stalled < _PATIENCE:
            return False
        self._caution = max(_GENTLER * self._caution, _GENTLEST)
        self._best, self._stalled = float("inf"), 0
        self._note("The iteration has stalled: mixing afresh, and more gently.")
        return True
