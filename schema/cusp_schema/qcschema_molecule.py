"""A QCSchema molecule as the fields of ours."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from cusp_schema.elements import atomic_number
from cusp_schema.fragments import Fragment, coupled_moments, high_spin
from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.validation import faults, require_number

GHOSTS = "ghost atoms; at the basis-set limit there is no superposition error for them to correct"
# QCSchema has none of these keys, but whoever writes one expects it to count.
_FOREIGN = re.compile(r"charg|chrg|mult|spin|magn|magm|ghost|cell|lattice|pbc|periodic|unit", re.I)
_Whole = Annotated[int, BeforeValidator(require_number)]
_Model = TypeVar("_Model", bound=BaseModel)


class QCSchemaError(ValueError):
    """A QCSchema document that gives no job."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.field = field
        self.message = message


class _Molecule(BaseModel):
    """What matters to the electrons. Masses, bonds and labels do not."""

    name: str | None = None
    symbols: list[str]
    geometry: list[Any]
    units: Any = "bohr"
    validated: Any = False
    molecular_charge: _Whole | None = None
    molecular_multiplicity: _Whole | None = None
    fragments: Annotated[list[list[_Whole]], Field(max_length=MAX_ATOMS)] | None = None
    fragment_charges: list[_Whole | None] | None = None
    fragment_multiplicities: list[Annotated[_Whole, Field(ge=1)] | None] | None = None
    real: list[bool] | None = None


class Converted(NamedTuple):
    """`job` has the molecule and perhaps a name, not yet validated."""

    job: dict[str, Any]
    defaulted: bool
    """Whether the multiplicity is only what QCSchema's rules fill in."""


def validate(model: type[_Model], document: Any, prefix: str) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        fault = faults(error)[0]
        raise QCSchemaError((prefix + fault.field).removesuffix("."), fault.message) from None


def convert(document: Any, prefix: str = "", *, filled: bool = False) -> Converted:
    """`filled` says that a program has written a multiplicity whether or not it was given one."""
    if isinstance(document, Mapping) and document.get("molecular_multiplicity") == "auto":
        raise QCSchemaError(
            f"{prefix}molecular_multiplicity",
            'is a number in QCSchema; put "multiplicity": "auto" among the keywords',
        )
    given = validate(_Molecule, document, prefix)
    _refuse_what_cannot_be_used(given, document, prefix)
    charge = given.molecular_charge
    if charge is None:
        charge = sum(filter(None, given.fragment_charges or ()))
    molecule: dict[str, Any] = {
        "species": [symbol.capitalize() for symbol in given.symbols],
        "positions": _positions(given, prefix),
        "units": "bohr",
        "charge": charge,
        "multiplicity": given.molecular_multiplicity,
    }
    name = " ".join((given.name or "").split())[:200]
    job = {"molecule": molecule} | ({"name": name} if name and name.isprintable() else {})
    try:
        protons = [atomic_number(symbol) for symbol in given.symbols]
    except ValueError:  # The job's own validation names the atom.
        return Converted(job, defaulted=False)
    fragments = _fragments(given, charge, prefix)
    stated = given.molecular_multiplicity or any(given.fragment_multiplicities or ())
    if given.molecular_multiplicity is not None:
        if given.molecular_multiplicity < high_spin(protons, fragments, charge) and (
            moments := coupled_moments(protons, fragments, given.molecular_multiplicity)
        ):
            molecule["magnetic_moments"] = moments
    elif len(fragments) > 1 or stated:
        parts = given.fragment_multiplicities or [None]
        molecule["multiplicity"] = (
            high_spin(protons, fragments, charge)
            if None in parts
            else 1 + sum(part - 1 for part in parts if part)
        )
    unstated = high_spin(protons, [part._replace(multiplicity=None) for part in fragments], charge)
    filled = filled or given.validated is True
    return Converted(job, not stated or (filled and molecule["multiplicity"] == unstated))


def _refuse_what_cannot_be_used(given: _Molecule, document: Mapping[str, Any], prefix: str) -> None:
    if not all(given.real or ()):
        raise QCSchemaError(f"{prefix}real", f"marks {GHOSTS}. Remove them")
    if given.units != "bohr":
        raise QCSchemaError(f"{prefix}units", "QCSchema geometries are always in bohr; convert it")
    for key, value in document.items():
        # qcelemental's own names for some fields end in an underscore.
        known = str(key).rstrip("_") in _Molecule.model_fields
        if not known and value is not None and (word := _FOREIGN.search(str(key))):
            raise QCSchemaError(
                prefix + (key if re.fullmatch(r"[\w-]{1,40}", str(key), re.A) else word[0]),
                "is no key of a QCSchema molecule and would have no effect; use molecular_charge "
                "and molecular_multiplicity, and put magnetic_moments among the keywords",
            )


def _positions(given: _Molecule, prefix: str) -> list[Any]:
    numbers = given.geometry
    if any(isinstance(entry, list | tuple) for entry in numbers):
        return numbers
    if len(numbers) != 3 * len(given.symbols):
        raise QCSchemaError(
            f"{prefix}geometry",
            f"has {len(numbers)} numbers for {len(given.symbols)} atoms; give three for each",
        )
    return [numbers[start : start + 3] for start in range(0, len(numbers), 3)]


def _fragments(given: _Molecule, charge: int, prefix: str) -> list[Fragment]:
    everything = list(range(len(given.symbols)))
    if not given.fragments:
        return [Fragment(everything)]
    if sorted(atom for atoms in given.fragments for atom in atoms) != everything:
        raise QCSchemaError(f"{prefix}fragments", "must name each atom once, counted from 0")
    unstated = [None] * len(given.fragments)
    charges = given.fragment_charges or unstated
    multiplicities = given.fragment_multiplicities or unstated
    for key, values in (("charges", charges), ("multiplicities", multiplicities)):
        if len(values) != len(unstated):
            raise QCSchemaError(f"{prefix}fragment_{key}", "needs one entry for each fragment")
    if None not in charges and (total := sum(filter(None, charges))) != charge:
        raise QCSchemaError(
            f"{prefix}fragment_charges",
            f"add up to {total}, but molecular_charge is {charge}; correct one",
        )
    return [Fragment(*part) for part in zip(given.fragments, charges, multiplicities, strict=True)]
