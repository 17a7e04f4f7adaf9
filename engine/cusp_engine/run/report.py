"""From a converged ground state to the Result."""

import os
import resource
import sys

import llvmlite
import numpy as np

from cusp_engine import ENGINE_VERSION
from cusp_engine.parallel.journal import Journal
from cusp_engine.properties.populations import density_of_states, hirshfeld_charges
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.refinement.system import System
from cusp_engine.scf.channel import Channel, gap
from cusp_schema import __version__
from cusp_schema.elements import SYMBOLS
from cusp_schema.job import Molecule, orbital_level
from cusp_schema.result import Basis, Energy, EnergyComponents, Provenance, Result, Scf, Timing

_HEAVIEST_LIGHT = 36
_DEGENERATE = 5e-4  # hartree; the mesh splits a level by less


def finish_levels(ground: GroundState) -> None:
    """Converge the lowest empty level, and any that the job wants drawn."""
    job = ground.system.job
    for channel, hamiltonian in zip(ground.channels, ground.step.hamiltonians, strict=True):
        levels = [orbital_level(name, channel.filled) for name in job.outputs.orbitals]
        empty = max([channel.filled, *levels]) + 1 - channel.filled
        channel.finish(hamiltonian, empty, job.tolerance / (30 if levels else 3))


def report(ground: GroundState, journal: Journal) -> Result:
    system, basis, step, channels = ground.system, ground.basis, ground.step, ground.channels
    # The mixer's next input is the best density known.
    potential, rule, state = basis.potential, basis.quadrature, step.following
    change = potential.change(state)
    attraction, hartree, repulsion = potential.atoms.components(change, state[-1])
    xc = rule.integral(potential.functional.evaluate(potential.densities(state))[0])
    xc -= potential.atoms.xc_error
    components = EnergyComponents(
        kinetic=step.total - attraction - hartree - xc - repulsion,
        electron_nuclear=attraction,
        hartree=hartree,
        xc=xc,
        nuclear_repulsion=repulsion,
    )
    moment = -journal.team.sum(rule.points @ (rule.weights * change))
    dipole = system.frame.axes @ moment + system.job.molecule.charge * system.frame.origin
    counts = [_levels_known(channel, system.job.tolerance) for channel in channels]
    levels = [c.values[:n].tolist() for c, n in zip(channels, counts, strict=True)]
    charges = hirshfeld_charges(basis, state, system.job.molecule.charge)
    space, solver = basis.space, channels[0].solver
    estimate = ground.error_estimate
    return Result(
        converged=True,
        energy=Energy(
            total=step.total, free=step.free, error_estimate=estimate, components=components
        ),
        eigenvalues=levels,
        occupations=[c.occupations[:n].tolist() for c, n in zip(channels, counts, strict=True)],
        fermi_level=max(channel.filling.fermi_level for channel in channels),
        gap=gap(channels),
        dipole=tuple(dipole.tolist()),
        forces=None if ground.forces is None else ground.forces.tolist(),
        charges=charges[np.argsort(system.frame.order)].tolist(),
        density_of_states=density_of_states(levels, ground.highest_level),
        molecule=final_molecule(system),
        scf=Scf(iterations=len(journal.history), history=journal.history),
        basis=Basis(
            kind=system.job.numerics.basis,
            dofs=space.size,
            order=basis.mesh.order,
            cell_size=basis.level.cell_size,
            cells=basis.mesh.shape,
            enrichments=len(basis.labels),
            quadrature_points=rule.total_points,
            spectral_bound=solver.bound or space.kinetic_bound,
            eigensolver=solver.name,
            filter_degree=solver.degree,
        ),
        warnings=_warnings(ground),
        timing=timing(journal),
        provenance=_provenance(journal),
    )


def bare_nuclei(system: System, journal: Journal) -> Result:
    """Without electrons, the nuclei's repulsion is the whole and exact answer."""
    charges, positions = system.nuclei.charges, np.array(final_molecule(system).positions)
    charges = charges[np.argsort(system.frame.order)]
    apart = positions[:, None] - positions
    inverse = 1 / (np.linalg.norm(apart, axis=2) + np.diag(np.full(len(charges), np.inf)))
    total = float(charges @ inverse @ charges / 2)
    forces = np.einsum("i,j,ij,ijk->ik", charges, charges, inverse**3, apart)
    parts = EnergyComponents(
        kinetic=0, electron_nuclear=0, hartree=0, xc=0, nuclear_repulsion=total
    )
    sizes = dict.fromkeys(("dofs", "order", "enrichments", "quadrature_points"), 0)
    return Result(
        converged=True,
        energy=Energy(total=total, free=total, error_estimate=0, components=parts),
        eigenvalues=[[] for _ in system.electrons],
        occupations=[[] for _ in system.electrons],
        fermi_level=0,
        gap=None,
        dipole=tuple((charges @ positions).tolist()),
        forces=None if system.job.task == "energy" else forces.tolist(),
        molecule=final_molecule(system),
        scf=Scf(iterations=0, history=[]),
        basis=Basis.model_validate(
            sizes
            | {"kind": system.job.numerics.basis, "cell_size": 0, "cells": (0, 0, 0)}
            | {"spectral_bound": 0, "eigensolver": "preconditioned"}
        ),
        warnings=["There are no electrons: the energy is the repulsion of the nuclei."],
        timing=timing(journal),
        provenance=_provenance(journal),
    )


def final_molecule(system: System) -> Molecule:
    job = system.job
    known = {"units": "bohr", "multiplicity": job.multiplicity}
    return job.molecule.model_copy(update=known | {"positions": job.molecule.positions_bohr})


def timing(journal: Journal) -> Timing:
    watch, team = journal.watch, journal.team
    watch.book()
    wall = sum(watch.phases.values())
    return Timing(
        wall=wall,
        core_seconds=wall * team.size,
        phases=dict(watch.phases),
        peak_memory_bytes=team.gather(_peak_memory()),
    )


def _peak_memory() -> int:
    # Linux's ru_maxrss starts from that of the process which forked this one.
    if sys.platform == "linux":
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _levels_known(channel: Channel, error: float) -> int:
    """How many levels to report: those that hold electrons, the next, and any other converged."""
    needed = max(channel.filled + 1, int(np.sum(channel.occupations > 1e-12)))
    return needed + int(np.cumprod(channel.errors[needed:] < error).sum())


def _shares_electrons(channel: Channel) -> bool:
    """Whether a degenerate level is neither full nor empty."""
    partly = np.abs(channel.occupations / channel.capacity - 0.5) < 0.45
    return bool((np.diff(np.sort(channel.energies[partly])) < _DEGENERATE).any())


def _warnings(ground: GroundState) -> list[str]:
    system, warnings = ground.system, []
    if heavy := [
        SYMBOLS[s.charge - 1] for s in system.nuclei.species if s.charge > _HEAVIEST_LIGHT
    ]:
        warnings.append(
            f"The model is non-relativistic, which is poor for {', '.join(heavy)}: "
            "the error estimate does not cover that."
        )
    if ground.highest_level > 0:
        warnings.append(
            f"The highest occupied level is unbound ({ground.highest_level:+.4f} Ha), as is common "
            "for anions with these functionals: the result is that of electrons held in a box."
        )
    if any(map(_shares_electrons, ground.channels)):
        warnings.append(
            "Several levels at the Fermi level are partly filled, as the molecule's symmetry "
            "suggests. A state that breaks it may lie some mHa lower, which the error estimate "
            "does not cover; a slightly distorted geometry can find it."
        )
    if ground.shortfall:
        warnings.append(
            f"The accuracy asked for, {system.accuracy:.1e} hartree in all, was not reached: "
            f"{ground.shortfall}, and {ground.obstacle()}."
        )
    return warnings


def _provenance(journal: Journal) -> Provenance:
    libraries = {
        "python": sys.version.split()[0],
        "numpy": np.__version__,
        "llvmlite": llvmlite.__version__,
    }
    if mpi := sys.modules.get("mpi4py.MPI"):
        libraries["mpi4py"] = sys.modules["mpi4py"].__version__
        libraries["mpi"] = " ".join(mpi.Get_library_version().splitlines()[0].split()).strip("\0")
    return Provenance(
        engine_version=f"{__version__}+engine.{ENGINE_VERSION}",
        ranks=journal.team.size,
        host=os.uname().nodename,
        libraries=libraries,
    )
