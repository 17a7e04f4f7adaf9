"""Where the iteration on one rung begins: at the atoms, or at what another basis left."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.system import System
from cusp_engine.scf.bands import highest_occupied
from cusp_engine.scf.deformation import NoDeformation, SmoothDeformation
from cusp_engine.scf.loop import Step
from cusp_engine.scf.steering import Origin
from cusp_engine.scf.transfer import Snapshot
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
    deformation: SmoothDeformation | NoDeformation | None = None
    """Corrects the density of a snapshot from another geometry."""
    above: tuple[float, ...] = ()
    """In place of `energies`: how far those rungs lay above this one, at a geometry nearby."""
    symmetric: bool = False
    """Whether the snapshot may lie on a saddle, and so needs its symmetry broken like the atoms."""

    @property
    def origin(self) -> Origin:
        if isinstance(self.deformation, SmoothDeformation):
            return "nearby"
        return "resumed" if self.snapshot and self.density else "afresh"


def from_atoms(system: System) -> Start:
    lowest = system.ladder.target - 1
    return Start(lowest, system.ladder.mesh(system.nuclei, lowest, None))


def after_move(system: System, rung: int, mesh: Mesh, old: Discretisation, step: Step) -> Start:
    """From a solution at another geometry, on the cells of `mesh` if they still suit."""
    ladder, highest = system.ladder, highest_occupied(step.levels)
    if not ladder.suits(mesh, system.nuclei, rung, highest):
        mesh = ladder.mesh(system.nuclei, rung, highest)
    start = Start(rung, ladder.on_cells(mesh, rung), (), Snapshot.of(old, step.bands))
    if mesh.edges is not old.mesh.edges:
        return replace(start, deformation=NoDeformation(system.electrons))
    moves = system.nuclei.centres - old.nuclei.centres
    smooth = SmoothDeformation.of(old, step.density_next.spins, system.electrons, moves)
    return replace(start, deformation=smooth)


def on_lowest_rung(system: System, start: Start, journal: Journal) -> Start:
    """The same orbitals and density, to climb the whole ladder with."""
    if system.nuclei.scales.min() < 1 or system.nuclei.net_charges.any():
        return from_atoms(system)  # An earlier engine had other cells and enrichments for these.
    ladder = system.ladder
    lowest = ladder.target - 1
    if start.density and start.rung != lowest:
        old = system.discretise(start.mesh, ladder.level(system.nuclei, start.rung), journal)
        own = start.density(old)
        smooth = SmoothDeformation.of(old, own.spins, system.electrons) if own else None
        start = replace(start, density=None, deformation=smooth)
    mesh = ladder.on_cells(start.mesh, lowest)
    return replace(start, rung=lowest, mesh=mesh, energies=(), symmetric=True)
