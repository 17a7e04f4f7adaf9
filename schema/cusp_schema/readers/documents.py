"""JSON files: a job, a molecule, their QCSchema forms, or a list of them."""

import json
import re
from typing import Any

from cusp_schema.qcschema import QCSchemaError, is_qcschema, job_document
from cusp_schema.readers.frame import ReadError, quote


def is_json(text: str, name: str) -> bool:
    named = name.lower().endswith(".json") and bool(text.strip())
    return named or bool(re.match(r'\s*(\[\s*)?\{\s*["}]', text))


def parse(text: str) -> list[dict[str, Any]]:
    """The jobs in the text, not yet validated, each with a dictionary under "molecule"."""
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
    return [_as_job(entry) for entry in (document if isinstance(document, list) else [document])]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ReadError(f"the key {quote(key)} is given twice; keep one")
        document[key] = value
    return document


def _as_job(entry: Any) -> dict[str, Any]:
    if isinstance(entry, dict):
        if is_qcschema(entry):
            try:
                return job_document(entry)
            except QCSchemaError as error:
                raise ReadError(str(error)) from None
        if isinstance(entry.get("molecule"), dict):
            return entry
        if "species" in entry or "positions" in entry:
            return {"molecule": entry}
    raise ReadError(
        'expected a job such as {"molecule": {"species": ["He"], "positions": [[0, 0, 0]], '
        '"units": "bohr"}}'
    )
