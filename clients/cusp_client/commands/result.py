"""Print a job's result, and save its files."""

import argparse
from pathlib import Path

from cusp_client.client import Client
from cusp_client.commands import remote
from cusp_client.terminal import printable
from cusp_schema.result_files import OUTPUT_HELP, as_text
from cusp_schema.summary import summarize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="of a job, as 'cusp list' shows it")
    parser.add_argument("--wait", action="store_true", help="show progress until there is one")
    parser.add_argument("--output", metavar="F", help=OUTPUT_HELP)
    parser.add_argument("--files", metavar="FOLDER", help="also save all the job's files there")
    parser.add_argument(
        "--qcschema", type=int, choices=(1, 2), help="print an AtomicResult of this version"
    )
    remote.add_server_options(parser)


def run(arguments: argparse.Namespace) -> int:
    with Client(arguments.url) as client:
        job = client.job(arguments.id)
        result = remote.wait_for(job) if arguments.wait else job.result()
        if arguments.output:
            path = Path(arguments.output).expanduser()
            if not path.is_dir() and (text := as_text(result, path)):
                path.write_bytes(text)
            else:
                path = job.download(to=path)
            remote.tell(f"Saved {path}")
        if arguments.files:
            Path(arguments.files).mkdir(parents=True, exist_ok=True)
            for name in job.status().files:
                remote.tell(f"Saved {job.download(name, arguments.files)}")
        if arguments.qcschema:
            remote.print_json(job.qcschema(arguments.qcschema))
        elif arguments.json:
            remote.print_json(result)
        else:
            print(printable(summarize(result)))
    return 0
