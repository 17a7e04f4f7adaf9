"""Studies as a terminal shows them."""

from collections.abc import Sequence

from cusp_client.client import StudyHandle
from cusp_client.commands import remote
from cusp_client.study_operations import tally
from cusp_client.terminal import table
from cusp_schema.coordinates import KINDS
from cusp_schema.status import JobState
from cusp_schema.study import Rejected, StudyResults, StudyRow, StudySummary


def tell_skipped(rejected: list[Rejected]) -> None:
    for member in rejected:
        remote.tell(f"Skipped {member.name}: {member.message}")


def wait_for(study: StudyHandle) -> None:
    with remote.interruptible(
        f"The study goes on: 'cusp study results {study.id} --wait' or "
        f"'cusp study cancel {study.id}'."
    ):
        study.wait(progress=True)


def exit_status(study: StudySummary) -> int:
    if study.finished:  # perhaps also in states that only a newer server knows
        return int(study.counts.get(JobState.SUCCEEDED, 0) < study.total)
    return int(any(study.counts.get(state) for state in (JobState.FAILED, JobState.CANCELLED)))


def show_results(results: StudyResults, as_json: bool) -> int:
    if as_json:
        remote.print_json(results)
        return exit_status(results.study)
    varied = [key for key in results.study.varied if all(key in dict(row) for row in results.rows)]
    varied = [key for key in varied if key != "molecule"]
    if "multiplicity" not in varied and any(row.auto_multiplicity for row in results.rows):
        varied.append("multiplicity")
    labels = [
        f"{key.upper()}/{results.units[key]}" if key in KINDS.values() else key.upper()
        for key in varied
    ]
    figures = ("ENERGY/Ha", "+/-", "GAP/Ha")
    rows = [
        (
            row.id,
            row.molecule,
            *(_cell(row, key) for key in varied),
            row.state.value,
            *remote.energy_cells(row.energy, row.error_estimate),
            "" if row.gap is None else f"{row.gap:.5f}",
            " ".join(filter(None, (row.error, row.warnings))),
        )
        for row in results.rows
    ]
    print(table(("JOB", "MOLECULE", *labels, "STATE", *figures, "NOTE"), rows, right=figures))
    return exit_status(results.study)


def _cell(row: StudyRow, key: str) -> str:
    value = getattr(row, key)
    if key == "multiplicity" and row.auto_multiplicity and value != "auto":
        return f"{value} (auto)"
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def study_table(studies: Sequence[StudySummary]) -> str:
    rows = [
        (
            study.id,
            study.name or "",
            f"{study.total:,}",
            remote.duration(study.created_at, None),
            tally(study),
        )
        for study in studies
    ]
    return table(("STUDY", "NAME", "JOBS", "AGE", "STATES"), rows, right=("JOBS", "AGE"))
