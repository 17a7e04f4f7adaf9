"""List jobs, newest first."""

import argparse

from cusp_client.client import Client
from cusp_client.commands import remote
from cusp_schema.status import JobState

_FILTERS = ("state", "tag", "queue", "search", "study")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", type=str.lower, choices=[state.value for state in JobState])
    parser.add_argument("--tag", help="only jobs with this tag")
    parser.add_argument("--queue", help="only jobs on this queue")
    parser.add_argument("--search", metavar="TEXT", help="in names and formulas")
    parser.add_argument("--study", metavar="ID", help="only this study's jobs")
    parser.add_argument(
        "--limit", type=remote.positive, default=20, metavar="N", help="(default: 20)"
    )
    remote.add_server_options(parser)


def run(arguments: argparse.Namespace) -> int:
    filters = {key: getattr(arguments, key) for key in _FILTERS}
    with Client(arguments.url) as client:
        jobs = client.jobs(**filters, limit=arguments.limit + 1)
    shown = jobs[: arguments.limit]
    if arguments.json:
        remote.print_json(shown)
    elif shown:
        print(remote.job_table(shown))
    else:
        remote.tell("No job matches." if any(filters.values()) else "No jobs yet.")
    if len(jobs) > len(shown):
        remote.tell("There are older ones; raise --limit to see them.")
    return 0
