"""What the commands that talk to a server share."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

from pydantic_core import to_jsonable_python

from cusp_client.client import Client, JobHandle
from cusp_client.effects import T
from cusp_client.errors import ConflictError, InvalidInputError, NotFoundError
from cusp_client.job_operations import has_finished
from cusp_client.server import DEFAULT_URL
from cusp_client.terminal import printable, table
from cusp_schema.result import Result
from cusp_schema.status import JobDetail, JobStatus
from cusp_schema.summary import timespan


def add_server_options(parser: argparse.ArgumentParser, *, json_option: bool = True) -> None:
    parser.add_argument(
        "--url", help=f"of the server (default: CUSP_URL, or {DEFAULT_URL}); see also CUSP_TOKEN"
    )
    if json_option:
        parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_list_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--search", metavar="TEXT", help="only those with this in their name")
    parser.add_argument("--limit", type=_positive, default=20, metavar="N", help="(default: 20)")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def tell(message: str) -> None:
    """Say something on standard error, which leaves standard output to the answer."""
    print(printable(message), file=sys.stderr, flush=True)


def tell_warnings(warnings: Iterable[str], about: str = "") -> None:
    for text in warnings:
        tell(f"Warning: {about}: {text}" if about else f"Warning: {text}")


def print_ids(ids: Sequence[str]) -> None:
    """For `id=$(cusp submit ...)`. A terminal has been told them already."""
    if not sys.stdout.isatty():
        print(*ids, sep="\n")


def print_json(answer: object) -> None:
    """One document in ASCII, which survives any terminal's encoding."""
    print(json.dumps(to_jsonable_python(answer)))


def show_list(
    arguments: argparse.Namespace, items: list[T], as_table: Callable[[list[T]], str], nothing: str
) -> int:
    """Print up to the limit. One item more than that tells that the list goes on."""
    shown = items[: arguments.limit]
    if arguments.json:
        print_json(shown)
    elif shown:
        print(as_table(shown))
    else:
        tell(nothing)
    if len(items) > len(shown):
        tell("There are older ones; raise --limit to see them.")
    return 0


@contextmanager
def interruptible(advice: str) -> Iterator[None]:
    """Ctrl-C ends the waiting and not the work; say so."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        interruption.add_note(advice)
        raise


def wait_for(job: JobHandle) -> Result:
    with interruptible(
        f"The job goes on: 'cusp result {job.id} --wait' or 'cusp cancel {job.id}'."
    ):
        return job.wait(progress=True)


def for_each_job(arguments: argparse.Namespace, act: Callable[[JobHandle], JobDetail]) -> int:
    """Act on every job named, even if some refuse, and show where they stand."""
    statuses, exit_status = [], 0
    with Client(arguments.url) as client:
        for job_id in arguments.ids:
            try:
                statuses.append(act(client.job(job_id)))
            except (ConflictError, InvalidInputError, NotFoundError) as error:
                tell(f"cusp: {error}")
                exit_status = 2
    if arguments.json and (statuses or len(arguments.ids) > 1):
        print_json(statuses if len(arguments.ids) > 1 else statuses[0])
    elif statuses:
        print(job_table(statuses))
    for job in statuses:  # the table holds those of the result
        about_job = [text for text in job.warnings if text not in job.result_warnings]
        tell_warnings(about_job, job.name or job.formula)
    return exit_status


def job_table(jobs: Sequence[JobStatus]) -> str:
    headings = ("ID", "NAME", "FORMULA", "STATE", "ENERGY/Ha", "+/-", "TIME", "AGE", "NOTE")
    rows = [
        (
            job.id,
            job.name or "",
            job.formula,
            "cancelling" if job.cancel_requested and not has_finished(job) else job.state.value,
            *energy_cells(job.energy, job.error_estimate),
            duration(job.started_at, job.finished_at) if job.started_at else "",
            duration(job.created_at, None),
            job.error or job.waiting or _remarks(job),
        )
        for job in jobs
    ]
    return table(headings, rows, right=headings[4:8])


def _remarks(job: JobStatus) -> str:
    source = [f"result of {job.reused_from}"] if job.reused_from else []
    return "; ".join(filter(None, [*source, " ".join(job.result_warnings)]))


def energy_cells(energy: float | None, error: float | None) -> tuple[str, str]:
    return "" if energy is None else f"{energy:.8f}", "" if error is None else f"{error:.1e}"


def duration(start: datetime, end: datetime | None) -> str:
    return timespan(max(0.0, ((end or datetime.now(UTC)) - start).total_seconds()))
