"""Small molecules, and energies that did not come from this program."""

from pathlib import Path

import pytest

from cusp_schema.capabilities import UnsupportedError, require_supported
from cusp_schema.job import Job

ROOT = Path(__file__).parents[2]
HYDROGEN = ROOT / "examples" / "hydrogen.xyz"
WATER = ROOT / "examples" / "water.xyz"
HELIUM = "He 0 0 0"
# NIST's atomic reference data for electronic structure calculations (LDA with VWN), in hartree.
HELIUM_VWN = -2.834836


def _has_forces():
    atom = {"species": ["He"], "positions": [[0, 0, 0]], "units": "bohr"}
    try:
        require_supported(Job(molecule=atom, task="forces"))
    except UnsupportedError:
        return False
    return True


needs_forces = pytest.mark.skipif(not _has_forces(), reason="the engine computes no forces")
