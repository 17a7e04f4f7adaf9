"""Run the API, the web pages, the broker and a worker on this machine, until Ctrl-C."""

import argparse
import sys

from cusp_schema.options import add_job_options, jobs_from_arguments
from cusp_store.commands import add_data_option, explaining_refusals
from cusp_store.errors import SetupError

_MAX_WORKERS = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `cusp serve`."""
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="geometry files or jobs to compute first")
    add("--host", metavar="H", help="address to listen on (default: 127.0.0.1); others need tokens")
    add("--port", type=int, metavar="P", help="(default: 8000; 0 takes any free port)")
    add_data_option(parser)
    add("--workers", type=int, default=1, metavar="N", help="that share the cores (default: 1)")
    add_job_options(parser)


@explaining_refusals
def run(arguments: argparse.Namespace) -> int:
    """Bad files and settings are refused before anything starts."""
    if not 0 <= arguments.workers <= _MAX_WORKERS:
        raise SetupError(f"--workers is a number from 0 to {_MAX_WORKERS}")
    readings = [jobs_from_arguments(path, arguments) for path in arguments.files]
    for path, reading in zip(arguments.files, readings, strict=True):
        for warning in reading.warnings:
            print(f"{path}: warning: {warning}", file=sys.stderr)

    from cusp_service.first_jobs import run_files
    from cusp_service.stack import Stack
    from cusp_store.settings import load_settings

    stack = Stack(load_settings(host=arguments.host, port=arguments.port, data=arguments.data))
    admission = stack.service.store.submissions.admission()
    for reading in readings:
        for job in reading.jobs:
            admission.admit(job)

    def on_ready(address: str) -> None:
        data = stack.service.store.settings.data
        print(f"Cusp DFT is serving at {address} with its data in {data}", flush=True)
        run_files(stack.service, [reading.jobs for reading in readings])
        if readings and not stack.service.stopping.is_set():
            print(f"Open {address} to see more and to submit more. Ctrl-C stops.", flush=True)

    stack.run(arguments.workers, on_ready)
    return 0
