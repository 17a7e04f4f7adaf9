"""Whether a rung's solution is as accurate as was asked, and whether a finer one can be had."""

import numpy as np

from cusp_engine.parallel.memory import fits_in_memory
from cusp_engine.refinement import extremes
from cusp_engine.refinement.estimate import basis_error, thermal_energy
from cusp_engine.refinement.ground_state import Verdict
from cusp_engine.refinement.rung import Rung
from cusp_engine.refinement.system import System
from cusp_engine.scf.bands import highest_occupied
from cusp_engine.support.arrays import Reals
from cusp_host.cost import estimate

_OUTER_CELLS = 6.0  # About where the quadrature miscounts charge, in bohr from the molecule.
_OUTER_LEVEL = 0.1  # In hartree: the error for each such electron, from lithium's compounds.
_FEW_ATOMS = 12  # Past so many, the forces' random errors add up to more than one of them.
_SLIGHT = 0.1  # Of the estimate: within its own margin.


def judge(system: System, rung: Rung, energies: tuple[float, ...], forces: Reals | None) -> Verdict:
    """`forces`: in the user's frame, if the task has any."""
    # Miscounted charge shows that the outer cells are coarse. It also feels an ion's potential.
    charge = system.job.molecule.charge - system.nuclei.net_charges.sum()
    far = rung.basis.atoms.miscount * (_OUTER_LEVEL + abs(float(charge)) / _OUTER_CELLS)
    error = basis_error(system.ladder, system.nuclei, rung.number, energies) + far
    error += rung.step.errors.undone
    error += extremes.energy_allowance(rung.basis)
    net = 0.0 if forces is None else imbalance(system, rung, forces)
    off = 0.0 if forces is None else extremes.force_error(rung.basis, error)
    if error > system.accuracy:
        shortfall = f"the estimated error is {error:.1e} hartree"
    elif net > system.force_accuracy:
        shortfall = f"the forces are out of balance by {net:.1e} hartree/bohr"
    elif off > system.force_accuracy:
        shortfall = f"the forces on compressed atoms may be off by {off:.1e} hartree/bohr"
    else:
        shortfall = ""
    obstacle = shortfall and _obstacle(system, rung, energies)
    # No finer basis cures the temperature, so what the accuracy has no room for gets a warning.
    heat = thermal_energy(rung.step)
    counted = heat if error + heat <= system.accuracy or heat < _SLIGHT * error else 0.0
    total = min(error + counted, max(error, system.accuracy))
    return Verdict(energies, total, heat - counted, shortfall, obstacle)


def imbalance(system: System, rung: Rung, forces: Reals) -> float:
    """The largest component of net force and torque, beyond a field's Q F and dipole x F.

    In a large molecule both are scaled back by how random errors add up.
    """
    middle, charge, field = system.positions.mean(axis=0), system.job.molecule.charge, system.field
    arms = system.positions - middle
    dipole = system.dipole(rung.basis, rung.step.density_out) - charge * middle
    net = np.abs(forces.sum(axis=0) - charge * field).max() / max(
        np.sqrt(len(forces) / _FEW_ATOMS), 1
    )
    torque = np.abs(np.cross(arms, forces).sum(axis=0) - np.cross(dipole, field)).max()
    return float(max(net, torque / max(np.linalg.norm(arms) / _FEW_ATOMS, 1)))


def _obstacle(system: System, rung: Rung, energies: tuple[float, ...]) -> str:
    job, steps = system.job, np.abs(np.diff(energies))
    if rung.number >= system.ladder.top:
        return "numerics.order fixes the basis" if job.numerics.order else "no basis is finer"
    if highest_occupied(rung.step.levels) > 0 and len(steps) > 1 and steps[-1] > steps[-2] / 2:
        return "unbound electrons spread with every larger box"
    team, finer = rung.basis.space.team, job.numerics.model_copy(update={"order": rung.number + 1})
    needed = estimate(job.model_copy(update={"numerics": finer}), team.size).memory_bytes
    return (
        "" if fits_in_memory(team, needed) else f"the next basis would need {needed / 1e9:,.1f} GB"
    )
