"""The bodies of requests, with what the user sends past this client's checks to a newer server."""

import json
from collections.abc import Mapping
from typing import Any

from cusp_client.errors import InvalidInputError
from cusp_client.sources import plain
from cusp_schema.job import Job
from cusp_schema.study import Study

Unchecked = Mapping[str, Any]
"""Fields nested as in the job's JSON. They override the source and the options."""

_OF_THE_STUDY = ("grid", "scan")


def job_body(job: Job, unchecked: Unchecked | None) -> str:
    return _encoded(merged(_document(job), _mapping(unchecked)))


def study_body(study: Study, unchecked: Unchecked | None) -> str:
    """`grid` and `scan` are the study's own; all other fields go into each of its jobs."""
    fields = dict(_mapping(unchecked))
    own = {key: fields.pop(key) for key in _OF_THE_STUDY if key in fields}
    document = merged(_document(study), own)
    molecule, grid = fields.get("molecule"), document.get("grid")
    for key in (*fields, *(molecule if isinstance(molecule, Mapping) else ())):
        if isinstance(grid, Mapping) and grid.get(key):
            raise InvalidInputError(
                f"the grid's {key} would override the unchecked one; give only one of them"
            )
    return _encoded(document | {"molecules": [merged(job, fields) for job in study.molecules]})


def merged(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the changes. Where both hold an object, its other keys stay."""
    result = dict(document)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def _document(request: Job | Study) -> dict[str, Any]:
    # Without the defaults, an older server is not sent keys that it would refuse.
    return request.model_dump(mode="json", exclude_defaults=True)


def _mapping(unchecked: Unchecked | None) -> Unchecked:
    if not isinstance(unchecked, Mapping | None):
        raise InvalidInputError('unchecked is a dictionary, such as {"functional": "new-one"}')
    return unchecked or {}


def _encoded(document: Mapping[str, Any]) -> str:
    try:
        return json.dumps(document, separators=(",", ":"), allow_nan=False, default=_listed)
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidInputError(f"unchecked cannot be sent as JSON: {error}") from None


def _listed(value: Any) -> Any:
    if (simple := plain(value)) is value:
        raise TypeError(f"it holds a {type(value).__name__}")
    return simple
