"""Queue failed or cancelled jobs again."""

import argparse

from cusp_client.client import JobHandle
from cusp_client.commands import remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("ids", nargs="+", metavar="ID", help="of a job, as 'cusp list' shows it")
    remote.add_server_options(parser)


def run(arguments: argparse.Namespace) -> int:
    return remote.for_each_job(arguments, JobHandle.retry)
