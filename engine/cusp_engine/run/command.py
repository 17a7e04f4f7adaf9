"""Compute a molecule on this machine, without a server."""

import argparse
import os
import sys
from pathlib import Path

from cusp_engine import IMPORTED
from cusp_engine.run.launch import launch
from cusp_engine.run.process import installed_memory, prepare_process
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.support.timing import Stopwatch
from cusp_host.cost import Estimate, estimate
from cusp_schema.capabilities import require_supported
from cusp_schema.job import Job
from cusp_schema.options import InputError, add_job_options, jobs_from_arguments, summarize
from cusp_schema.protocol import Progress
from cusp_schema.summary import timespan

_SECONDS_PER_RANK = 10.0  # Less work than this does not repay starting another rank.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a geometry file or a job as JSON; - for standard input")
    add("--json", action="store_true", help="print the result as JSON")
    add("--output", type=Path, metavar="F.h5", help="also write the result as HDF5")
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
            "split the file, or send it to a server with `cusp submit`"
        )
    job = jobs[0]
    require_supported(job)
    for warning in warnings:
        print(f"cusp: warning: {warning}", file=sys.stderr)
    cost = estimate(job, job.resources.ranks or _suitable_ranks(job))
    if arguments.dry_run:
        print(cost.model_dump_json(indent=2) if arguments.json else _describe(cost))
        return 0
    _require_memory(cost)
    for path in filter(None, (arguments.output, arguments.checkpoint)):
        _require_writable(path)

    def show(event: Progress) -> None:
        if not arguments.quiet:
            print(f"{event.seconds:8.2f} s  {event.message}", file=sys.stderr)

    folder, checkpoint = arguments.files or Path(), arguments.checkpoint
    try:
        result = launch(job, cost.ranks, Stopwatch(IMPORTED), show, folder, checkpoint)
    except CalculationError as error:
        print(f"cusp: {error}", file=sys.stderr)
        return 1
    except StoppedError:
        print(f"cusp: stopped; the same command resumes from {checkpoint}", file=sys.stderr)
        return 1
    result.warnings[:0] = warnings
    print(result.model_dump_json(indent=2) if arguments.json else summarize(result))
    if arguments.output:
        from cusp_engine.run.output import as_hdf5
        from cusp_engine.support.files import write_whole

        write_whole(arguments.output, as_hdf5(job, result))
    return 0


def _suitable_ranks(job: Job) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, min(cores, int(estimate(job).core_seconds / _SECONDS_PER_RANK)))


def _describe(cost: Estimate) -> str:
    return (
        f"About {cost.dofs:,} unknowns, {cost.memory_bytes / 2**30:,.1f} GiB and "
        f"{timespan(cost.seconds)} on {cost.ranks} rank{'s' * (cost.ranks > 1)}."
    )


def _require_memory(cost: Estimate) -> None:
    installed = installed_memory()
    # A launcher of the user's own may reach other nodes' memory.
    if cost.memory_bytes > installed and not os.environ.get("CUSP_MPIEXEC"):
        raise InputError(
            f"this job needs about {cost.memory_bytes / 1e9:,.0f} GB and the machine has "
            f"{installed / 1e9:,.0f} GB; ask for less accuracy or fewer ranks, or use a cluster"
        )


def _require_writable(path: Path) -> None:
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(
            f"cannot write {path}; give a file in a folder that exists and is writable"
        )
