"""Chooses the parts of the SCF loop for a job, and its first orbitals and density."""

import numpy as np

from cusp_engine.eigensolvers.chebyshev import Chebyshev
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.refinement.start import Start
from cusp_engine.refinement.system import System
from cusp_engine.scf import guess
from cusp_engine.scf.anderson import Anderson
from cusp_engine.scf.band_solver import BandSolver
from cusp_engine.scf.descent import Descent
from cusp_engine.scf.history import Metric, Mixed
from cusp_engine.scf.loop import Iteration
from cusp_engine.scf.occupier import Occupier
from cusp_engine.space.density import Density, orbital_density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.timing import Stopwatch
from cusp_engine.terms import terms_of


def first_iteration(
    system: System, basis: Discretisation, start: Start, watch: Stopwatch
) -> Iteration:
    """Two spins break their symmetry and go downhill. Equal spins keep it, as in the paper."""
    channels, snapshot, polarized = system.channels, start.snapshot, system.job.polarized
    breaks = polarized and (snapshot is None or start.symmetric)
    occupiers = [
        Occupier(basis.space, channel, len(system.nuclei), spin if breaks else None)
        for spin, channel in enumerate(channels)
    ]
    density = start.density(basis) if start.density else None
    if snapshot:
        orbitals = snapshot.adopt(basis)
        counts, spins = list(map(len, orbitals)), list(zip(orbitals, snapshot.levels, strict=True))
        for occupier, (own, levels) in zip(occupiers, spins, strict=True):
            occupier.continue_from(own, levels)
        if density is None:
            densities = [orbital_density(basis, own, levels.occupations) for own, levels in spins]
            if start.deformation:
                start.deformation.impose(basis, densities)
            density = Density.from_spins(basis, densities)
    else:
        counts = [guess.band_count(basis.nuclei, channel) for channel in channels]
        orbitals = guess.first_orbitals(basis, counts)
        density = density or _of_atoms(system, basis)
    method = Chebyshev if system.job.numerics.eigensolver == "chebyshev" else Preconditioned
    solvers = [
        BandSolver(channel, method(), own, count)
        for channel, own, count in zip(channels, orbitals, counts, strict=True)
    ]
    metric = Metric(basis)
    mixer = Descent(metric, basis.quadrature) if polarized else Anderson(metric)
    first = Mixed.of(density, np.concatenate([own.restrained()[0] for own in occupiers]))
    terms = terms_of(system.model, basis)
    return Iteration(basis, terms, solvers, occupiers, metric, mixer, first, watch)


def _of_atoms(system: System, basis: Discretisation) -> Density:
    if system.job.polarized:
        return guess.with_moments(system.electrons, system.first_moments())(basis)
    return guess.first_density(basis, system.electrons)
