"""What a rank keeps from one job for the next, and what it gives back to the system."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import psutil

from cusp_engine.run.process import release_memory, reset_peak_memory
from cusp_host.machine import usable_memory_bytes
from cusp_schema.resident import Series

if TYPE_CHECKING:  # numpy has to wait for prepare_process
    from cusp_engine.run.calculation import WarmStart

_MEMORY_SHARE = 0.25  # Of the machine's, beyond which only the latest series keeps its orbitals.


class Leftovers:
    """The last orbitals of each series. `total` sums a number over ranks, which must keep alike."""

    def __init__(self, total: Callable[[float], float] = float) -> None:
        self._total, self._frozen = total, False
        self._starts: dict[int, WarmStart] = {}

    @contextlib.contextmanager
    def next_job(self, series: Series) -> Iterator["WarmStart | None"]:
        """Where the job may start from, and leaves its own orbitals unless it fails."""
        from cusp_engine.run.calculation import WarmStart

        if not self._frozen:
            gc.freeze()  # The modules, which every collection would otherwise go through.
            self._frozen = True
        if unwanted := self._starts.keys() - series.kept:
            self._starts = {key: warm for key, warm in self._starts.items() if key not in unwanted}
            release_memory()
        reset_peak_memory()
        if series.own is None:
            yield None
        else:
            warm = self._starts.pop(series.own) if series.own in self._starts else WarmStart()
            yield warm
            self._starts[series.own] = warm

    def tidy(self) -> None:
        """Between jobs, when nobody waits for it."""
        release_memory()
        while len(self._starts) > 1 and self._too_large():
            del self._starts[next(iter(self._starts))]
            release_memory()

    def _too_large(self) -> bool:
        return (
            self._total(psutil.Process().memory_info().rss / usable_memory_bytes()) > _MEMORY_SHARE
        )
