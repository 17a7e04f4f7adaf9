"""The constraints on ASE's atoms, as the options of a relaxation."""

from collections.abc import Mapping
from typing import Any

from cusp_client.errors import GeometryWarning
from cusp_client.warning import warn


def with_constraints(source: object, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with `fixed` and `hold` from the source where they are not given."""
    given = {key: value for key, value in options.items() if value is not None}
    if given.get("task", "energy") in ("energy", "forces"):
        return given
    found: dict[str, list[Any]] = {}
    for constraint in getattr(source, "constraints", ()):
        kind = type(constraint).__name__
        if kind == "FixAtoms":
            count = len(source.positions)  # type: ignore[attr-defined]
            found.setdefault("fixed", []).extend(int(atom) % count for atom in constraint.index)
        elif kind == "FixBondLengths" and constraint.bondlengths is None:
            found.setdefault("hold", []).extend(constraint.pairs.tolist())
        else:
            warn(
                f"the relaxation does not heed this {kind}; pass fixed= or hold=, or relax with "
                "ASE's optimisers and cusp_client.calculator",
                GeometryWarning,
            )
    return found | given
