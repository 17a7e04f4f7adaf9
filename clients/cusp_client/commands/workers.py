"""List the living workers and what they run."""

import argparse

from cusp_client.client import Client
from cusp_client.commands import remote
from cusp_client.terminal import printable, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    remote.add_server_options(parser)


def run(arguments: argparse.Namespace) -> int:
    with Client(arguments.url) as client:
        workers = client.workers()
    if arguments.json:
        remote.print_json(workers)
    elif workers:
        rows = [
            (
                worker.id,
                worker.host,
                ",".join(worker.queues),
                f"{worker.cores_in_use}/{worker.cores}",
                f"{worker.memory_bytes / 2**30:.1f}",
                remote.duration(worker.started_at, None),
                ",".join(worker.jobs),
            )
            for worker in workers
        ]
        headings = ("ID", "HOST", "QUEUES", "BUSY/CORES", "MEMORY/GiB", "AGE", "JOBS")
        print(table(headings, rows, right=headings[3:6]))
        for worker in workers:
            for node in worker.nodes:
                if node.fault:
                    print(printable(f"{worker.id} has set {node.name} aside: {node.fault}"))
    else:
        remote.tell("No worker is running; start one with 'cusp worker'.")
    return 0
