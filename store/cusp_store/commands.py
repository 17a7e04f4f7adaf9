"""What the commands that open a store share. Light to import, for the sake of `--help`."""

import argparse
import functools
import sys
from collections.abc import Callable

from cusp_store.errors import StoreError

Command = Callable[[argparse.Namespace], int]


def add_data_option(parser: argparse.ArgumentParser) -> None:
    """The option that names the data folder."""
    parser.add_argument(
        "--data",
        metavar="DIR",
        help="folder of the database and the jobs' files (default: CUSP_DATA, or your data folder)",
    )


def explaining_refusals(command: Command) -> Command:
    """Turn what the store refuses into a plain message and exit status 2."""

    @functools.wraps(command)
    def run(arguments: argparse.Namespace) -> int:
        try:
            return command(arguments)
        except StoreError as error:
            print(f"cusp: {error}", file=sys.stderr)
            return 2

    return run
