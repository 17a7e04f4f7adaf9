"""The engine processes of this program: started when first needed, and kept for the next job."""

import atexit
import contextlib
import itertools
import math
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path

from cusp_client.errors import InvalidInputError, JobFailedError, WaitTimeoutError
from cusp_schema.job import Job
from cusp_schema.protocol import Progress
from cusp_schema.resident import RESIDENT_MODULE, Accepted, Failed, Files, Request, Series
from cusp_schema.result import Result

MOST_SERIES = 32
"""So many calculators keep their orbitals in one engine: more than the images of a usual NEB."""
_ENDING_SECONDS = 3.0
_LONGEST_WAIT = 3600.0  # The system's waits take no infinity.
# The variables that the engine, Python, the loader, MPI or BLAS reads.
_HEEDED = re.compile(
    r"CUSP_|PYTHON|PATH$|HOME$|TMPDIR$|XDG_|(DY)?LD_|(O|I_)?MPI|HYDRA_|PMI|SLURM_|UCX_|FI_"
    r"|NUMBA_|NPY_|OPENBLAS_|MKL_|OMP_"
)


class _RetiredError(Exception):
    """The engine had ended before it got the request, as an idle one does."""


class _Engine:
    """One process, for one thread at a time."""

    def __init__(self) -> None:
        self.setting, self.busy, self._used = _setting(), True, False
        self.series: weakref.WeakKeyDictionary[object, int] = weakref.WeakKeyDictionary()
        self._numbers = itertools.count()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._connection, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", RESIDENT_MODULE, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C at a prompt is not meant for it.
            )

    def series_of(self, owner: object | None) -> Series:
        own = None
        if owner is not None:
            own = self.series[owner] = self.series.pop(owner, next(self._numbers))
            for oldest in list(self.series)[:-MOST_SERIES]:
                del self.series[oldest]
        return Series(own, tuple(self.series.values()))

    def ask(
        self, request: Request, show: Callable[[Progress], None], deadline: float, limit: float
    ) -> Result | Failed:
        """The engine has to be closed if this raises anything."""
        retires, self._used, end_at = self._used, True, math.inf
        with contextlib.suppress(ConnectionError):  # Reading tells the rest.
            self._connection.send(request)
        while True:
            left = min(_time_left(deadline), end_at - time.monotonic())
            if left <= 0:
                raise JobFailedError(
                    f"the time limit of {limit:g} s was reached; give a higher time_limit"
                )
            if not self._connection.poll(left):
                continue
            try:
                reply: Accepted | Progress | Result | Failed = self._connection.recv()
            except (EOFError, OSError):
                raise _RetiredError if retires else JobFailedError(self._last_words()) from None
            if isinstance(reply, Accepted):
                retires, end_at = False, time.monotonic() + limit
            elif isinstance(reply, Progress):
                show(reply)
            else:
                return reply

    def _last_words(self) -> str:
        status = self._process.wait()
        if status == -signal.SIGKILL:
            return "the engine was killed, perhaps for lack of memory; ask for less accuracy"
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        cause = signal.strsignal(-status) if status < 0 else " ".join(lines[-1:])
        return f"the engine crashed with status {status}: {cause}"

    def close(self) -> None:
        """Return once the process is gone."""
        self._connection.close()
        self._log.close()
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_ENDING_SECONDS)
        finally:
            self._process.kill()
            self._process.wait()

    def disown(self) -> None:
        """In a fork, whose copy of the pipe would keep the engine alive."""
        self._process.returncode = 0
        self.close()


class _Pool:
    """At most one engine for each core; further threads wait."""

    def __init__(self) -> None:
        self._engines: list[_Engine] = []
        self._changed = threading.Condition()
        atexit.register(self.close)
        os.register_at_fork(
            before=lambda: self._changed.acquire(),
            after_in_parent=lambda: self._changed.release(),
            after_in_child=self._start_over,
        )

    @contextlib.contextmanager
    def engine(self, owner: object | None, deadline: float) -> Iterator[_Engine]:
        with self._changed:
            while (engine := self._take(owner)) is None:
                self._changed.wait(_time_left(deadline))
        try:
            yield engine
        except BaseException:
            self._discard(engine)
            raise
        with self._changed:
            engine.busy = False
            self._changed.notify_all()

    def _take(self, owner: object | None) -> _Engine | None:
        setting = _setting()
        for outdated in [e for e in self._engines if not e.busy and e.setting != setting]:
            self._discard(outdated)
        if idle := [engine for engine in self._engines if not engine.busy]:
            engine = max(idle, key=lambda each: owner is not None and owner in each.series)
            engine.busy = True
            return engine
        if len(self._engines) >= len(_cores()):
            return None
        self._engines.append(_Engine())
        return self._engines[-1]

    def _discard(self, engine: _Engine) -> None:
        try:
            engine.close()
        finally:
            with self._changed:
                self._engines.remove(engine)
                self._changed.notify_all()

    def close(self) -> None:
        """End the idle engines."""
        with self._changed:
            for engine in [engine for engine in self._engines if not engine.busy]:
                self._discard(engine)

    def _start_over(self) -> None:
        for engine in self._engines:
            engine.disown()
        self._engines, self._changed = [], threading.Condition()


pool = _Pool()


def run(
    job: Job,
    files: Files,
    show: Callable[[Progress], None] = lambda _: None,
    deadline: float = math.inf,
    owner: object | None = None,
) -> Result:
    """Jobs of one `owner` form a series. Raises InvalidInputError, JobFailedError or a timeout."""
    limit, answer = job.resources.time_limit or math.inf, None
    while answer is None:
        with contextlib.suppress(_RetiredError), pool.engine(owner, deadline) as engine:
            request = Request(job.model_dump_json(), Path.cwd(), files, engine.series_of(owner))
            answer = engine.ask(request, show, deadline, limit)
    if isinstance(answer, Failed):
        raise (InvalidInputError if answer.bad_input else JobFailedError)(answer.message)
    return answer


def _time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise WaitTimeoutError("the job did not finish in the time given, and was ended")
    return min(left, _LONGEST_WAIT)


def _cores() -> set[int]:
    known = hasattr(os, "sched_getaffinity")
    return os.sched_getaffinity(0) if known else set(range(os.cpu_count() or 1))


def _setting() -> object:
    """What a process inherits; an engine that was started with other values is replaced."""
    return {name: text for name, text in os.environ.items() if _HEEDED.match(name)}, _cores()
