"""A relaxation's geometries as extended XYZ."""

from collections.abc import Sequence

from cusp_engine.refinement.system import System
from cusp_engine.support.arrays import Reals
from cusp_schema.result import GeometryStep
from cusp_schema.result_files import xyz_frame


def extended_xyz(system: System, steps: Sequence[GeometryStep], forces: Reals) -> str:
    """forces: (steps, atoms, 3) in hartree/bohr."""
    molecule = system.job.molecule
    if system.asked.molecule.multiplicity == "auto":
        molecule = molecule.as_found()
    return "".join(
        xyz_frame(molecule, step.positions, own.tolist(), {"energy": step.energy}, step.step)
        for step, own in zip(steps, forces, strict=True)
    )
