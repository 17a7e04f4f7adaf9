"""Remove the logs, checkpoints and other files of old jobs. Their results stay, unless asked."""

import argparse

from cusp_store.commands import add_data_option, explaining_refusals
from cusp_store.errors import SetupError

_MAX_DAYS = 36_500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `cusp clean`."""
    add = parser.add_argument
    add("--older-than", type=float, required=True, metavar="DAYS", help="since the job finished")
    add("--records", action="store_true", help="also forget the jobs and their results")
    add("--dry-run", action="store_true", help="only count")
    add_data_option(parser)


@explaining_refusals
def run(arguments: argparse.Namespace) -> int:
    """Clean, and say how much."""
    from cusp_store.cleaning import clean
    from cusp_store.settings import load_settings
    from cusp_store.store import open_existing

    if not 0 <= arguments.older_than <= _MAX_DAYS:
        raise SetupError(f"--older-than is a number of days from 0 to {_MAX_DAYS:,}")
    store = open_existing(load_settings(data=arguments.data))
    done = clean(store, arguments.older_than, records=arguments.records, dry_run=arguments.dry_run)
    verb = "Would remove" if arguments.dry_run else "Removed"
    print(f"{verb} the files of {done.folders:,} jobs and the records of {done.records:,}.")
    return 0
