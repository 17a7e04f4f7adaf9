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
from cusp_schema.options import MOLECULE_OPTIONS, InputError, build_job
from cusp_schema.readers import ReadError, Reading, Units, read_bytes, read_file

_ATOM = re.compile(r"\s*\w+(\s+[-+.\d]+([eE][-+]?\d+)?){3}\s*")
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


Source = str | bytes | os.PathLike[str] | Job | Molecule | Mapping[str, Any] | AtomsLike | ModelLike
"""A path; a file's content; a job or molecule, also as a dictionary; ASE's atoms; QCSchema."""


class CommonOptions(TypedDict, total=False):
    """The options that take one value in a study too."""

    name: str
    units: Units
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
    charge: int
    multiplicity: int


def one_job(source: Source, options: Mapping[str, Any]) -> Job:
    """The job of a source that holds one geometry. A Job without options is taken as it is."""
    if isinstance(source, Job) and not options:
        return source
    values = {key: plain(value) for key, value in options.items()}
    reading = read(source, {key: values.pop(key, None) for key in MOLECULE_OPTIONS})
    if len(reading.molecules) > 1:
        raise InvalidInputError(f"there are {len(reading.molecules)} geometries; use submit_study")
    return build(reading.documents()[0], with_constraints(source, values))


def build(document: Mapping[str, Any], options: Mapping[str, Any]) -> Job:
    try:
        return build_job(document, options)
    except InputError as error:
        raise InvalidInputError(str(error)) from None


def read(source: Source, overrides: Mapping[str, Any], *, keep_going: bool = False) -> Reading:
    """Every kind of source goes through the one reader, and so through the same checks.

    Raises InvalidInputError. The reader's doubts become GeometryWarnings.
    """
    if isinstance(source, str) and is_text(source):
        source = "\n".join(_atoms_in_line(source) or [source]).encode(errors="replace")
    elif not isinstance(source, str | bytes | os.PathLike):
        source = json.dumps(_document(source, overrides), default=_jsonable).encode()
    try:
        if isinstance(source, bytes):
            reading = read_bytes(source, "", **overrides, keep_going=keep_going)
        else:
            reading = read_file(source, **overrides, keep_going=keep_going)
    except ReadError as error:
        raise InvalidInputError(str(error)) from None
    for warning in reading.warnings:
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
    return value.tolist() if hasattr(value, "tolist") else _document(value, {})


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
    return {key: plain(atoms.info[name]) for name, key in _INFO_KEYS.items() if name in atoms.info}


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
