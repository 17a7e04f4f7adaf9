"""Wall time by phase."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator


class Stopwatch:
    """Adds up seconds by phase. A nested phase's time is not counted in the one around it."""

    def __init__(self, started: float | None = None) -> None:
        self.started = time.perf_counter() if started is None else started
        self.phases: dict[str, float] = defaultdict(float)
        self._open = ["other"]
        self._mark = self.started

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def book(self, name: str | None = None) -> None:
        """Give the time since the last booking to the named phase, or to the open one."""
        now = time.perf_counter()
        self.phases[name or self._open[-1]] += now - self._mark
        self._mark = now

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        self.book()
        self._open.append(name)
        try:
            yield
        finally:
            self.book()
            self._open.pop()
