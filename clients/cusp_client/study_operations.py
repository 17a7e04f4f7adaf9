"""What can be done with studies, once for both clients."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from cusp_client.effects import Call, Operation
from cusp_client.errors import (
    InvalidInputError,
    InvalidMembersError,
)
from cusp_client.job_operations import creation, deadline_after, list_pages, save, time_left
from cusp_client.members import Members, Sources
from cusp_client.progress import Meter
from cusp_client.server import Server, segment
from cusp_schema.status import JobState
from cusp_schema.study import (
    StudyPage,
    StudyPreview,
    StudyResults,
    StudyRow,
    StudyStatus,
    StudySummary,
)

if TYPE_CHECKING:
    import pandas

Format = Literal["csv", "json"]


def gather(sources: Sources, options: Mapping[str, Any]) -> Members:
    """The members of a study, of which at least one can run."""
    members = sources
    if not isinstance(members, Members):
        shared = {key: value for key, value in options.items() if key not in ("name", "scan")}
        members = Members.from_sources(sources, shared)
    if not members.jobs:
        if members.rejected:
            raise InvalidMembersError(members.rejected)
        raise InvalidInputError("a study needs at least one molecule, and none was given")
    return members


def preview(
    server: Server, members: Members, options: Mapping[str, Any]
) -> Operation[StudyPreview]:
    body = members.study(options, True).model_dump_json(exclude_defaults=True)
    answer = yield from server.ask(StudyPreview, Call("POST", "studies/preview", body=body))
    return answer.model_copy(update={"rejected": members.rejected + answer.rejected})


def submit(
    server: Server,
    members: Members,
    options: Mapping[str, Any],
    skip_invalid: bool,
    reuse: bool,
    key: str | None,
) -> Operation[StudyStatus]:
    """Start a study. Its `rejected` also lists the members that were refused on this side."""
    refusal = None
    if skip_invalid or not members.rejected:
        body = members.study(options, skip_invalid).model_dump_json(exclude_defaults=True)
        try:
            status = yield from server.ask(StudyStatus, creation("studies", body, reuse, key))
            return status.model_copy(update={"rejected": members.rejected + status.rejected})
        except InvalidInputError as error:
            if error.problem is None or error.problem.status != 422:
                raise
            refusal = error
    # The preview names every bad member at once, whichever side found it.
    outlook = yield from preview(server, members, options)
    if refusal and (not outlook.rejected or (skip_invalid and outlook.total)):
        raise refusal
    raise InvalidMembersError(outlook.rejected, outlook.total)


def list_studies(
    server: Server, search: str | None, limit: int | None
) -> Operation[list[StudySummary]]:
    return list_pages(server, StudyPage, "studies", {"search": search}, limit)


def tally(study: StudySummary) -> str:
    """Such as "3 succeeded, 1 running"."""
    return ", ".join(f"{count:,} {state}" for state, count in study.counts.items() if count)


class StudyOperations:
    """The operations on one study."""

    def __init__(self, server: Server, study_id: str) -> None:
        self._server = server
        self._id = segment(study_id, "a study's id")
        self._path = f"studies/{study_id}"

    def status(self) -> Operation[StudyStatus]:
        return self._server.ask(StudyStatus, Call("GET", self._path))

    def wait(self, timeout: float | None, progress: bool | None) -> Operation[StudyStatus]:
        deadline, pause = deadline_after(timeout), 0.1
        with Meter(progress) as meter:
            while True:
                if study := (yield from self._server.poll(StudyStatus, self._path, deadline)):
                    done = sum(count for state, count in study.counts.items() if state.finished)
                    meter.show(done / max(study.total, 1), f"{done}/{study.total}: {tally(study)}")
                    if study.finished:
                        return study
                yield min(pause, time_left(deadline, f"study {self._id}"))
                pause = min(1.2 * pause, 2.0)

    def results(self) -> Operation[StudyResults]:
        return self._server.ask(StudyResults, self._results_call("json"))

    def csv(self) -> Operation[str]:
        return (yield from self._server.send(self._results_call("csv"))).content.decode("utf-8-sig")

    def download(self, to: str | os.PathLike[str], format: Format | None) -> Operation[Path]:
        format = format or ("json" if Path(to).suffix.lower() == ".json" else "csv")
        return save(self._server, self._results_call(format), to, f"study-{self._id}.{format}")

    def dataframe(self) -> Operation["pandas.DataFrame"]:
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        results = yield from self.results()
        columns = {key: StudyRow.model_fields[key] for key in results.columns}
        frame = pandas.DataFrame(
            [row.model_dump(mode="json") for row in results.rows], columns=list(columns)
        )
        # A column that has no value yet would otherwise not be one of numbers.
        gapped = [key for key, field in columns.items() if float in get_args(field.annotation)]
        frame = frame.astype(dict.fromkeys(gapped, "float64"))
        frame.attrs["units"] = results.units
        return frame

    def cancel(self) -> Operation[StudyStatus]:
        return self._server.ask(StudyStatus, Call("POST", f"{self._path}/cancel"))

    def retry(self, state: JobState | str | None) -> Operation[StudyStatus]:
        return self._server.ask(StudyStatus, Call("POST", f"{self._path}/retry", {"state": state}))

    def delete(self) -> Operation[None]:
        yield from self._server.send(Call("DELETE", self._path), repeat_gives=404)

    def _results_call(self, format: Format) -> Call:
        return Call("GET", f"{self._path}/results", {"format": format})
