"""Where the iteration on one rung begins: at the atoms, or at what another basis left."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.system import System
from cusp_engine.scf.bands import highest_occupied
from cusp_engine.scf.guess import first_density
from cusp_engine.scf.loop import Step
from cusp_engine.scf.transfer import Snapshot, carry_density
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.space.mesh import Mesh

DensityMaker = Callable[[Discretisation], Density | None]
"""Gives the first density on a basis, or None if it has none for that one."""


@dataclass(frozen=True)
class Start:
    """It holds nothing of an earlier basis, whose memory the next one needs."""

    rung: int
    mesh: Mesh
    energies: tuple[float, ...] = ()
    """Of the rungs below, as far as they have converged."""
    snapshot: Snapshot | None = None
    """Without it, the free atoms' orbitals."""
    density: DensityMaker | None = None
    """Without it, that of the snapshot or of the free atoms."""
    above: tuple[float, ...] = ()
    """In place of `energies`: how far those rungs lay above this one, at a geometry nearby."""
    symmetric: bool = False
    """Whether the snapshot may lie on a saddle, and so needs its symmetry broken like the atoms."""


def from_atoms(system: System) -> Start:
    lowest = system.ladder.target - 1
    return Start(lowest, system.ladder.mesh(system.nuclei, lowest, None))


def after_move(system: System, rung: int, mesh: Mesh, old: Discretisation, step: Step) -> Start:
    """From a solution at another geometry, on the cells of `mesh` if they still suit."""
    ladder, highest = system.ladder, highest_occupied(step.levels)
    if not ladder.suits(mesh, system.nuclei, rung, highest):
        mesh = ladder.mesh(system.nuclei, rung, highest)
    density: DensityMaker
    if mesh.edges is old.mesh.edges:
        density = carry_density(old, step.density_next, system.electrons)
    else:
        density = partial(first_density, electrons=system.electrons)
    return Start(rung, ladder.on_cells(mesh, rung), (), Snapshot.of(old, step.bands), density)


def on_lowest_rung(system: System, start: Start, journal: Journal) -> Start:
    """The same orbitals and density, to climb the whole ladder with."""
    if system.nuclei.scales.min() < 1 or system.nuclei.net_charges.any():
        return from_atoms(system)  # An earlier engine had other cells and enrichments for these.
    ladder, density = system.ladder, start.density
    lowest = ladder.target - 1
    if density and start.rung != lowest:
        old = system.discretise(start.mesh, ladder.level(system.nuclei, start.rung), journal)
        own = density(old)
        density = carry_density(old, own, system.electrons) if own else None
    mesh = ladder.on_cells(start.mesh, lowest)
    return replace(start, rung=lowest, mesh=mesh, energies=(), density=density, symmetric=True)
