"""When two calculations are the same."""

import hashlib
import importlib.util
import json
from pathlib import Path
from typing import Any

from cusp_schema import __version__
from cusp_schema.job import Job
from cusp_schema.protocol import ENGINE_MODULE

# Stored keys hold these even at their defaults. Never add to them.
_FIRST_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("functional", "task", "temperature"), True),
    "molecule": {"charge"},
    "relax": {"fixed", "max_steps"},
    "outputs": {"density", "spin_density", "orbitals", "spacing"},
    "numerics": {"basis", "eigensolver", "order", "cell_size", "cutoff"},
}


def digest(value: object) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def physics_key(job: Job) -> str:
    """Equal for jobs that differ only in spelling, labels and resources.

    Results are in the user's frame and atom order, so a turned or reordered molecule differs.
    A field added to Job counts as physics unless it is excluded here, but not at its default.
    """
    physics = job.model_dump(mode="json", include=_FIRST_FIELDS)
    chosen = job.model_dump(
        mode="json", exclude={"name", "tags", "resources"}, exclude_defaults=True
    )
    for key, value in chosen.items():
        physics[key] = physics.get(key, {}) | value if isinstance(value, dict) else value
    physics["accuracy"] = job.tolerance
    physics["spin"] = job.polarized
    physics["molecule"] |= {
        "units": "bohr",
        "multiplicity": job.molecule.multiplicity or job.multiplicity,
        # Adding zero turns -0.0 into 0.0.
        "positions": [[round(x, 10) + 0.0 for x in atom] for atom in job.molecule.positions_bohr],
    }
    if _rules_out_other_spins(job):
        physics["other_spins"] = False
    return digest(physics)


def _rules_out_other_spins(job: Job) -> bool:
    """Whether it spells out the default spin, and so is not warned of a lower state of another."""
    molecule = job.molecule
    if not job.polarized:
        return job.spin == "restricted" and molecule.lowest_multiplicity == 1
    lowest = molecule.multiplicity == molecule.lowest_multiplicity
    return lowest and molecule.magnetic_moments is None


def engine_fingerprint() -> str:
    """The version and a hash of the engine's source, which also tells apart two checkouts."""
    spec = importlib.util.find_spec(ENGINE_MODULE)
    folders = (spec.submodule_search_locations or []) if spec else []
    source = hashlib.sha256()
    for path in sorted(path for folder in folders for path in Path(folder).rglob("*.py")):
        source.update(path.read_bytes())
    return f"{__version__}+{source.hexdigest()[:16]}"
