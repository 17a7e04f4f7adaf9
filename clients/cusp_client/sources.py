"""Files, text, dictionaries, ASE's atoms and QCSchema's models, turned into jobs."""

import inspect
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Protocol, TypedDict

from cusp_client.errors import GeometryWarning, InvalidInputError
from cusp_schema.job import Functional, Job, Molecule, Priority
from cusp_schema.options import MOLECULE_OPTIONS, InputError, jobs_from_reading
from cusp_schema.readers import ReadError, Reading, Units, read_bytes, read_file

# Machine-learned potentials for ASE call the multiplicity "spin".
_INFO_KEYS = {
    **dict.fromkeys(("total_charge", "charge"), "charge"),
    **dict.fromkeys(("spin", "mult", "multiplicity"), "multiplicity"),
}


class AtomsLike(Protocol):
    """`ase.Atoms`, without importing it."""

    def get_chemical_symbols(self) -> Any: ...


class ModelLike(Protocol):
    """A model of qcelemental, without importing it."""

    @property
    def schema_name(self) -> Any: ...


Source = str | os.PathLike[str] | Job | Molecule | Mapping[str, Any] | AtomsLike | ModelLike
"""A path; a file's text; a job or molecule, also as a dictionary; ASE's atoms; QCSchema."""


class CommonOptions(TypedDict, total=False):
    """The options that take one value in a study too."""

    name: str
    units: Units
    multiplicity: int
    spin: Literal["auto", "restricted", "polarized"]
    task: Literal["energy", "forces", "relax"]
    temperature: float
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
    charge: int


def one_job(source: Source, options: Mapping[str, Any]) -> Job:
    """The job of a source that holds one geometry."""
    jobs = jobs_from(source, options)
    if len(jobs) > 1:
        raise InvalidInputError(f"there are {len(jobs)} geometries here; use submit_study")
    return jobs[0]


def jobs_from(source: Source, options: Mapping[str, Any]) -> list[Job]:
    """One job for each geometry. Raises InvalidInputError; doubts become GeometryWarnings.

    A Job without options is taken as it is.
    """
    if isinstance(source, Job) and not options:
        return [source]
    options = {key: _plain(value) for key, value in options.items()}
    reading = read(source, {key: options.pop(key, None) for key in MOLECULE_OPTIONS})
    try:
        return jobs_from_reading(reading, options)
    except InputError as error:
        raise InvalidInputError(str(error)) from None


def read(source: Source, overrides: Mapping[str, Any]) -> Reading:
    """Every kind of source goes through the one reader, and so through the same checks."""
    try:
        if isinstance(source, str) and ("\n" in source or _is_one_atom(source)):
            reading = read_bytes(source.encode(errors="replace"), "", **overrides)
        elif isinstance(source, str | os.PathLike):
            reading = read_file(source, **overrides)
        else:
            text = json.dumps(_document(source, overrides), default=_jsonable)
            reading = read_bytes(text.encode(), "", **overrides)
    except ReadError as error:
        raise InvalidInputError(str(error)) from None
    for warning in reading.warnings:
        _warn(f"{reading.names[0]}: {warning}" if len(reading.names) == 1 else warning)
    return reading


def _is_one_atom(text: str) -> bool:
    words = text.split()
    return len(words) == 4 and all(word.strip("+-.0123456789eE") == "" for word in words[1:])


def _warn(message: str) -> None:
    """Warn at the caller's own line, however deep in this package the reading was."""
    package, frame, level = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeometryWarning, stacklevel=level)


def _plain(value: Any) -> Any:
    """numpy's arrays and numbers as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return _document(value, {})


def _document(source: Any, overrides: Mapping[str, Any]) -> Any:
    if isinstance(source, Mapping):
        return dict(source)
    if isinstance(source, Job | Molecule):
        return source.model_dump(mode="json")
    if hasattr(source, "get_chemical_symbols"):
        return _from_atoms(source, overrides)
    if hasattr(source, "schema_name"):
        second = hasattr(type(source), "model_fields")
        return json.loads(source.model_dump_json() if second else source.json())
    raise InvalidInputError(
        f"a {type(source).__name__} cannot be read; give a path, a file's text, a job or molecule, "
        "ASE's Atoms or a QCSchema molecule"
    )


def stated_state(atoms: Any) -> dict[str, Any]:
    """The charge and the multiplicity, as far as `atoms.info` holds them."""
    return {key: _plain(atoms.info[name]) for name, key in _INFO_KEYS.items() if name in atoms.info}


def _from_atoms(atoms: Any, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Charge and spin are in `info` if a file gave them, else in sums over the atoms."""
    if any(atoms.pbc):
        raise InvalidInputError(
            "these atoms are periodic, and only molecules and clusters can be computed; "
            "if it is a molecule in a box, set atoms.pbc = False"
        )
    if overrides.get("units") not in (None, "angstrom"):
        raise InvalidInputError("ASE's positions are always in angstrom; leave the units out")
    molecule = {
        "species": atoms.get_chemical_symbols(),
        "positions": atoms.positions,
        "units": "angstrom",
    }
    moments = atoms.get_initial_magnetic_moments()
    unpaired = float((moments.sum(axis=0) ** 2).sum() ** 0.5)
    sums = {
        "charge": (float(atoms.get_initial_charges().sum()), "initial charges"),
        "multiplicity": (unpaired + 1 if unpaired > 0.01 else None, "initial magnetic moments"),
    }
    for key, (total, origin) in sums.items():
        if overrides.get(key) is not None:
            continue
        if key in (stated := stated_state(atoms)):
            molecule[key] = stated[key]
        elif total is not None:
            if not abs(total - round(total, 0)) < 0.01:
                raise InvalidInputError(f"the {origin} give no whole {key}; pass {key}=")
            molecule[key] = round(total)
    return molecule
