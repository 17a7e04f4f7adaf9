"""Requests that the OpenAPI document shows. The tests send each one."""

from typing import Any

from fastapi.openapi.models import Example

_HYDROGEN = {"species": ["H", "H"], "positions": [[0, 0, 0], [0, 0, 1.4]], "units": "bohr"}
_WATER = {
    "species": ["O", "H", "H"],
    "positions": [[0, 0, 0], [0, 0.7573, 0.5864], [0, -0.7573, 0.5864]],
    "units": "angstrom",
}


def _examples(**values: Any) -> dict[str, Example]:
    return {name: {"summary": name.replace("_", " "), "value": v} for name, v in values.items()}


JOBS = _examples(
    the_least={"molecule": _HYDROGEN},
    water_with_options={
        "name": "water",
        "molecule": _WATER,
        "accuracy": "tight",
        "functional": "pbe",
        "resources": {"priority": "high", "time_limit": 600},
        "tags": ["solvents"],
    },
)
STUDIES = _examples(
    molecules_and_functionals={
        "name": "LDA against PBE",
        "molecules": [{"name": "water", "molecule": _WATER}, {"molecule": _HYDROGEN}],
        "grid": {"functional": ["lda", "pbe"]},
    },
    scan_of_a_bond={
        "name": "H2 curve",
        "molecules": [{"molecule": _HYDROGEN}],
        "scan": {"atoms": [0, 1], "start": 1.2, "stop": 1.8, "points": 7, "units": "bohr"},
    },
)
ATOMIC_INPUTS = _examples(
    hydrogen={
        "schema_name": "qcschema_input",
        "schema_version": 1,
        "molecule": {"symbols": ["H", "H"], "geometry": [0, 0, 0, 0, 0, 1.4]},
        "driver": "energy",
        "model": {"method": "pbe"},
    }
)
GEOMETRY_FILE = "3\nwater\nO 0 0 0\nH 0 0.7573 0.5864\nH 0 -0.7573 0.5864\n"
