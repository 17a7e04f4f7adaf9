"""Many sources and their options, turned into a study."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from cusp_client.ase_constraints import with_constraints
from cusp_client.errors import InvalidInputError
from cusp_client.sources import Accuracy, CommonOptions, Source, build, is_text, plain, read
from cusp_schema.job import Functional, Job
from cusp_schema.molecule import Multiplicity
from cusp_schema.options import MOLECULE_OPTIONS, InputError, check_options
from cusp_schema.study import Grid, Rejected, Scan, Study
from cusp_schema.validation import explain

_DOCUMENT_KEYS = ("molecule", "species", "positions", "symbols")


class StudyOptions(CommonOptions, total=False):
    """As for a job, but a list of values is an axis of the grid, and `name` is the study's."""

    accuracy: Accuracy | Sequence[Accuracy]
    functional: Functional | Sequence[Functional]
    field: Sequence[float] | Sequence[Sequence[float]]
    charge: int | Sequence[int]
    multiplicity: Multiplicity | Sequence[Multiplicity]
    scan: Scan | Mapping[str, Any]


@dataclass
class Members:
    """The jobs of some sources, before a grid and a scan multiply them."""

    jobs: list[Job] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    several_frames: bool = False
    """Whether any one source held more than one geometry."""

    @classmethod
    def from_sources(cls, sources: "Sources", options: Mapping[str, Any]) -> "Members":
        """A bad source or frame is rejected by name; a bad option raises InvalidInputError."""
        values = {key: plain(value) for key, value in options.items()}
        axes = {key for key, value in values.items() if _is_axis(key, value)}
        values = {key: value for key, value in values.items() if key not in axes}
        overrides = {key: values.pop(key, None) for key in MOLECULE_OPTIONS}
        try:
            check_options(values)
        except InputError as error:
            raise InvalidInputError(str(error)) from None
        members = cls()
        for number, (name, source) in enumerate(_named(sources), 1):
            try:
                members._add(name, source, overrides, values, axes)
            except InvalidInputError as error:
                is_path = isinstance(source, str | os.PathLike) and not is_text(source)
                label = name or (str(source) if is_path else f"molecule {number}")
                message = str(error).removeprefix(f"{label}: ")
                members.rejected.append(Rejected(name=label, message=message))
        return members

    def _add(
        self,
        name: str,
        source: Source,
        overrides: dict[str, Any],
        options: dict[str, Any],
        axes: set[str],
    ) -> None:
        reading = read(source, overrides, options, keep_going=True)
        self.several_frames |= len(reading.molecules) + len(reading.invalid) > 1
        self.rejected += [Rejected(name=name or own, message=why) for own, why in reading.invalid]
        options = with_constraints(source, options)
        for document in reading.documents(
            options, any_charge="charge" in axes, any_multiplicity="multiplicity" in axes
        ):
            document["name"] = name or document["name"]
            try:
                self.jobs.append(build(document, options))
            except InvalidInputError as error:
                self.rejected.append(Rejected(name=str(document["name"]), message=str(error)))

    def study(self, options: Mapping[str, Any], skip_invalid: bool) -> Study:
        """The request for these members. Raises InvalidInputError."""
        values = {key: plain(value) for key, value in options.items()}
        names = [job.name or job.molecule.formula for job in self.jobs]
        repeated = {name for name, count in Counter(names).items() if count > 1}
        molecules = [
            job.model_dump(mode="json", exclude_defaults=True)
            | {"name": f"{name[:190]} #{number}" if name in repeated else name[:200]}
            for number, (name, job) in enumerate(zip(names, self.jobs, strict=True), 1)
        ]
        grid = {key: list(value) for key, value in values.items() if _is_axis(key, value)}
        if empty := [key for key, axis in grid.items() if not axis]:
            raise InvalidInputError(f"{empty[0]} is an empty list; give values, or leave it out")
        try:
            return Study.model_validate(
                {
                    "name": values.get("name") or _common_name(names),
                    "molecules": molecules,
                    "grid": grid,
                    "scan": values.get("scan"),
                    "skip_invalid": skip_invalid,
                }
            )
        except ValidationError as error:
            raise InvalidInputError("; ".join(explain(error))) from None


Sources = Source | Iterable[Source] | Mapping[str, Source] | Members
"""One source, which may hold many frames; or several; or several by name."""


def _is_axis(key: str, value: Any) -> bool:
    if key == "field":  # of which one is a list already
        return isinstance(value, Sequence) and any(isinstance(part, Sized) for part in value)
    return key in Grid.model_fields and isinstance(value, Iterable) and not isinstance(value, str)


def _named(sources: Any) -> Iterator[tuple[str, Source]]:
    if isinstance(sources, Mapping) and not any(key in sources for key in _DOCUMENT_KEYS):
        return ((str(name), source) for name, source in sources.items())
    single = (
        isinstance(sources, str | bytes | Mapping)
        or not isinstance(sources, Iterable)
        or any(hasattr(sources, mark) for mark in ("model_dump", "schema_name", "positions"))
    )
    return (("", source) for source in ([sources] if single else sources))


def _common_name(names: list[str]) -> str | None:
    """The frames of one file are called "file #1 ...", "file #2 ..."; their study is "file"."""
    stems = {name.partition(" #")[0][:200] for name in names}
    return stems.pop() if len(stems) == 1 else None
