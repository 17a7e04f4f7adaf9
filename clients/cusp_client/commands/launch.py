"""From files and options to a running study: what `submit` and `study submit` share."""

import argparse
import json
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from cusp_client.client import Client
from cusp_client.commands import remote
from cusp_client.commands.study_output import show_results, tell_skipped, wait_for
from cusp_client.errors import GeometryWarning
from cusp_client.members import Members
from cusp_schema.ignored import ignored_options
from cusp_schema.options import MOLECULE_OPTIONS, job_options
from cusp_schema.readers import MAX_BYTES
from cusp_schema.study import Grid

_UNCHECKED = """'{"functional": "new-one"}'"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a geometry file or a job in JSON; - reads stdin"
    )
    parser.add_argument("--wait", action="store_true", help="show progress, then the results")
    parser.add_argument(
        "--skip-invalid", action="store_true", help="run the valid molecules even if some are not"
    )
    remote.add_server_options(parser)
    add = parser.add_argument_group("queue").add_argument
    add("--name", help="to show in lists (default: the file's)")
    add("--tag", dest="tags", action="append", metavar="TAG", help="to filter by; may be repeated")
    add("--queue", help="only workers on this queue take the job (default: default)")
    add("--priority", type=str.lower, choices=("low", "normal", "high"), help="(default: normal)")
    add("--time-limit", type=float, metavar="SECONDS", help="of wall time for one attempt")
    add("--no-reuse", dest="reuse", action="store_false", help="compute even if done before")
    parser.add_argument(
        "--unchecked",
        type=_json_object,
        metavar="JSON",
        help=f"fields of the job that only a newer server knows, as in {_UNCHECKED}",
    )


def _json_object(text: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(text), dict):
            return fields
    raise argparse.ArgumentTypeError(f"give a JSON object, such as {_UNCHECKED}")


def options_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, flat. An axis of one value is that value."""
    given = job_options(arguments) | {key: getattr(arguments, key) for key in MOLECULE_OPTIONS}
    return {
        key: value[0] if key in Grid.model_fields and _is_single(value) else value
        for key, value in given.items()
        if value is not None
    }


def _is_single(value: object) -> bool:
    return isinstance(value, list) and len(value) == 1


def read_members(arguments: argparse.Namespace) -> Members:
    """Read every file before anything is sent, so that a bad one leaves nothing half done."""
    sources = [
        sys.stdin.buffer.read(MAX_BYTES + 1) if path == "-" else Path(path)
        for path in arguments.files
    ]
    options = {key: value for key, value in options_from(arguments).items() if key != "name"}
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", GeometryWarning)
        members = Members.from_sources(sources, options)
    for doubt in doubts:
        remote.tell(f"Warning: {doubt.message}")
    for warning in dict.fromkeys(text for job in members.jobs for text in ignored_options(job)):
        remote.tell(f"Warning: {warning}")
    return members


def start_study(members: Members, options: dict[str, Any], arguments: argparse.Namespace) -> int:
    with Client(arguments.url) as client:
        study = client.submit_study(
            members,
            skip_invalid=arguments.skip_invalid,
            reuse=arguments.reuse,
            unchecked=arguments.unchecked,
            **options,
        )
        tell_skipped(study.rejected)
        status = study.status().model_copy(update={"rejected": study.rejected})
        remote.tell(
            f"Submitted {status.total:,} job{'s' * (status.total != 1)} as study {study.id}"
        )
        if arguments.wait:
            wait_for(study)
            return show_results(study.results(), arguments.json)
    if arguments.json:
        remote.print_json(status)
    else:
        remote.print_ids([study.id])
    return 0
