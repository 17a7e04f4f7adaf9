"""Run jobs from the queue, here or on a cluster node.

SIGTERM or Ctrl-C checkpoints the running jobs and returns them to the queue.
"""

import argparse

from cusp_store.commands import add_data_option, explaining_refusals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `cusp worker`."""
    add_data_option(parser)
    parser.add_argument("--cores", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument(
        "--queue",
        action="append",
        metavar="Q",
        help="queue to serve; repeat for several (default: default)",
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="only tell, by the exit status, whether a worker of this host is alive",
    )


@explaining_refusals
def run(arguments: argparse.Namespace) -> int:
    """Work until Ctrl-C or SIGTERM."""
    # Imported late, so that `--help` stays quick.
    from cusp_store.settings import load_settings
    from cusp_worker.process import alive_here, work

    settings = load_settings(data=arguments.data, cores=arguments.cores)
    if arguments.check:
        return 0 if alive_here(settings) else 1
    work(settings, arguments.queue or ["default"])
    return 0
