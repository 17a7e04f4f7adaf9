"""Studies: many molecules, times a grid of settings, times a scan, in one request.

    POST   /v1/studies[?reuse=false]             Study -> 202 StudyStatus
    POST   /v1/studies/preview                   Study -> StudyPreview; nothing is stored
    GET    /v1/studies[?search&limit&cursor]     StudyPage
    GET    /v1/studies/{id}                      StudyStatus
    GET    /v1/studies/{id}/results?format=      StudyResults (json), or the same table as csv
    POST   /v1/studies/{id}/cancel               StudyStatus
    POST   /v1/studies/{id}/retry[?state=failed] StudyStatus; by default failed and cancelled jobs
    DELETE /v1/studies/{id}
    GET    /v1/jobs?study={id}                   its jobs

A member is one job of a study. If any is invalid the answer is 422, and each of the problem's
`errors` has the member's name as its `field`; with `skip_invalid` the others run.
"""

from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cusp_schema.coordinates import KINDS
from cusp_schema.holding import Atom, require_chain, require_distinct
from cusp_schema.job import Accuracy, ElectricField, Functional
from cusp_schema.molecule import MAX_ATOMS, Multiplicity, or_auto
from cusp_schema.status import JobState
from cusp_schema.validation import InputModel, require_number, require_one_line

MAX_STUDY_JOBS = 10_000
MAX_STUDY_ATOMS = 1_000_000
"""Summed over the jobs."""

_NUMBER = BeforeValidator(require_number)
_AXIS: Any = Field(default=[], max_length=100)
_Integer = Annotated[int, Field(ge=-1_000_000, le=1_000_000), _NUMBER]
_RANGES = {"distance": (0, 500), "angle": (0, 180), "dihedral": (-360, 360)}
FIELD_COLUMNS = ("field_x", "field_y", "field_z")
_IF_FILLED = ("auto_multiplicity", "angle", "dihedral", *FIELD_COLUMNS)


class Grid(InputModel):
    """Values to try, in every combination. An empty list leaves that setting alone."""

    accuracy: list[Accuracy] = _AXIS
    functional: list[Functional] = _AXIS
    charge: list[_Integer] = _AXIS
    multiplicity: list[Annotated[_Integer | Literal["auto"], or_auto(_Integer)]] = _AXIS
    field: list[ElectricField] = _AXIS

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The settings that have values."""
        return {name: values for name, values in self if values}


class Scan(InputModel):
    """Evenly spaced values of one distance, angle or dihedral, both ends included.

    A job that relaxes holds the coordinate at its value.
    """

    other_names: ClassVar[dict[str, str]] = {"steps": "points", "from": "start", "to": "stop"}

    atoms: Annotated[
        tuple[Atom, ...], BeforeValidator(require_chain), AfterValidator(require_distinct)
    ] = Field(
        description="Counted from 0: two for a distance, three for an angle, four for a dihedral.",
        json_schema_extra={"minItems": 2, "maxItems": 4},
    )
    start: Annotated[float, _NUMBER]
    stop: Annotated[float, _NUMBER]
    points: Annotated[int, Field(ge=2, le=MAX_STUDY_JOBS), _NUMBER]
    units: Literal["bohr", "angstrom", "degrees"] = Field(
        default="degrees",
        validate_default=True,
        description="Of start and stop. Required for a distance, where it is never guessed.",
    )
    moving: Annotated[list[Atom], Field(max_length=MAX_ATOMS)] | None = Field(
        default=None,
        description="Atoms that move with the last. By default those bonded on its side.",
    )

    @property
    def kind(self) -> str:
        """The table's column: distance, angle or dihedral."""
        return KINDS[len(self.atoms)]

    @property
    def values(self) -> list[float]:
        """Of the coordinate, in the scan's units."""
        step = (self.stop - self.start) / (self.points - 1)
        return [round(self.start + index * step, 12) + 0.0 for index in range(self.points)]

    distances = values

    @field_validator("start", "stop")
    @classmethod
    def _check_range(cls, value: float, info: ValidationInfo) -> float:
        if kind := KINDS.get(len(info.data.get("atoms", ()))):
            low, high = _RANGES[kind]
            if not low <= value <= high or value == low == 0:
                least = f"from {low} to" if low else "above 0, up to"
                raise ValueError(f"{value:g} is no {kind} to scan; give one {least} {high}")
        return value

    @field_validator("units")
    @classmethod
    def _check_units(cls, units: str, info: ValidationInfo) -> str:
        count = len(info.data.get("atoms", ()))
        if count == 2 and units == "degrees":
            raise ValueError(
                "is required for a distance; say 'bohr' or 'angstrom', as units are never guessed"
            )
        if count > 2 and units != "degrees":
            raise ValueError(f"the {KINDS[count]} is in degrees, not {units}; leave the units out")
        return units

    @model_validator(mode="after")
    def _check_moving(self) -> Self:
        if self.atoms[0] in (self.moving or ()):
            raise ValueError(f"atom {self.atoms[0]} stays where it is; take it out of `moving`")
        return self


class Study(InputModel):
    """A batch of jobs. The grid overrides a molecule's own settings, and those `settings`."""

    other_names: ClassVar[dict[str, str]] = {
        "jobs": "molecules",
        "molecule": "molecules",
        **{key: f"grid.{key}" for key in Grid.model_fields},
        **{key: f"settings.{key}" for key in ("task", "spin", "numerics", "resources", "tags")},
    }

    name: Annotated[str, Field(max_length=200), AfterValidator(require_one_line)] | None = None
    # Left unchecked here, so that one bad member does not hide the others.
    molecules: list[dict[str, Any]] = Field(
        min_length=1,
        max_length=MAX_STUDY_JOBS,
        description='Each a Job, such as {"name": ..., "molecule": ...}, or a bare Molecule.',
    )
    settings: dict[str, Any] = Field(
        default={}, description="Keys of a Job, other than name and molecule, for all members."
    )
    grid: Grid = Grid()
    scan: Scan | None = None
    skip_invalid: bool = Field(default=False, description="Run the valid members anyway.")

    @property
    def size(self) -> int:
        """The number of members."""
        size = len(self.molecules) * (self.scan.points if self.scan else 1)
        for values in self.grid.axes.values():
            size *= len(values)
        return size

    @property
    def varied(self) -> list[str]:
        """The table's columns that the grid and the scan set."""
        fields = [field or (0, 0, 0) for field in self.grid.field]
        along = [key for axis, key in enumerate(FIELD_COLUMNS) if any(f[axis] for f in fields)]
        others = [key for key in self.grid.axes if key != "field"]
        return [*others, *along, *([self.scan.kind] if self.scan else [])]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if misplaced := sorted({"name", "molecule"} & self.settings.keys()):
            raise ValueError(f"settings cannot hold {misplaced[0]!r}; put it in `molecules`")
        if self.size > MAX_STUDY_JOBS:
            raise ValueError(
                f"the study has {self.size:,} jobs, past the limit of {MAX_STUDY_JOBS:,}; "
                "split it, or thin the grid or the scan"
            )
        return self


class Rejected(BaseModel):
    """A member that cannot run."""

    name: str
    message: str


class StudyPreview(BaseModel):
    """What a study would run, and its estimated cost."""

    total: int = Field(description="Valid members.")
    rejected: list[Rejected]
    core_seconds: float = Field(description="Of all valid members, without reuse.")
    memory_bytes: int = Field(description="Of the largest member.")


class StudySummary(BaseModel):
    """A study in brief."""

    id: str
    name: str | None
    owner: str
    total: int = Field(description="Its jobs.")
    counts: dict[JobState, int] = Field(description="Jobs in each state, zeros included.")
    finished: bool = Field(description="Whether no job is queued or running.")
    varied: list[str] = Field(description="Columns that the request varies, such as `distance`.")
    created_at: datetime


class StudyStatus(StudySummary):
    """One study in full."""

    rejected: list[Rejected] = Field(description="Members skipped as invalid.")


class StudyPage(BaseModel):
    """Studies, newest first."""

    items: list[StudySummary]
    next: str | None = Field(description="Pass as `cursor` for the next page; null on the last.")


class StudyRow(BaseModel):
    """One member, with its figures once it has succeeded."""

    id: str = Field(description="Of the job.")
    name: str
    molecule: str = Field(description="The name of its entry in `molecules`.")
    formula: str
    state: JobState
    accuracy: float
    functional: str
    charge: int
    multiplicity: Multiplicity = Field(description="'auto' until the result says which.")
    auto_multiplicity: Literal[True] | None = Field(
        default=None, description="True if 'auto' was asked for."
    )
    field_x: float | None = None
    field_y: float | None = None
    field_z: float | None = None
    distance: float | None = Field(description="The scanned bond's length.")
    angle: float | None = Field(default=None, description="The scanned angle.")
    dihedral: float | None = Field(default=None, description="The scanned dihedral.")
    energy: float | None
    free_energy: float | None
    error_estimate: float | None
    gap: float | None
    dipole: float | None = Field(description="Its length.")
    dofs: int | None
    wall_time: float | None
    error: str | None
    warnings: str | None = Field(default=None, description="About the request and the result.")


class StudyResults(BaseModel):
    """The table of a study, in the order of the request."""

    study: StudyStatus
    units: dict[str, str] = Field(description="Of the columns that have one.")
    rows: list[StudyRow]

    @property
    def columns(self) -> list[str]:
        """A row's keys, without those that only other kinds of study have."""
        return [
            key
            for key in StudyRow.model_fields
            if key not in _IF_FILLED or any(getattr(row, key) is not None for row in self.rows)
        ]
