"""Send molecules to a server: one job for each file, or a study if a file has several frames."""

import argparse

from cusp_client.client import Client, JobHandle
from cusp_client.commands import launch, remote
from cusp_client.commands.study_output import tell_skipped
from cusp_client.errors import InvalidMembersError, JobError
from cusp_client.terminal import printable
from cusp_schema.options import add_job_options, build_job, summarize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    launch.add_arguments(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    members = launch.read_members(arguments)
    if members.several_frames:
        return launch.start_study(members, launch.options_from(arguments), arguments)
    if members.rejected and not (members.jobs and arguments.skip_invalid):
        raise InvalidMembersError(members.rejected, len(members.jobs))
    tell_skipped(members.rejected)
    jobs = [build_job(dict(job), {"name": arguments.name}) for job in members.jobs]
    several = len(arguments.files) > 1
    with Client(arguments.url) as client:
        handles = []
        for job in jobs:
            handles.append(client.submit(job, reuse=arguments.reuse, unchecked=arguments.unchecked))
            remote.tell(f"Submitted {job.name or job.molecule.formula} as job {handles[-1].id}")
        if arguments.wait:
            return _wait(handles, several, arguments.json)
        if arguments.json:
            statuses = [handle.status() for handle in handles]
            remote.print_json(statuses if several else statuses[0])
        else:
            remote.print_ids([handle.id for handle in handles])
    return 0


def _wait(handles: list[JobHandle], several: bool, as_json: bool) -> int:
    outcomes = []
    for handle in handles:
        try:
            result = remote.wait_for(handle)
        except JobError as error:
            remote.tell(f"cusp: {error} (see 'cusp logs {handle.id}')")
            outcomes.append(handle.status().model_dump(mode="json"))
            continue
        outcomes.append({"id": handle.id, "state": "succeeded"} | result.model_dump(mode="json"))
        if as_json:
            remote.tell_warnings(result.warnings, f"job {handle.id}" if several else "")
        elif not several:
            print(printable(summarize(result)))
    if as_json:
        remote.print_json(outcomes if several else outcomes[0])
    elif several:
        print(remote.job_table([handle.status() for handle in handles]))
    return 0 if all(outcome["state"] == "succeeded" for outcome in outcomes) else 1
