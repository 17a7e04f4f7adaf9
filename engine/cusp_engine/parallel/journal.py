"""What a running calculation tells whoever started it."""

from collections.abc import Callable

from cusp_engine.parallel.team import Team
from cusp_engine.support.timing import Stopwatch
from cusp_schema.protocol import Progress
from cusp_schema.result import GeometryStep, ScfStep


class Journal:
    """Keeps the SCF history, and passes events from the first rank to `listener`."""

    def __init__(self, team: Team, watch: Stopwatch, listener: Callable[[Progress], None]) -> None:
        self.team, self.watch = team, watch
        self.history: list[ScfStep] = []
        self._listener = listener if team.rank == 0 else lambda _: None

    def note(self, message: str) -> None:
        self._listener(Progress(kind="note", message=message, seconds=self.watch.elapsed))

    def step(self, order: int, energy: float, residual: float) -> None:
        number = len(self.history) + 1
        step = ScfStep(iteration=number, order=order, energy=energy, residual=residual)
        self.history.append(step)
        message = f"SCF {number:3d}  energy {energy:.8f} Ha  residual {residual:.1e}"
        self._listener(Progress(kind="scf", message=message, seconds=self.watch.elapsed, step=step))

    def geometry(self, step: GeometryStep) -> None:
        message = (
            f"Geometry {step.step}: free energy {step.energy:.8f} Ha, "
            f"largest force {step.largest_force:.1e} Ha/bohr."
        )
        seconds = self.watch.elapsed
        self._listener(Progress(kind="geometry", message=message, seconds=seconds, geometry=step))


def as_line(event: Progress) -> str:
    """An event in a log."""
    return f"{event.seconds:8.2f} s  {event.message}"
