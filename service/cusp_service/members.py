"""Writes a study out as its jobs."""

import itertools
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from cusp_schema.ignored import ignored_options
from cusp_schema.job import Job, Molecule
from cusp_schema.readers import plausibility
from cusp_schema.readers.entry import MOMENTS_DROPPED
from cusp_schema.study import FIELD_COLUMNS, MAX_STUDY_ATOMS, Rejected, Study
from cusp_schema.validation import MAX_FAULTS, Fault, explain
from cusp_service.problems import ProblemError, invalid
from cusp_service.scan import Scanner
from cusp_store.admission import Admission
from cusp_store.errors import RefusedError
from cusp_store.submissions import Members

_OF_THE_MOLECULE = ("charge", "multiplicity", "magnetic_moments")
_LABEL_LENGTH = 100

Document = dict[str, Any]


def expand(study: Study, admission: Admission) -> Members:
    """All members, valid or not: by molecule, then by setting, then along the scan."""
    entries = [entry if "molecule" in entry else _wrap(entry) for entry in study.molecules]
    _check_size(study, entries)
    members = Members([], [])
    for number, entry in enumerate(entries, 1):
        label, warnings = _label(entry, number), None
        base = _merge(study.settings, entry)
        scanner = _scanner(study, base["molecule"])
        for name, document, place in _variants(study, base, label, scanner):
            try:
                if isinstance(scanner, ValueError):
                    raise scanner
                job = Job.model_validate(document)
                admitted = admission.admit(scanner.holding(job) if scanner else job)
            except (ValueError, RefusedError) as error:
                causes = explain(error)[:3] if isinstance(error, ValidationError) else [str(error)]
                members.rejected.append(Rejected(name=name, message="; ".join(causes)))
            else:
                if warnings is None:  # a scan's extremes are meant
                    warnings = [] if study.scan else plausibility.check(admitted.job.molecule)
                dropped = base["molecule"].get("magnetic_moments") and (
                    job.molecule.magnetic_moments is None
                )
                unused = [*ignored_options(job), *_overridden(study)]
                doubts = " ".join([*warnings, *unused, *[MOMENTS_DROPPED] * bool(dropped)])
                shown = _shown(study, job, label) | place | {"warnings": doubts or None}
                members.valid.append((admitted, shown))
    return members


def expand_or_refuse(study: Study, admission: Admission) -> Members:
    """The members, if the study may run with them. Raises ProblemError."""
    members = expand(study, admission)
    if members.valid and (study.skip_invalid or not members.rejected):
        return members
    faults = [Fault(field=member.name, message=member.message) for member in members.rejected]
    cure = f", or set skip_invalid to run the other {len(members.valid):,}" if members.valid else ""
    raise ProblemError(
        422,
        f"{len(faults):,} of {study.size:,} members cannot run, so nothing was stored; correct "
        f"them{cure}. {'; '.join(map(str, faults[:MAX_FAULTS]))}",
        faults,
    )


def _wrap(molecule: Document) -> Document:
    fields = {key: value for key, value in molecule.items() if key != "name"}
    return {"name": molecule.get("name"), "molecule": fields}


def _atoms(molecule: Any) -> int:
    fields = molecule.values() if isinstance(molecule, dict) else ()
    return max((len(field) for field in fields if isinstance(field, list)), default=0)


def _check_size(study: Study, entries: list[Document]) -> None:
    atoms = sum(_atoms(entry["molecule"]) for entry in entries) * (study.size // len(entries))
    if atoms > MAX_STUDY_ATOMS:
        message = f"the jobs have {atoms:,} atoms in all, past the limit of {MAX_STUDY_ATOMS:,}"
        raise invalid(Fault(field="molecules", message=f"{message}; split the study"))


def _label(entry: Document, number: int) -> str:
    name = entry.get("name")
    if not name or not isinstance(name, str):
        return f"molecule {number}"
    return "".join(sign if sign.isprintable() else " " for sign in name[:_LABEL_LENGTH])


def _merge(settings: Document, entry: Document) -> Document:
    merged = settings | entry
    for key in settings.keys() & entry.keys():
        if isinstance(settings[key], dict) and isinstance(entry[key], dict):
            merged[key] = settings[key] | entry[key]
    return merged


def _overridden(study: Study) -> list[str]:
    return [
        f"settings.{key} has no effect, since grid.{key} replaces it; drop one of them."
        for key in study.grid.axes
        if key in study.settings
    ]


def _scanner(study: Study, molecule: Any) -> Scanner | ValueError | None:
    """What moves the molecule's atoms, or the reason why nothing can."""
    if study.scan is None or not isinstance(molecule, dict):
        return None
    try:
        # The grid may replace a charge or multiplicity, so only the nuclei are judged here.
        nuclei = {key: value for key, value in molecule.items() if key not in _OF_THE_MOLECULE}
        return Scanner(Molecule.model_validate(nuclei), study.scan)
    except ValueError as error:
        return error


def _variants(
    study: Study, base: Document, label: str, scanner: Scanner | ValueError | None
) -> Iterator[tuple[str, Document, Document]]:
    """Each member's name, its job, and its place in the scan as the table shows it."""
    axes, scan, molecule = study.grid.axes, study.scan, base["molecule"]
    points: list[tuple[list[str], Document, Document]] = [([], {}, {})]
    if scan:
        points = [
            (
                [f"{value:.6g} {scan.units}"],
                {scan.kind: value},
                {"positions": scanner.positions(value)} if isinstance(scanner, Scanner) else {},
            )
            for value in scan.values
        ]
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        words = [_in_words(key, value) for key, value in chosen.items()]
        own = {key: chosen.pop(key) for key in _OF_THE_MOLECULE if key in chosen}
        if own.get("multiplicity") == "auto":
            own["magnetic_moments"] = None
        for where, place, moved in points:
            name = ", ".join([label, *words, *where])
            fields = molecule | own | moved if isinstance(molecule, dict) else molecule
            yield name, base | chosen | {"name": name, "molecule": fields}, place


def _in_words(key: str, value: Any) -> str:
    if key == "field":
        return "field " + " ".join(f"{part:g}" for part in value or (0, 0, 0))
    return f"{key} {value}" if key in _OF_THE_MOLECULE else str(value)


def _shown(study: Study, job: Job, label: str) -> Document:
    field = job.field or ((0.0, 0.0, 0.0) if study.grid.field else ())
    return {
        "molecule": label,
        "accuracy": job.tolerance,
        "functional": job.functional,
        "charge": job.molecule.charge,
        "multiplicity": job.molecule.multiplicity or job.multiplicity,
        **dict(zip(FIELD_COLUMNS, field, strict=False)),
        "distance": None,
    }
