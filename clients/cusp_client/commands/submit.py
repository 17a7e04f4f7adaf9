"""Send molecules to a server, one job for each file."""

import argparse

from cusp_client.client import Client, JobHandle
from cusp_client.commands import remote
from cusp_client.errors import JobError
from cusp_client.terminal import printable
from cusp_schema.job import Job
from cusp_schema.options import add_job_options, jobs_from_arguments, summarize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a geometry file or a job in JSON; - reads stdin"
    )
    parser.add_argument("--wait", action="store_true", help="show progress, then the result")
    remote.add_server_options(parser)
    add_job_options(parser)
    remote.add_queue_options(parser)


def run(arguments: argparse.Namespace) -> int:
    # Every file is read before anything is sent, so a bad one leaves nothing half done.
    files = [_read(path, arguments) for path in arguments.files]
    jobs = [job for frames in files for job in frames]
    with Client(arguments.url) as client:
        handles = []
        for job in jobs:
            handles.append(client.submit(job, reuse=arguments.reuse))
            remote.tell(f"Submitted {job.name or job.molecule.formula} as job {handles[-1].id}")
        if arguments.wait:
            return _wait(handles, arguments.json)
        statuses = [handle.status() for handle in handles]
    if arguments.json:
        remote.print_json(statuses if len(statuses) > 1 else statuses[0])
    else:
        print(remote.job_table(statuses))
    return 0


def _read(path: str, arguments: argparse.Namespace) -> list[Job]:
    jobs, warnings = jobs_from_arguments(path, arguments)
    for warning in warnings:
        remote.tell(f"Warning: {path}: {warning}")
    return jobs


def _wait(handles: list[JobHandle], as_json: bool) -> int:
    outcomes = []
    for handle in handles:
        try:
            result = remote.wait_for(handle)
        except JobError as error:
            remote.tell(f"cusp: {error}")
            outcomes.append(handle.status().model_dump(mode="json"))
            continue
        outcomes.append({"id": handle.id, "state": "succeeded"} | result.model_dump(mode="json"))
        if not as_json and len(handles) == 1:
            print(printable(summarize(result)))
    if as_json:
        remote.print_json(outcomes if len(outcomes) > 1 else outcomes[0])
    elif len(handles) > 1:
        print(remote.job_table([handle.status() for handle in handles]))
    return 0 if all(outcome["state"] == "succeeded" for outcome in outcomes) else 1
