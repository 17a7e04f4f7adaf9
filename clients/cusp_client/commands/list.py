"""List jobs, newest first."""

import argparse

from cusp_client.client import Client
from cusp_client.commands import remote
from cusp_schema.status import JobState

_FILTERS = ("state", "tag", "queue", "search", "study")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # The server judges the state, since a newer one may know more.
    parser.add_argument("--state", type=str.lower, help=f"only jobs that are {', '.join(JobState)}")
    parser.add_argument("--tag", help="only jobs with this tag")
    parser.add_argument("--queue", help="only jobs on this queue")
    parser.add_argument("--study", metavar="ID", help="only this study's jobs")
    remote.add_list_options(parser)
    remote.add_server_options(parser)


def run(arguments: argparse.Namespace) -> int:
    filters = {key: getattr(arguments, key) for key in _FILTERS}
    with Client(arguments.url) as client:
        jobs = client.jobs(**filters, limit=arguments.limit + 1)
    nothing = "No job matches." if any(filters.values()) else "No jobs yet."
    return remote.show_list(arguments, jobs, remote.job_table, nothing)
