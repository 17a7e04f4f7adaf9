"""Climbing the ladder of bases until the energy is as accurate as was asked."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.ground_state import GroundState, Verdict
from cusp_engine.refinement.rung import FINAL, ROUGH, Rung, Waypoint
from cusp_engine.refinement.search import Finding, Search
from cusp_engine.refinement.start import Start, after_move, from_atoms
from cusp_engine.refinement.system import System
from cusp_engine.refinement.verdict import judge
from cusp_engine.scf.bands import highest_occupied
from cusp_engine.scf.forces import forces
from cusp_engine.scf.loop import Step
from cusp_engine.scf.transfer import Snapshot
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.arrays import Reals
from cusp_engine.support.errors import BROKE_DOWN, CalculationError, SpuriousStateError
from cusp_schema.job import orbital_level

_FOR_FORCES = 0.5  # The residual, over the accuracy asked of the forces.
# The error of empty levels, over the accuracy an atom: where they are listed, and where drawn.
_LISTED, _DRAWN = 1 / 3, 1 / 30
_SPURIOUS_TRIES, _MORE_NOISE = 3, 10  # After a spurious state, so much more noise is assumed.


class Point(NamedTuple):
    """Of the free-energy surface."""

    energy: float
    forces: Reals | None
    """(atoms, 3) in the user's frame and order."""


class Beginning(NamedTuple):
    system: System
    start: Start | None = None
    """Without it, the free atoms on the lowest rung."""
    finding: Finding | None = None
    """Of an earlier search for the lowest state. Without it, the search is still to come."""


class Refinement:
    """A molecule on one rung at a time. `after_step` follows each SCF step that is not the last."""

    def __init__(
        self,
        beginning: Beginning,
        journal: Journal,
        after_step: Callable[[Waypoint, Finding | None], None],
    ) -> None:
        system, start, finding = beginning
        self.system, self._journal, self._after_step = system, journal, after_step
        # A rung is left before the next is built, for memory's sake.
        self._stage: Start | Rung = start or from_atoms(system)
        self._solved: tuple[Point, Verdict] | None = None
        self._lowest_mesh: Mesh | None = None
        self._noise_factor, self._finding = 1.0, finding

    def solve(self) -> Point:
        """Climb on from where the iteration stands."""
        if self._finding and self._finding.outdated:  # The state may no longer be the lowest.
            self._search(adopt=False)
        system = self.system
        while True:
            final = self._rung().number >= system.ladder.target and self._rung().has_lower
            if final and system.job.task != "energy":
                point = self.probe(system.force_accuracy)
            else:
                tolerance = (FINAL if final else ROUGH) * system.accuracy
                point = Point(self._converge(tolerance).free, None)
            energies = self._rung().energies_so_far()
            if final:
                verdict = judge(self.system, self._rung(), energies, point.forces)
                if not verdict.shortfall or verdict.obstacle:
                    self._solved = point, verdict
                    return point
                self._journal.note(f"{verdict.shortfall.capitalize()}: refining.")
            self._stage = self._next_rung(energies)

    def probe(self, accuracy: float) -> Point:
        """The forces on the present rung. The residual enters them at first order."""
        self._converge((_FOR_FORCES * accuracy) ** 2)
        rung = self._rung()
        with self._journal.watch.phase("forces"):
            step = rung.complete([0] * len(rung.step.bands), float("inf"))
            own = forces(rung.basis, rung.iteration.terms, step)
        return Point(step.free, self.system.frame.restore(own))

    def move(self, positions: Reals) -> None:
        """Carry orbitals and density to another geometry, and back down to the lowest rung."""
        rung, self.system, self._solved = self._rung(), self.system.moved(positions), None
        self._finding = self._finding and replace(self._finding, outdated=True)
        mesh = self._lowest_mesh if rung.has_lower and self._lowest_mesh else rung.basis.mesh
        with self._journal.watch.phase("basis"):
            lowest = self.system.ladder.target - 1
            self._stage = after_move(self.system, lowest, mesh, rung.basis, rung.step)

    def ground_state(self) -> GroundState:
        """After `solve`: with the lowest empty level converged, and any that are to be drawn."""
        assert self._solved and self._finding
        (point, verdict), rung, job = self._solved, self._rung(), self.system.job
        drawn, empty = job.outputs.orbitals, []
        for channel in self.system.channels:
            levels = [orbital_level(name, channel.filled) for name in drawn]
            empty.append(max([channel.filled, *levels]) + 1 - channel.filled)
        with self._journal.watch.phase("properties"):
            step = rung.complete(empty, job.tolerance * (_DRAWN if drawn else _LISTED))
        parts = rung.basis, rung.iteration.terms, rung.iteration.solvers[0].eigensolver
        return GroundState(
            self.system, rung.number, *parts, step, point.forces, verdict, self._finding
        )

    def _rung(self) -> Rung:
        if isinstance(self._stage, Start):
            self._stage = Rung.build(self.system, self._stage, self._noise_factor, self._journal)
        return self._stage

    def _converge(self, tolerance: float) -> Step:
        if self._finding is None:
            self._search(adopt=True)
        return self._iterate(tolerance)

    def _search(self, *, adopt: bool) -> None:
        self._iterate(ROUGH * self.system.accuracy)
        rung, self._finding = Search(self._rung(), self._report, self._journal).run(adopt=adopt)
        self.system, self._stage = rung.system, rung

    def _report(self, waypoint: Waypoint) -> None:
        self._after_step(waypoint, self._finding)

    def _iterate(self, tolerance: float) -> Step:
        for _ in range(_SPURIOUS_TRIES):
            try:
                return self._rung().converge(tolerance, self._report)
            except SpuriousStateError:
                self._journal.note("The basis holds a spurious state: dropping its weakest part.")
            self._noise_factor *= _MORE_NOISE
            self._stage = self._rung().afresh()
            if self._finding and self._finding.tried:  # The state that won is lost with the rung.
                self._finding = replace(self._finding, doubt="unconverged")
        raise CalculationError(BROKE_DOWN)

    def _next_rung(self, energies: tuple[float, ...]) -> Start:
        """The first two rungs share their cells, if the box will do."""
        ladder, nuclei, rung = self.system.ladder, self.system.nuclei, self._rung()
        mesh, number = rung.basis.mesh, rung.number + 1
        highest = highest_occupied(rung.step.levels)
        if rung.number < ladder.target:
            self._lowest_mesh = mesh
        if number == ladder.target and ladder.encloses(mesh, nuclei, number, highest):
            mesh = ladder.on_cells(mesh, number)
        else:
            mesh = ladder.mesh(nuclei, number, highest)
        with self._journal.watch.phase("basis"):
            return Start(number, mesh, energies, Snapshot.of(rung.basis, rung.step.bands))
