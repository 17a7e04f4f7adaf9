"""Print the engine's log of a job."""

import argparse
import time

from cusp_client.client import Client
from cusp_client.commands import remote
from cusp_client.job_operations import has_finished
from cusp_client.terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="of a job, as 'cusp list' shows it")
    parser.add_argument("-f", "--follow", action="store_true", help="go on until the job ends")
    remote.add_server_options(parser, json_option=False)


def run(arguments: argparse.Namespace) -> int:
    with Client(arguments.url) as client:
        job, shown = client.job(arguments.id), ""
        while True:
            last = not arguments.follow or has_finished(job.status())
            log = job.log()
            if not last:
                log = log[: log.rfind("\n") + 1]
            # A log that does not continue the one shown is that of a new attempt.
            print(printable(log.removeprefix(shown)), end="", flush=True)
            shown = log
            if last:
                return 0
            time.sleep(1)
