"""Run many jobs as one: molecules, times a grid of settings, times a scan."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from cusp_client.client import Client, StudyHandle
from cusp_client.commands import launch, remote, saving, study_output, study_scan
from cusp_client.errors import InvalidInputError
from cusp_client.terminal import printable
from cusp_schema.options import add_job_options
from cusp_schema.study import StudyStatus
from cusp_schema.summary import timespan

_EXAMPLES = """examples:
  cusp study submit *.xyz --functional lda,pbe --charge -1,0,1 --wait
  cusp study submit h2.xyz --scan 0 1 0.6 1.0 9 --accuracy tight
  cusp study submit h2o2.xyz --scan 2 0 1 3 0 180 7 --task relax
  cusp study results ID --output table.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    def add(name: str, act: Callable[[argparse.Namespace], int], about: str) -> Any:
        action = actions.add_parser(name, help=about, description=about, allow_abbrev=False)
        action.set_defaults(act=act)
        if name not in ("submit", "list"):
            action.add_argument(
                "id", metavar="ID", help="of a study, as 'cusp study list' shows it"
            )
        if name != "submit":
            remote.add_server_options(action, json_option=name != "delete")
        return action

    submit = add("submit", _submit, "start a study")
    launch.add_arguments(submit)
    submit.add_argument(
        "--dry-run", action="store_true", help="only check it and estimate its cost"
    )
    study_scan.add_arguments(submit)
    add_job_options(submit, grid=True)

    add("status", _status, "count a study's jobs by state")
    results = add("results", _results, "print or save the table of results")
    results.add_argument("--wait", action="store_true", help="until every job has finished")
    results.add_argument("--csv", action="store_true", help="print CSV")
    results.add_argument("--output", metavar="FILE", help="save as CSV, or JSON if FILE ends so")
    add("cancel", _cancel, "stop the jobs that have not finished")
    retry = add("retry", _retry, "queue the failed and the cancelled jobs again")
    retry.add_argument("--state", choices=("failed", "cancelled"), help="only these")
    add("delete", _delete, "remove a finished study, its jobs and their files for good")
    remote.add_list_options(add("list", _list, "list studies, newest first"))


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _submit(arguments: argparse.Namespace) -> int:
    scan = study_scan.take_scan(arguments)
    if not arguments.files:
        raise InvalidInputError("a study needs at least one FILE")
    if arguments.scan_units and not scan:
        remote.tell(
            "Warning: --scan-units has no effect without --scan; see --units for the files."
        )
    if arguments.dry_run and (arguments.wait or not arguments.reuse):
        remote.tell("Warning: --wait and --no-reuse have no effect with --dry-run.")
    options = launch.options_from(arguments)
    members = launch.read_members(arguments)
    if scan:
        largest = max((len(job.molecule.species) for job in members.jobs), default=sys.maxsize)
        study_scan.require_atoms(scan, largest)
        options["scan"] = scan
    if not arguments.dry_run:
        return launch.start_study(members, options, arguments)
    with Client(arguments.url) as client:
        preview = client.preview_study(members, unchecked=arguments.unchecked, **options)
    if arguments.json:
        remote.print_json(preview)
    else:
        for member in preview.rejected:
            print(printable(f"Cannot run {member.name}: {member.message}"))
        print(
            f"{preview.total:,} job{'s' * (preview.total != 1)} would run: about "
            f"{timespan(preview.core_seconds)} of one core, and "
            f"{preview.memory_bytes / 2**30:.1f} GiB for the largest."
        )
    return 2 if preview.rejected and not arguments.skip_invalid else 0


def _show(arguments: argparse.Namespace, act: Callable[[StudyHandle], StudyStatus]) -> int:
    with Client(arguments.url) as client:
        status = act(client.study(arguments.id))
    if arguments.json:
        remote.print_json(status)
    else:
        print(study_output.study_table([status]))
        study_output.tell_skipped(status.rejected)
    return 0


def _status(arguments: argparse.Namespace) -> int:
    return _show(arguments, StudyHandle.status)


def _cancel(arguments: argparse.Namespace) -> int:
    return _show(arguments, StudyHandle.cancel)


def _retry(arguments: argparse.Namespace) -> int:
    return _show(arguments, lambda study: study.retry(arguments.state))


def _delete(arguments: argparse.Namespace) -> int:
    with Client(arguments.url) as client:
        client.study(arguments.id).delete()
    remote.tell(f"Deleted study {arguments.id}")
    return 0


def _results(arguments: argparse.Namespace) -> int:
    if arguments.csv and arguments.json:
        raise InvalidInputError("give --csv or --json, not both")
    with Client(arguments.url) as client:
        study = client.study(arguments.id)
        output = arguments.output and saving.destination(arguments.output, f"study-{study.id}.csv")
        if arguments.wait:
            study_output.wait_for(study)
        if output:
            saving.save(output, study.download)
        if arguments.csv:
            print(printable(study.to_csv()), end="")
        elif arguments.json or not arguments.output:
            return study_output.show_results(study.results(), arguments.json)
        return study_output.exit_status(study.status())


def _list(arguments: argparse.Namespace) -> int:
    with Client(arguments.url) as client:
        studies = client.studies(search=arguments.search, limit=arguments.limit + 1)
    nothing = "No study matches." if arguments.search else "No studies yet."
    return remote.show_list(arguments, studies, study_output.study_table, nothing)
