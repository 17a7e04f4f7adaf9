"""Fill a new data folder, and an empty database, from an archive that `cusp backup` wrote."""

import argparse
from pathlib import Path

from cusp_store.commands import add_data_option, explaining_refusals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `cusp restore`."""
    parser.add_argument("archive", type=Path, metavar="FILE.tar")
    add_data_option(parser)


@explaining_refusals
def run(arguments: argparse.Namespace) -> int:
    """Read the archive."""
    from cusp_store.backup import restore_backup
    from cusp_store.settings import load_settings

    settings = load_settings(data=arguments.data)
    print(f"Restored {restore_backup(settings, arguments.archive):,} jobs to {settings.data}.")
    return 0
