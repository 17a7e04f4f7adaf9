"""Print a job's result, and save its files."""

import argparse
from functools import partial
from pathlib import Path

from cusp_client.client import Client, JobHandle
from cusp_client.commands import remote
from cusp_client.commands.saving import destination, save
from cusp_client.errors import InvalidInputError
from cusp_client.server import segment
from cusp_client.terminal import printable
from cusp_schema.molecule import Molecule
from cusp_schema.protocol import ARRAYS_FILE
from cusp_schema.readers import ReadError, read_file
from cusp_schema.result import Result
from cusp_schema.result_files import OUTPUT_HELP, as_text
from cusp_schema.summary import summarize

# What `as_text` writes within a file's first bytes. Saving a result again is no mistake.
_MARKS_OF_A_RESULT, _HEAD_BYTES = (b" free_energy=", b'"converged":'), 512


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
    output = destination(arguments.output, ARRAYS_FILE) if arguments.output else None
    with Client(arguments.url) as client:
        job = client.job(arguments.id)
        result = remote.wait_for(job) if arguments.wait else job.result()
        if output:
            _save_result(job, result, output)
        if arguments.files:
            (folder := Path(arguments.files).expanduser()).mkdir(parents=True, exist_ok=True)
            for name in job.status().files:
                save(folder / segment(name, "the name of a file"), partial(job.download, name))
        if not (arguments.qcschema or arguments.json):
            print(printable(summarize(result)))
            return 0
        remote.tell_warnings(result.warnings)
        remote.print_json(job.qcschema(arguments.qcschema) if arguments.qcschema else result)
    return 0


def _save_result(job: JobHandle, result: Result, path: Path) -> None:
    if path.is_file() and _is_input(path, job.status().job.molecule):
        raise InvalidInputError(
            f"--output {path} would overwrite the job's input; give --output another name"
        )
    if text := as_text(result, path):
        save(path, lambda draft: draft.write_bytes(text))
    else:
        save(path, partial(job.download, ARRAYS_FILE))


def _is_input(path: Path, molecule: Molecule) -> bool:
    """Whether a file holds the geometry as it was submitted, and is not an earlier result."""
    try:
        frames = read_file(path.resolve(), molecule.units, keep_going=True).molecules
    except ReadError:
        return False
    with path.open("rb") as file:
        start = file.read(_HEAD_BYTES)
    return not any(mark in start for mark in _MARKS_OF_A_RESULT) and any(
        (frame.species, frame.positions) == (molecule.species, molecule.positions)
        for frame in frames
    )
