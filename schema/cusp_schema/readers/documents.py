"""JSON files: a job, a molecule, a result, their QCSchema forms, or a list of them."""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from cusp_schema.molecule import Molecule
from cusp_schema.qcschema import is_qcschema, job_of_input
from cusp_schema.qcschema_molecule import Converted, QCSchemaError, convert
from cusp_schema.readers import unused
from cusp_schema.readers.entry import Entry
from cusp_schema.readers.frame import ReadError, quote


def is_json(text: str, name: str) -> bool:
    named = name.lower().endswith(".json") and bool(text.strip())
    return named or bool(re.match(r'\s*(\[\s*)?\{\s*["}]', text))


def parse(text: str, *, every_step: bool) -> Iterator[Entry]:
    """A result gives its last geometry or, with `every_step`, all that its relaxation went by."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ReadError(
            f"line {error.lineno}: not valid JSON: {error.msg} at column {error.colno}"
        ) from None
    except ReadError:
        raise
    except (RecursionError, ValueError):
        raise ReadError(
            "the JSON is nested too deeply, or holds a number that is too long"
        ) from None
    for item in document if isinstance(document, list) else [document]:
        try:
            yield from _entries(item if isinstance(item, dict) else {}, every_step)
        except QCSchemaError as error:
            raise ReadError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ReadError(f"the key {quote(key)} is given twice; keep one")
        document[key] = value
    return document


def _entries(item: dict[str, Any], every_step: bool) -> list[Entry]:
    molecule = item.get("molecule")
    if item.get("success") is False:
        raise ReadError("this is the record of a calculation that failed; give its input instead")
    if "final_molecule" in item:
        steps = every_step and (item.get("trajectory") or item.get("trajectory_results"))
        if isinstance(steps, list):
            return [_of_result(step, "molecule") for step in steps]
        return [_of_result(item, "final_molecule")]
    if "initial_molecule" in item:
        return [_of_result(item, "initial_molecule")]
    if "return_result" in item:
        return [_of_result(item, "molecule")]
    if "symbols" in item and is_qcschema(item):
        return [_of_qcschema(convert(item), item)]
    if is_qcschema(item):
        return [_of_qcschema(job_of_input(item), item["molecule"])]
    if isinstance(molecule, dict) and {"energy", "provenance"} <= item.keys():
        return _of_own_result(item, every_step)
    if isinstance(molecule, dict):
        return [_of_molecule(item.pop("molecule"), item)]
    if "species" in item or "positions" in item:
        return [_of_molecule(item, {})]
    raise ReadError(
        'expected a job such as {"molecule": {"species": ["He"], "positions": [[0, 0, 0]], '
        '"units": "bohr"}}'
    )


def _of_molecule(fields: dict[str, Any], settings: dict[str, Any]) -> Entry:
    entry = Entry(fields, settings=settings)
    if fields.get("found") == "multiplicity":  # as in XYZ
        entry.frame.found = True
        del fields["found"]
    return entry


def _was_found(result: Any, *path: str) -> bool:
    """Whether the result of ours that lies at this path says that "auto" chose its multiplicity."""
    for key in (*path, "method", "multiplicity_found"):
        result = result.get(key) if isinstance(result, dict) else None
    return result is True


def _of_qcschema(converted: Converted, molecule: dict[str, Any]) -> Entry:
    entry = Entry(converted.job.pop("molecule"), settings=converted.job)
    if converted.defaulted:
        entry.frame.derived.add("multiplicity")
    for key in ("masses", "mass_numbers"):
        if molecule.get(key):
            unused.isotope(entry.frame, key)
    return entry


def _of_result(result: Any, key: str) -> Entry:
    """Only the molecule: the method and its keywords may be another program's."""
    molecule: Any = result.get(key) if isinstance(result, dict) else None
    entry = _of_qcschema(convert(molecule, f"{key}.", filled=key != "initial_molecule"), molecule)
    entry.frame.found = _was_found(result, "extras", "cusp") and not entry.frame.derived
    return entry


def _of_own_result(result: dict[str, Any], every_step: bool) -> list[Entry]:
    molecule, relaxation = result["molecule"], result.get("relaxation")
    steps = relaxation.get("steps") if every_step and isinstance(relaxation, dict) else None
    entries = [Entry(molecule)]
    if isinstance(steps, list) and steps and all(isinstance(step, dict) for step in steps):
        entries = [Entry(molecule | {"positions": step.get("positions")}) for step in steps]
    with contextlib.suppress(ValidationError):  # which is reported later, with the overrides
        stated = "multiplicity" in Molecule.model_validate(molecule).as_defaulted().model_fields_set
        for entry in entries:
            if stated:
                entry.frame.found = _was_found(result)
            else:
                entry.frame.derived.add("multiplicity")
    return entries
