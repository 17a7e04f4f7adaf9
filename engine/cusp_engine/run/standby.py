"""The engine as a worker keeps it: imported and warm, to be forked for each job of one rank.

A fork does what `python -m cusp_engine` does under mpiexec. It has no MPI and one BLAS thread,
neither of which would survive being forked otherwise.
"""

import gc
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from cusp_engine.parallel.pulse import start_pulse
from cusp_engine.run.process import prepare_process, release_memory
from cusp_engine.support.timing import Stopwatch
from cusp_host.fork_server import serve
from cusp_schema import protocol

_REHEARSAL = """{
    "molecule": {"species": ["H", "H"], "positions": [[0, 0, 0], [0, 0, 1.4]], "units": "bohr"},
    "accuracy": 1e-2, "task": "forces"
}"""


class _NotCompiledError(Exception):
    """Compiling is left to a job, whose log then shows the progress."""


def _decline(_: str) -> None:
    raise _NotCompiledError


class _Rehearsal:
    """A small job, run once, which loads whatever the engine loads only on first use."""

    _done = False

    def __call__(self) -> None:
        if self._done:
            return
        from cusp_engine import kernels
        from cusp_engine.parallel.team import Team
        from cusp_engine.run.rank import run_rank

        with suppress(_NotCompiledError):
            kernels.load(_decline)
            self._done = True
            with suppress(OSError), tempfile.TemporaryDirectory(prefix="cusp-") as name:
                (job_file := Path(name, "job.json")).write_text(_REHEARSAL)
                run_rank(Team(), Stopwatch(), job_file, Path(name))
            release_memory()
            gc.freeze()  # A collection would write to every object, and so copy all pages.


def _compute(paths: list[str]) -> int:
    watch = Stopwatch()
    from cusp_engine.parallel.team import Team
    from cusp_engine.run.rank import run_rank

    if seconds := os.environ.get(protocol.PULSE_VARIABLE):
        start_pulse(f"{protocol.PULSE} 0", float(seconds))
    return run_rank(Team(), watch, *map(Path, paths))


if __name__ == "__main__":
    prepare_process()
    serve(_Rehearsal(), _compute, [sys.executable, "-m", protocol.ENGINE_MODULE])
