"""QCSchema, versions 1 and 2, as plain dictionaries: an AtomicInput in, an AtomicResult out.

QCSchema counts in bohr and hartree, and holds the gradient, which is minus the force.
"""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from cusp_schema.functionals import check_functional
from cusp_schema.job import ACCURACIES, Job, Molecule
from cusp_schema.qcschema_molecule import Converted, QCSchemaError, convert, validate
from cusp_schema.result import Result
from cusp_schema.validation import InputModel, faults, quote

__all__ = [
    "QCSchemaError",
    "atomic_result",
    "failed_operation",
    "is_qcschema",
    "job_from_atomic_input",
    "job_of_input",
]

Document = dict[str, Any]
Version = Literal[1, 2]

# Names that have always been stored as these.
_SYNONYMS = {"spz81": "lda", "svwn5": "lda-vwn", "spw92": "lda-pw92", "pbepbe": "pbe"}
_NO_BASIS = (None, "", "none", "cbs")
_OUR_NAMES = {"species": "symbols", "positions": "geometry"}


class _Chemistry(BaseModel):
    method: str
    basis: Any = None


class _Specification(InputModel):
    schema_name: str | None = None
    program: str | None = None
    driver: Literal["energy", "gradient", "properties"]
    model: _Chemistry
    keywords: Document = Field(default_factory=dict)
    protocols: Document = Field(default_factory=dict)
    extras: Document = Field(default_factory=dict)


class _Input(InputModel):
    id: str | None = None
    schema_name: Literal["qcschema_input", "qc_schema_input", "qcschema_atomic_input"] | None = None
    schema_version: Version | None = None
    molecule: Document
    specification: Document
    provenance: Document | list[Document] | None = None


def is_qcschema(document: Mapping[str, Any]) -> bool:
    """Whether a JSON object is meant as a QCSchema molecule or input, and not as a job."""
    marks = ("schema_name", "driver", "specification")
    return any(key in document for key in marks) or {"symbols", "geometry"} <= document.keys()


def job_from_atomic_input(document: Any) -> Job:
    """The job that an AtomicInput asks for. Raises QCSchemaError."""
    try:
        return Job.model_validate(job_of_input(document).job)
    except ValidationError as error:
        fault = faults(error)[0]
        field = fault.field
        for ours, theirs in _OUR_NAMES.items():
            field = field.replace(ours, theirs)
        if not field.startswith("molecule"):
            field = f"{_prefix(document)}keywords.{field}".removesuffix(".")
        raise QCSchemaError(field, fault.message) from None


def _version(document: Mapping[str, Any] | None) -> Version:
    return 2 if document and "specification" in document else 1


def _prefix(document: Mapping[str, Any]) -> str:
    return "specification." if _version(document) == 2 else ""


def _split(document: Any) -> tuple[_Input, _Specification]:
    """Version 1 holds at its top what version 2 holds under "specification"."""
    nested = document
    if isinstance(document, Mapping) and _version(document) == 1:
        nested = {key: value for key, value in document.items() if key in _Input.model_fields}
        nested["specification"] = {k: v for k, v in document.items() if k not in nested}
    envelope = validate(_Input, nested, "")
    return envelope, validate(_Specification, envelope.specification, _prefix(document))


def job_of_input(document: Any) -> Converted:
    """An AtomicInput as a job, not yet validated. Raises QCSchemaError."""
    envelope, specification = _split(document)
    prefix, model = _prefix(document), specification.model
    try:
        functional = check_functional(model.method)
    except ValueError as error:
        raise QCSchemaError(f"{prefix}model.method", str(error)) from None
    fixed: Document = {
        "functional": _SYNONYMS.get(functional, functional),
        "task": "forces" if specification.driver == "gradient" else "energy",
    }
    if specification.keywords.get("task") == "relax":  # for which there is no driver
        fixed["task"] = "relax"
    basis = model.basis.lower() if isinstance(model.basis, str) else model.basis
    if basis in tuple(ACCURACIES):
        fixed["accuracy"] = basis
    elif basis not in _NO_BASIS:
        raise QCSchemaError(
            f"{prefix}model.basis",
            f"{quote(model.basis)} cannot be used, since results are at the basis-set limit; "
            f"leave the basis out, or name an accuracy: {', '.join(ACCURACIES)}",
        )
    job, defaulted = convert(envelope.molecule, "molecule.")
    keywords = dict(specification.keywords)
    if str(keywords.get("multiplicity")).lower() == "auto":
        # qcelemental always fills in a number, and the fragments' moments follow from that.
        job["molecule"] |= {"multiplicity": keywords.pop("multiplicity"), "magnetic_moments": None}
        defaulted = False
    if "magnetic_moments" in keywords:  # QCSchema's molecule has no place for them.
        job["molecule"]["magnetic_moments"] = keywords.pop("magnetic_moments")
    for key, value in keywords.items():
        if key in ("molecule", "multiplicity") or fixed.get(key, value) != value:
            raise QCSchemaError(
                f"{prefix}keywords.{key}", "is set by the molecule, driver and model; remove it"
            )
    return Converted(job | keywords | fixed, defaulted)


def atomic_result(
    job: Job,
    result: Result,
    atomic_input: Mapping[str, Any] | None = None,
    version: Version | None = None,
) -> Document:
    """A result as an AtomicResult, in the version of its input (or 1) unless another is given.

    `atomic_input`, if the job came from one, is echoed. The whole result is in extras["cusp"].
    """
    version = version or _version(atomic_input)
    computed = result.molecule if job.molecule.multiplicity == "auto" else job.molecule
    echo = _echo(job, computed.starting_multiplicity, atomic_input, version)
    asked = echo.get("specification", echo)
    driver = asked["driver"]
    if asked["protocols"].get("wavefunction", "none") != "none":
        unmet = "protocols.wavefunction has no effect, as there is no Gaussian basis; use outputs."
        result = result.model_copy(update={"warnings": [*result.warnings, unmet]})
    properties = _properties(computed, result)
    returned = {
        "energy": result.energy.total,
        "gradient": properties.get("return_gradient"),
        "properties": properties,
    }
    molecule = echo["molecule"]
    if result.relaxation:
        molecule = molecule | {"geometry": _geometry(result.molecule)}
    outcome = {
        "molecule": molecule,
        "properties": properties,
        "return_result": returned[driver],
        "success": True,
        "provenance": {
            "creator": "Cusp DFT",
            "version": result.provenance.engine_version,
            "routine": "cusp_engine",
        },
        "extras": echo.get("extras", {}) | {"cusp": result.model_dump(mode="json")},
    }
    if result.warnings:  # QCSchema has no field for them, and this is where its users look
        outcome["stderr"] = "".join(f"Warning: {text}\n" for text in result.warnings)
    if version == 1:
        return echo | outcome | {"schema_name": "qcschema_output"}
    head = {"schema_name": "qcschema_atomic_result", "schema_version": 2, "id": echo["id"]}
    return head | {"input_data": echo} | outcome


def failed_operation(
    message: str, atomic_input: Mapping[str, Any] | None = None, version: Version | None = None
) -> Document:
    """What QCSchema returns in place of an AtomicResult when there is none."""
    failure = {
        "input_data": dict(atomic_input) if atomic_input else None,
        "success": False,
        "error": {"error_type": "unknown_error", "error_message": message},
    }
    if (version or _version(atomic_input)) == 1:
        return failure
    return {"schema_name": "qcschema_failed_operation", "schema_version": 2} | failure


def _geometry(molecule: Molecule) -> list[float]:
    return [coordinate for position in molecule.positions_bohr for coordinate in position]


def _echo(
    job: Job, multiplicity: int, atomic_input: Mapping[str, Any] | None, version: Version
) -> Document:
    """The job's AtomicInput in the version asked for, with the multiplicity that was computed."""
    searched = job.molecule.multiplicity == "auto"
    envelope, specification = _split(
        atomic_input
        or {
            "molecule": {"fix_com": True, "fix_orientation": True},
            "driver": "gradient" if job.task == "forces" else "energy",
            "model": {"method": job.functional},
            "keywords": job.model_dump(
                mode="json", exclude={"molecule", "functional", "task"}, exclude_defaults=True
            )
            | job.molecule.model_dump(include={"magnetic_moments"})
            | ({"multiplicity": "auto"} if searched else {})
            | ({"task": "relax"} if job.task == "relax" else {}),
        }
    )
    molecule = envelope.molecule | {
        "schema_name": "qcschema_molecule",
        "schema_version": version + 1,
        "symbols": job.molecule.species,
        "geometry": _geometry(job.molecule),
        "molecular_charge": job.molecule.charge,
        "molecular_multiplicity": multiplicity,
    }
    if searched:  # The fragments' spins were those of the input's multiplicity.
        for key in ("fragment_multiplicities", "fragment_multiplicities_", "validated"):
            molecule.pop(key, None)
    head = {"id": envelope.id, "schema_version": version, "molecule": molecule}
    if envelope.provenance:
        # The schema allows a list of all programs so far, but qcelemental takes only one.
        listed = envelope.provenance
        head["provenance"] = listed[-1] if isinstance(listed, list) else listed
    asked = specification.model_dump(exclude={"schema_name", "program"})
    asked["model"]["basis"] = asked["model"]["basis"] or None
    asked["protocols"].pop("schema_name", None)
    if version == 1:
        return head | {"schema_name": "qcschema_input"} | asked
    asked["program"] = specification.program or ""
    return head | {"schema_name": "qcschema_atomic_input", "specification": asked}


def _properties(molecule: Molecule, result: Result) -> Document:
    parts, electrons = result.energy.components, molecule.electrons
    beta = (electrons - molecule.starting_multiplicity + 1) // 2
    properties: Document = {
        "calcinfo_natom": len(molecule.species),
        "calcinfo_nbasis": result.basis.dofs,
        "calcinfo_nalpha": electrons - beta,
        "calcinfo_nbeta": beta,
        "nuclear_repulsion_energy": parts.nuclear_repulsion,
        "return_energy": result.energy.total,
        "scf_total_energy": result.energy.total,
        "scf_one_electron_energy": parts.kinetic + parts.electron_nuclear + parts.field,
        "scf_two_electron_energy": parts.hartree,
        "scf_xc_energy": parts.xc,
        "scf_dipole_moment": list(result.dipole),
        "scf_iterations": result.scf.iterations,
    }
    if result.forces is not None:
        gradient = [-component for force in result.forces for component in force]
        properties |= {"return_gradient": gradient, "scf_total_gradient": gradient}
    return properties
