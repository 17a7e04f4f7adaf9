"""What can be done with studies, once for both clients."""

import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from cusp_client.effects import Call, Operation
from cusp_client.errors import (
    ResultWarning,
)
from cusp_client.job_operations import deadline_after, save, time_left
from cusp_client.modes import operation
from cusp_client.progress import Meter
from cusp_client.server import Connected, segment
from cusp_client.warning import warn
from cusp_schema.status import JobState
from cusp_schema.study import (
    Rejected,
    StudyResults,
    StudyRow,
    StudyStatus,
    StudySummary,
)

if TYPE_CHECKING:
    import pandas

Format = Literal["csv", "json"]


def tally(study: StudySummary) -> str:
    """Such as "3 succeeded, 1 running"."""
    return ", ".join(f"{count:,} {state}" for state, count in study.counts.items() if count)


class StudyOperations:
    """The base of `StudyHandle` and `AsyncStudyHandle`."""

    def __init__(self, client: Connected, study_id: str, rejected: list[Rejected]) -> None:
        self._server = client._server
        self.id = segment(study_id, "a study's id")
        self.rejected = rejected
        self._path = f"studies/{study_id}"

    @operation
    def status(self) -> Operation[StudyStatus]:
        """Its jobs, counted by state."""
        return self._server.ask(StudyStatus, Call("GET", self._path))

    @operation
    def wait(
        self, timeout: float | None = None, *, progress: bool | None = None
    ) -> Operation[StudyStatus]:
        """Wait until no job is queued or running. A failed one is counted, not raised."""
        deadline, pause, begun = deadline_after(timeout), 0.1, time.monotonic()
        done_before = None
        with Meter(progress) as meter:
            while True:
                if study := (yield from self._server.poll(StudyStatus, self._path, deadline)):
                    done = sum(count for state, count in study.counts.items() if state.finished)
                    meter.show(done / max(study.total, 1), f"{done}/{study.total}: {tally(study)}")
                    if study.finished:
                        return study
                    done_before = done if done_before is None else done_before
                    if done > done_before:  # Ask more often as the end comes near.
                        pace = (time.monotonic() - begun) / (done - done_before)
                        pause = min(pause, max(0.1, pace * (study.total - done) / 2))
                yield min(pause, time_left(deadline, f"study {self.id}"))
                pause = min(1.2 * pause, 2.0)

    @operation
    def results(self) -> Operation[StudyResults]:
        """One row for each job as it stands now, in the order of the request.

        One ResultWarning counts the results that have warnings.
        """
        return self._results()

    @operation
    def to_dataframe(self) -> Operation["pandas.DataFrame"]:
        """The results for pandas. The columns' units are in `attrs["units"]`."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        results = yield from self._results()
        columns = {key: StudyRow.model_fields[key] for key in results.columns}
        added = dict.fromkeys(key for row in results.rows for key in row.model_extra or ())
        frame = pandas.DataFrame(
            [row.model_dump(mode="json") for row in results.rows], columns=[*columns, *added]
        )
        # A column that has no value yet would otherwise not be one of numbers.
        gapped = [key for key, field in columns.items() if float in get_args(field.annotation)]
        frame = frame.astype(dict.fromkeys(gapped, "float64"))
        frame.attrs["units"] = results.units
        return frame

    @operation
    def to_csv(self) -> Operation[str]:
        """The results as CSV, with units in the headers."""
        return (yield from self._server.send(self._results_call("csv"))).content.decode("utf-8-sig")

    @operation
    def download(
        self, to: str | os.PathLike[str] = ".", format: Format | None = None
    ) -> Operation[Path]:
        """Save the results to a path or into a folder: as CSV, unless the path ends in .json."""
        format = format or ("json" if Path(to).suffix.lower() == ".json" else "csv")
        return save(self._server, self._results_call(format), to, f"study-{self.id}.{format}")

    @operation
    def cancel(self) -> Operation[StudyStatus]:
        """Stop the jobs that have not finished."""
        return self._server.ask(StudyStatus, Call("POST", f"{self._path}/cancel"))

    @operation
    def retry(self, state: JobState | str | None = None) -> Operation[StudyStatus]:
        """Queue the failed and the cancelled jobs again, or only those in `state`."""
        return self._server.ask(StudyStatus, Call("POST", f"{self._path}/retry", {"state": state}))

    @operation
    def delete(self) -> Operation[None]:
        """Remove a finished study, its jobs and their files for good."""
        yield from self._server.send(Call("DELETE", self._path), repeat_gives=404)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}>"

    def _results(self) -> Operation[StudyResults]:
        results = yield from self._server.ask(StudyResults, self._results_call("json"))
        if warned := [row for row in results.rows if row.warnings and row.energy is not None]:
            warn(
                f"study {self.id} has warnings on {len(warned):,} of {len(results.rows):,} jobs, "
                f"in the column `warnings`. {warned[0].name}: {warned[0].warnings}",
                ResultWarning,
            )
        return results

    def _results_call(self, format: Format) -> Call:
        return Call("GET", f"{self._path}/results", {"format": format})
