"""Write all jobs, studies, tokens and files to one archive. The server may keep running."""

import argparse
from pathlib import Path

from cusp_store.commands import add_data_option, explaining_refusals
from cusp_store.errors import SetupError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `cusp backup`."""
    parser.add_argument("archive", type=Path, metavar="FILE.tar", help="must not exist yet")
    add_data_option(parser)


@explaining_refusals
def run(arguments: argparse.Namespace) -> int:
    """Write the archive."""
    from cusp_store.backup import write_backup
    from cusp_store.settings import load_settings
    from cusp_store.store import open_existing

    if arguments.archive.exists():
        raise SetupError(f"{arguments.archive} exists already; choose another name")
    count = write_backup(open_existing(load_settings(data=arguments.data)), arguments.archive)
    print(f"Wrote {count:,} jobs to {arguments.archive}.")
    return 0
