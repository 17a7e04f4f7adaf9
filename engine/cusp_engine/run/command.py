"""Compute a molecule on this machine, without a server."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from cusp_engine import IMPORTED
from cusp_engine.run.admission import cost_here, require_memory
from cusp_engine.run.delivery import Delivery, has_files
from cusp_engine.run.destinations import (
    input_path,
    real,
    require_apart,
    require_writable,
    save_result,
)
from cusp_engine.run.interruption import Interruption
from cusp_engine.run.launch import in_this_process, launch
from cusp_engine.run.process import prepare_process
from cusp_engine.run.ranks import on_new_ranks
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.support.timing import Stopwatch
from cusp_host.cost import Estimate
from cusp_schema.ignored import ignored_options
from cusp_schema.job import Job
from cusp_schema.options import InputError, add_job_options, jobs_from_arguments, summarize
from cusp_schema.protocol import Progress
from cusp_schema.result import Result
from cusp_schema.result_files import OUTPUT_HELP
from cusp_schema.summary import timespan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a geometry file or a job as JSON; - for standard input")
    add("--json", action="store_true", help="print the result as JSON")
    add("--output", type=Path, metavar="F", help=OUTPUT_HELP)
    add("--files", type=Path, metavar="DIR", help="folder for cube files and the trajectory")
    add("--checkpoint", type=Path, metavar="F", help="save the state here, and resume from it")
    add("--dry-run", action="store_true", help="only predict unknowns, memory and time")
    add("--quiet", action="store_true", help="show no progress")
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    prepare_process()
    jobs, warnings = jobs_from_arguments(arguments.file, arguments)
    if len(jobs) > 1:
        raise InputError(
            f"{arguments.file} holds {len(jobs)} molecules and `cusp compute` takes one; "
            "pick one, as with --frame -1, or send them to a server with `cusp submit`"
        )
    job = jobs[0]
    cost = cost_here(job)
    for warning in warnings:
        _warn(warning)
    for warning in _idle_options(job, arguments):
        _warn(warning)
    if arguments.dry_run:
        print(cost.model_dump_json(indent=2) if arguments.json else _describe(cost))
        return 0
    require_memory(cost)
    delivery = _check_destinations(job, arguments)
    try:
        result = _compute(job, cost.ranks, delivery, arguments)
        result.warnings[:0] = warnings
        # The file comes first, since whoever reads standard output may have gone.
        try:
            if arguments.output:
                save_result(arguments.output, job, result)
        finally:
            print(result.model_dump_json(indent=2) if arguments.json else summarize(result))
    except CalculationError as error:
        print(f"cusp: {error}", file=sys.stderr)
        return 1
    return int(delivery.failed)


def _idle_options(job: Job, arguments: argparse.Namespace) -> Iterator[str]:
    """Those that do nothing in this command. A result names the job's own."""
    if job.resources.time_limit:
        yield "resources.time_limit holds on a server and in Python, not for `cusp compute`"
    if arguments.dry_run:
        yield from ignored_options(job)
    elif arguments.files and not has_files(job):
        yield "--files has no effect, since the job writes none; ask for --cube, or use --output"


def _check_destinations(job: Job, arguments: argparse.Namespace) -> Delivery:
    source = input_path(arguments.file)
    named = {"--output": arguments.output, "--checkpoint": arguments.checkpoint}
    written = {option: path for option, path in named.items() if path}
    require_apart(source, written)
    delivery = Delivery(arguments.files or Path(), reserved=[source, *written.values()])
    delivery.prepare(job)
    for option, path in written.items():
        require_writable(path, stream_too=option == "--output")
    return delivery


def _compute(job: Job, ranks: int, delivery: Delivery, arguments: argparse.Namespace) -> Result:
    def show(event: Progress) -> None:
        # In a pipeline, Ctrl-C also ends the reader; the checkpoint matters more than the line.
        if not arguments.quiet:
            with suppress(BrokenPipeError):
                print(f"{event.seconds:8.2f} s  {event.message}", file=sys.stderr)

    checkpoint = arguments.checkpoint and real(arguments.checkpoint)
    interruption = Interruption(patient=bool(checkpoint))
    stop = interruption.asked
    runner = (
        partial(on_new_ranks, ranks=ranks, checkpoint=checkpoint, stop=stop)
        if ranks > 1
        else partial(in_this_process, watch=Stopwatch(IMPORTED), checkpoint=checkpoint, stop=stop)
    )
    try:
        with interruption.watched():
            return launch(job, ranks, runner, delivery, show)
    except StoppedError:
        advice = f"the same command resumes from {arguments.checkpoint}"
        if interruption.signal == signal.SIGTERM:
            raise CalculationError(f"stopped; {advice}") from None
        ending = KeyboardInterrupt()
        ending.add_note(f"The checkpoint is written; {advice}")
        raise ending from None
    finally:
        if delivery.warning:
            _warn(delivery.warning)


def _warn(message: str) -> None:
    print(f"cusp: warning: {message}", file=sys.stderr)


def _describe(cost: Estimate) -> str:
    return (
        f"About {cost.dofs:,} unknowns, {cost.memory_bytes / 2**30:,.1f} GiB and "
        f"{timespan(cost.seconds)} on {cost.ranks} rank{'s' * (cost.ranks > 1)}."
    )
