"""Progress on standard error: a bar in a terminal or a notebook, plain lines anywhere else."""

import math
import shutil
import sys
import warnings
from typing import Any, Self

from cusp_client.terminal import printable
from cusp_schema.protocol import Progress
from cusp_schema.status import JobState, JobStatus

# The engine chooses its own threshold; this typical one only scales the bar.
_TYPICAL_LAST_RESIDUAL = 1e-4


class Meter:
    """Shows how far something is. With `shown=None` it does so only where a bar can be drawn."""

    def __init__(self, shown: bool | None) -> None:
        live = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._bar = _new_bar() if live and shown is not False else None
        self._lines = bool(shown) and not live
        self._last = ""

    def show(self, fraction: float, text: str) -> None:
        text = printable(text)
        if self._bar is not None:
            self._bar.n = fraction
            self._bar.set_postfix_str(text)
        elif self._lines and text != self._last:
            print(text, file=sys.stderr, flush=True)
        self._last = text

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _new_bar() -> Any:
    with warnings.catch_warnings():
        # Without ipywidgets tqdm warns, and then draws a text bar that notebooks show well.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    # tqdm draws nothing on a terminal that reports no size, as a container's may.
    width = None if "ipykernel" in sys.modules else shutil.get_terminal_size().columns - 1
    return tqdm(
        total=1, bar_format="{bar:20} {elapsed}{postfix}", ncols=width, nrows=24, leave=False
    )


class JobMeter(Meter):
    """Shows a job's events. The bar follows the fall of the SCF residual, for each geometry."""

    _fraction = 0.0

    def __call__(self, event: JobStatus | Progress) -> None:
        if isinstance(event, Progress):
            if event.geometry:
                self._fraction = 0.0
            elif event.step and event.step.residual > 0:
                fallen = math.log(event.step.residual) / math.log(_TYPICAL_LAST_RESIDUAL)
                self._fraction = max(self._fraction, min(fallen, 0.95))
            self.show(self._fraction, event.message)
        else:
            self._fraction = {JobState.QUEUED: 0, JobState.SUCCEEDED: 1}.get(
                event.state, self._fraction
            )
            reason = f": {event.waiting}" if event.waiting else ""
            self.show(self._fraction, f"{event.name or event.formula} {event.state}{reason}")
