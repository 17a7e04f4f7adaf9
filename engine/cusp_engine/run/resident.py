"""An engine that stays for a Python program's next job; cusp_schema.resident is its contract."""

import os
import queue
import signal
import sys
import threading
import time
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from pydantic import ValidationError

from cusp_engine.run.admission import cost_here, require_memory
from cusp_engine.run.delivery import Delivery, Salvage
from cusp_engine.run.launch import Listener, in_this_process, launch
from cusp_engine.run.leftovers import Leftovers
from cusp_engine.run.process import prepare_process
from cusp_engine.run.ranks import StandingRanks
from cusp_engine.support.errors import CalculationError
from cusp_engine.support.timing import Stopwatch
from cusp_schema.capabilities import UnsupportedError
from cusp_schema.job import Job, Outputs
from cusp_schema.options import InputError
from cusp_schema.readers import plausibility
from cusp_schema.resident import Accepted, Failed, Files, Request, Series
from cusp_schema.result import Result
from cusp_schema.validation import explain

_IDLE_SECONDS = 300.0
_ENDING_SECONDS = 1.5  # For removing the scratch folder, unless a long kernel stands in the way.


class _Resident:
    """Computes on one rank in this process, and on several through ranks that also stay."""

    def __init__(self, idle_seconds: float) -> None:
        self._idle_seconds = idle_seconds
        self._leftovers, self._ranks = Leftovers(), StandingRanks()

    def answer(self, request: Request, listener: Listener) -> Result | Failed:
        try:
            os.chdir(request.working_folder)
            return self._compute(Job.model_validate_json(request.job_json), request, listener)
        except ValidationError as error:
            return Failed("; ".join(explain(error)), bad_input=True)
        except (InputError, UnsupportedError) as error:
            return Failed(str(error), bad_input=True)
        except (CalculationError, OSError) as error:
            return Failed(str(error))

    def _compute(self, job: Job, request: Request, listener: Listener) -> Result:
        require_memory(cost := cost_here(job))
        delivery = _delivery(job, request.files)
        delivery.prepare(job)
        runner = (
            partial(self._ranks.run, ranks=cost.ranks, series=request.series)
            if cost.ranks > 1
            else partial(self._here, series=request.series)
        )
        result = launch(job, cost.ranks, runner, delivery, listener)
        warnings = [*plausibility.check(job.molecule), *result.warnings, delivery.warning]
        return result.model_copy(update={"warnings": list(dict.fromkeys(filter(None, warnings)))})

    def _here(self, job: Job, folder: Path, listener: Listener, *, series: Series) -> Result:
        with self._leftovers.next_job(series) as warm:
            return in_this_process(job, folder, listener, watch=Stopwatch(), warm=warm)

    def tidy(self) -> None:
        self._leftovers.tidy()
        if time.monotonic() - self._ranks.used_at > self._idle_seconds:
            self._ranks.close()

    def close(self) -> None:
        self._ranks.close()


def _delivery(job: Job, files: Files) -> Delivery:
    kind = Delivery if files.folder or job.outputs != Outputs() else Salvage
    return kind(files.folder or Path.cwd(), files.inputs, files.expendable)


def _listen(connection: Connection, requests: "queue.SimpleQueue[Request]") -> None:
    """A thread of its own, so that the program's end is seen in the middle of a job too."""
    try:
        with suppress(EOFError, OSError):
            while True:
                requests.put(connection.recv())
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        time.sleep(_ENDING_SECONDS)
    finally:
        os._exit(1)


def _idle_seconds() -> float:
    with suppress(ValueError):
        if 0 <= (seconds := float(os.environ.get("CUSP_IDLE_SECONDS") or _IDLE_SECONDS)) <= 1e9:
            return seconds
    sys.exit("set CUSP_IDLE_SECONDS to a number of seconds from 0 to 1e9, or unset it")


def main(descriptor: int) -> None:
    prepare_process()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    idle_seconds = _idle_seconds()
    connection = Connection(descriptor)
    requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(connection, requests), daemon=True).start()
    with suppress(KeyboardInterrupt, queue.Empty), closing(_Resident(idle_seconds)) as resident:
        request = requests.get()
        while True:
            connection.send(Accepted())
            connection.send(resident.answer(request, connection.send))
            resident.tidy()
            request = requests.get(timeout=idle_seconds)
    os._exit(0)  # The program may be waiting, and nothing is left to put in order.


if __name__ == "__main__":
    main(int(sys.argv[1]))
