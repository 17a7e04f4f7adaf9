"""Files, text, dictionaries, ASE's atoms and QCSchema's models, turned into jobs."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypedDict

from cusp_client.ase_constraints import with_constraints
from cusp_client.errors import GeometryWarning, InvalidInputError
from cusp_client.warning import warn
from cusp_schema.job import Functional, Job, Molecule, Priority
from cusp_schema.molecule import Multiplicity
from cusp_schema.options import MOLECULE_OPTIONS, InputError, build_job
from cusp_schema.readers import ReadError, Reading, Units, read_atoms, read_bytes, read_file
from cusp_schema.result import Result

_ATOM = re.compile(r"\s*\w+(\s+[-+.\d]+([eE][-+]?\d+)?){3}\s*")


class AtomsLike(Protocol):
    """`ase.Atoms`, without importing it."""

    def get_chemical_symbols(self) -> Any: ...


class ModelLike(Protocol):
    """A model of qcelemental, without importing it."""

    @property
    def schema_name(self) -> Any: ...


Source = (
    str
    | bytes
    | os.PathLike[str]
    | Job
    | Molecule
    | Result
    | Mapping[str, Any]
    | AtomsLike
    | ModelLike
)
"""A path or its content; a job, molecule or result, also as a dict; ASE's atoms; QCSchema."""


class CommonOptions(TypedDict, total=False):
    """The options that take one value in a study too."""

    name: str
    units: Units
    magnetic_moments: Sequence[float]
    frame: int
    spin: Literal["auto", "restricted", "polarized"]
    task: Literal["energy", "forces", "relax"]
    temperature: float
    fixed: Sequence[int]
    hold: Sequence[Sequence[int]]
    max_steps: int
    density: bool
    spin_density: bool
    orbitals: Sequence[str | int]
    spacing: float
    basis: Literal["enriched", "classical"]
    eigensolver: Literal["auto", "chebyshev", "preconditioned"]
    order: int
    cell_size: float
    cutoff: Literal["fitted", "paper"]
    ranks: int
    queue: str
    priority: Priority
    time_limit: float
    tags: Sequence[str]


Accuracy = Literal["standard", "tight", "reference"] | float


class JobOptions(CommonOptions, total=False):
    """The fields of a job, flat. Each overrides what the source says."""

    accuracy: Accuracy
    functional: Functional
    field: Sequence[float]
    charge: int
    multiplicity: Multiplicity


def one_job(source: Source, options: Mapping[str, Any]) -> Job:
    """The job of a source that holds one geometry. A Job without options is taken as it is."""
    if isinstance(source, Job) and not options:
        return source
    values = {key: plain(value) for key, value in options.items()}
    reading = read(source, {key: values.pop(key, None) for key in MOLECULE_OPTIONS}, values)
    if len(reading.molecules) > 1:
        raise InvalidInputError(
            f"there are {len(reading.molecules)} geometries; pick one, as with frame=-1, or use "
            "submit_study"
        )
    return build(reading.documents(values)[0], with_constraints(source, values))


def build(document: Mapping[str, Any], options: Mapping[str, Any]) -> Job:
    try:
        return build_job(document, options)
    except InputError as error:
        raise InvalidInputError(str(error)) from None


def read(
    source: Source,
    overrides: Mapping[str, Any],
    options: Mapping[str, Any],
    *,
    keep_going: bool = False,
) -> Reading:
    """Every kind of source goes through the one reader, and so through the same checks.

    Raises InvalidInputError. The reader's doubts that matter to the other `options` become
    GeometryWarnings.
    """
    if isinstance(source, str) and is_text(source):
        source = "\n".join(_atoms_in_line(source) or [source]).encode(errors="replace")
    elif not (isinstance(source, str | bytes | os.PathLike) or _is_ase(source)):
        source = json.dumps(_document(source), default=_jsonable).encode()
    try:
        if isinstance(source, bytes):
            reading = read_bytes(source, "", **overrides, keep_going=keep_going)
        elif isinstance(source, str | os.PathLike):
            reading = read_file(source, **overrides, keep_going=keep_going)
        else:
            reading = read_atoms(source, **overrides)
    except ReadError as error:
        raise InvalidInputError(str(error)) from None
    for warning in reading.warnings_for(options):
        warn(f"{reading.names[0].partition(' #')[0]}: {warning}", GeometryWarning)
    return reading


def is_text(source: object) -> bool:
    """Whether a source is content and not a path: several lines, or "H 0 0 0; F 0 0 1"."""
    return isinstance(source, str) and bool("\n" in source or _atoms_in_line(source))


def _atoms_in_line(text: str) -> list[str]:
    atoms = text.rstrip("; ").split(";")
    return atoms if all(map(_ATOM.fullmatch, atoms)) else []


def plain(value: Any) -> Any:
    """numpy's arrays and numbers as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _jsonable(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else _document(value)


def _is_ase(source: object) -> bool:
    return hasattr(source, "get_chemical_symbols")


def _document(source: Any) -> Any:
    if isinstance(source, Mapping):
        return dict(source)
    if isinstance(source, Molecule) and source.multiplicity_found:
        return source.model_dump(mode="json") | {"found": "multiplicity"}
    if isinstance(source, Molecule):  # A result's defaulted multiplicity counts as unset.
        return source.model_dump(mode="json", exclude_unset=True)
    if isinstance(source, Job):
        return source.model_dump(mode="json") | {"molecule": source.molecule}
    if isinstance(source, Result):
        return source.model_dump(
            mode="json", include={"molecule", "method", "energy", "provenance", "relaxation"}
        )
    if _is_ase(source):  # as a job's molecule
        return read(source, {}, {}).molecules[0]
    if hasattr(source, "schema_name"):
        second = hasattr(type(source), "model_fields")
        return json.loads(source.model_dump_json() if second else source.json())
    raise InvalidInputError(
        f"a {type(source).__name__} cannot be read; give a path, a file's text, a job, molecule or "
        "result, ASE's Atoms or a QCSchema molecule"
    )
