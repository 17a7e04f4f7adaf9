"""A relaxation's geometries as extended XYZ, in ångström and eV as ASE expects."""

from collections.abc import Sequence

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_schema.job import ANGSTROM_PER_BOHR, Job
from cusp_schema.result import GeometryStep
from cusp_schema.result_files import state_keys
from cusp_schema.summary import EV_PER_HARTREE


def extended_xyz(job: Job, steps: Sequence[GeometryStep], forces: Reals) -> str:
    """forces: (steps, atoms, 3) in hartree/bohr."""
    molecule, lines = job.molecule, []
    for step, own in zip(steps, forces, strict=True):
        lines += [
            str(len(own)),
            'Properties=species:S:1:pos:R:3:forces:R:3 pbc="F F F" '
            f"energy={step.energy * EV_PER_HARTREE:.8f} "
            f"step={step.step} {state_keys(molecule)}",
        ]
        lengths = np.array(step.positions) * ANGSTROM_PER_BOHR
        rows = np.hstack([lengths, own * EV_PER_HARTREE / ANGSTROM_PER_BOHR])
        for symbol, row in zip(molecule.species, rows, strict=True):
            lines.append(f"{symbol:2}" + "".join(f" {value:15.8f}" for value in row))
    return "\n".join([*lines, ""])
