"""From a converged ground state to the Result."""

import os
import resource
import sys

import llvmlite
import numpy as np

from cusp_engine import ENGINE_VERSION
from cusp_engine.parallel.journal import Journal
from cusp_engine.properties.energy import energy_components
from cusp_engine.properties.populations import (
    density_of_states,
    hirshfeld_charges,
    hirshfeld_moments,
)
from cusp_engine.properties.spin import spin_squared
from cusp_engine.refinement.ground_state import GroundState
from cusp_engine.refinement.system import System
from cusp_engine.run.warnings import warnings
from cusp_engine.scf.bands import Bands, gap, highest_occupied, lowest_unoccupied
from cusp_engine.tasks.task import Outcome
from cusp_engine.xc import libxc
from cusp_schema import __version__
from cusp_schema.ignored import ignored_options
from cusp_schema.job import Molecule
from cusp_schema.result import (
    Basis,
    Energy,
    EnergyComponents,
    Method,
    Provenance,
    Result,
    Scf,
    Timing,
)

_PAPER = "B. Kanungo and V. Gavini, Phys. Rev. B 95, 035112 (2017), doi:10.1103/PhysRevB.95.035112"


def report(outcome: Outcome, journal: Journal) -> Result:
    ground = outcome.ground
    system, basis, step = ground.system, ground.basis, ground.step
    counts = [_levels_known(bands, system.job.tolerance) for bands in step.bands]
    known = list(zip(step.levels, counts, strict=True))
    eigenvalues = [levels.eigenvalues[:count].tolist() for levels, count in known]
    charges = hirshfeld_charges(basis, step.density_next, system.job.molecule.charge)
    moments = hirshfeld_moments(basis, step.density_next, system.job.multiplicity - 1)
    return Result(
        converged=True,
        method=_method(system),
        energy=Energy(
            total=step.total,
            free=step.free,
            error_estimate=ground.verdict.error_estimate,
            components=energy_components(ground),
        ),
        eigenvalues=eigenvalues,
        occupations=[levels.occupations[:count].tolist() for levels, count in known],
        fermi_level=max(levels.filling.fermi_level for levels in step.levels),
        gap=gap(step.levels),
        homo=highest_occupied(step.levels),
        lumo=lowest_unoccupied(step.levels),
        dipole=tuple(system.dipole(basis, step.density_next).tolist()),
        forces=None if ground.forces is None else ground.forces.tolist(),
        charges=charges[np.argsort(system.frame.order)].tolist(),
        spin_squared=spin_squared(ground),
        magnetic_moments=moments[np.argsort(system.frame.order)].tolist(),
        density_of_states=density_of_states(eigenvalues, highest_occupied(step.levels)),
        molecule=final_molecule(system),
        scf=Scf(iterations=len(journal.history), history=journal.history),
        basis=_basis(ground),
        files=outcome.files,
        warnings=[*warnings(ground), *outcome.warnings, *ignored_options(ground.system.job)],
        timing=timing(journal),
        provenance=_provenance(journal),
        **outcome.fields,
    )


def _method(system: System) -> Method:
    job = system.job
    return Method(
        functional=job.functional,
        accuracy=job.accuracy,
        spin="polarized" if job.polarized else "restricted",
        task=job.task,
        field=job.field,
        citations=[_PAPER, *system.model.functional.citations, libxc.citation()],
        multiplicity_found=system.asked.molecule.multiplicity == "auto",
    )


def _basis(ground: GroundState) -> Basis:
    basis, solver = ground.basis, ground.eigensolver
    return Basis(
        kind=ground.system.job.numerics.basis,
        dofs=basis.space.size,
        order=basis.mesh.order,
        cell_size=basis.level.cell_size,
        cells=basis.mesh.shape,
        enrichments=len(basis.labels),
        quadrature_points=basis.quadrature.total_points,
        spectral_bound=solver.bound or basis.space.kinetic_bound,
        eigensolver=solver.name,
        filter_degree=solver.degree,
    )


def bare_nuclei(system: System, journal: Journal) -> Result:
    """Without electrons, the nuclei's energy is the whole and exact answer."""
    charges, positions = system.nuclei.charges, np.array(final_molecule(system).positions)
    charges = charges[np.argsort(system.frame.order)]
    apart = positions[:, None] - positions
    inverse = 1 / (np.linalg.norm(apart, axis=2) + np.diag(np.full(len(charges), np.inf)))
    repulsion = float(charges @ inverse @ charges / 2)
    field = -float(charges @ positions @ system.field) + 0.0
    total = repulsion + field
    forces = np.einsum("i,j,ij,ijk->ik", charges, charges, inverse**3, apart)
    forces += np.outer(charges, system.field)
    parts = EnergyComponents(
        kinetic=0, electron_nuclear=0, hartree=0, xc=0, nuclear_repulsion=repulsion, field=field
    )
    sizes = dict.fromkeys(("dofs", "order", "enrichments", "quadrature_points"), 0)
    return Result(
        converged=True,
        method=_method(system),
        energy=Energy(total=total, free=total, error_estimate=0, components=parts),
        eigenvalues=[[] for _ in system.electrons],
        occupations=[[] for _ in system.electrons],
        fermi_level=0,
        gap=None,
        dipole=tuple((charges @ positions).tolist()),
        forces=None if system.job.task == "energy" else forces.tolist(),
        spin_squared=0,
        magnetic_moments=[0] * len(charges),
        molecule=final_molecule(system),
        scf=Scf(iterations=0, history=[]),
        basis=Basis.model_validate(
            sizes
            | {"kind": system.job.numerics.basis, "cell_size": 0, "cells": (0, 0, 0)}
            | {"spectral_bound": 0, "eigensolver": "preconditioned"}
        ),
        warnings=["There are no electrons: the energy is that of the bare nuclei."],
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


def _levels_known(bands: Bands, error: float) -> int:
    """How many levels to report: those that hold electrons, the next, and any other converged."""
    needed = max(bands.levels.channel.filled + 1, int(np.sum(bands.occupations > 1e-12)))
    return needed + int(np.cumprod(bands.states.errors[needed:] < error).sum())


def _provenance(journal: Journal) -> Provenance:
    libraries = {
        "python": sys.version.split()[0],
        "numpy": np.__version__,
        "llvmlite": llvmlite.__version__,
        "libxc": libxc.version(),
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
