"""A rank's side of cusp_schema.protocol: the job from a file, the outcome into a folder."""

import signal
import sys
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from cusp_engine.parallel.files import has_appeared
from cusp_engine.parallel.journal import Journal, as_line
from cusp_engine.parallel.team import Team
from cusp_engine.run.calculation import WarmStart, calculate
from cusp_engine.run.output import as_hdf5
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.support.files import write_whole
from cusp_engine.support.timing import Stopwatch
from cusp_schema import protocol
from cusp_schema.capabilities import UnsupportedError, require_supported
from cusp_schema.job import Job
from cusp_schema.summary import describe
from cusp_schema.validation import explain


def run_rank(
    team: Team,
    watch: Stopwatch,
    job_file: Path,
    folder: Path,
    checkpoint: Path | None = None,
    *,
    warm: WarmStart | None = None,
    arrays: bool = True,
) -> int:
    """Return the exit status. Without `arrays`, there is no ARRAYS_FILE."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def record(event: protocol.Progress) -> None:
        print(as_line(event), flush=True)
        with (folder / protocol.EVENTS_FILE).open("a") as events:
            events.write(event.model_dump_json() + "\n")

    def fail(status: int, message: str) -> int:
        if team.rank == 0:
            print(message, file=sys.stderr, flush=True)
            failure = protocol.Failure(message=message, history=journal.history)
            write_whole(folder / protocol.FAILURE_FILE, failure.model_dump_json().encode())
        return status

    journal = Journal(team, watch, record)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        job = Job.model_validate_json(job_file.read_bytes())
        require_supported(job)
    except ValidationError as error:
        return fail(2, "; ".join(explain(error)))
    except (OSError, UnsupportedError) as error:
        return fail(2, str(error))
    journal.note(f"{describe(job.molecule)}; {team.size} rank{'s' * (team.size > 1)}.")
    try:
        stop = partial(has_appeared, folder / protocol.STOP_FILE)
        result = calculate(job, journal, folder=folder, checkpoint=checkpoint, stop=stop, warm=warm)
    except CalculationError as error:
        return fail(1, str(error))
    except StoppedError:
        return protocol.STOPPED
    energy = result.energy
    journal.note(f"Total energy {energy.total:.8f} +/- {energy.error_estimate:.1e} Ha.")
    if team.rank == 0:
        try:
            if arrays:
                write_whole(folder / protocol.ARRAYS_FILE, as_hdf5(job, result))
            write_whole(folder / protocol.RESULT_FILE, result.model_dump_json().encode())
        except OSError as error:
            return fail(1, f"cannot write the result: {error.strerror}; free some disk space")
    return 0
