"""The search for the lowest spin state, on the lowest rung, where a trial costs least.

The mixer goes downhill by itself. What it cannot do is turn whole moments over or change the
multiplicity, so those get starts of their own, unless the gap shows that none can win.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.rung import ROUGH, Rung, Waypoint
from cusp_engine.refinement.start import DensityMaker
from cusp_engine.scf import moments
from cusp_engine.scf.bands import gap
from cusp_engine.scf.guess import with_moments
from cusp_engine.scf.loop import Step
from cusp_engine.scf.stoner import WIDE_GAP, may_flip, mixed_density
from cusp_engine.support.errors import CalculationError, SpuriousStateError

# A job that did not ask for other spin states tries them only up to so many electrons. Past that,
# minutes would become hours.
MOST_ELECTRONS = 200
_LOWER = 0.2  # Of the accuracy: a smaller gain is within what the rough iteration leaves undone.
_FEW_ATOMS = 4  # States differ on a few atoms, so they are compared as finely as for so many.
_FAR = 1.0  # In hartree; stands for no rival at all.


@dataclass(frozen=True)
class Finding:
    """What the search saw that the result is not."""

    tried: bool = False
    """Whether any other start was worth a trial."""
    multiplicity: int | None = None
    """Of a polarised state that lies lower by `gain`, in hartree."""
    gain: float = 0.0
    nearest: float = _FAR
    """How far the nearest other state lies, above or below."""
    doubt: Literal["untried", "unconverged"] | None = None
    """Why a lower one may have been missed."""
    outdated: bool = False
    """Whether the atoms have moved since."""


class _Rival(NamedTuple):
    """A state other than the one that is being kept."""

    free: float
    undone: float
    multiplicity: int
    converged: bool

    @classmethod
    def of(cls, rung: Rung, step: Step) -> Self:
        return cls(step.free, step.errors.undone, rung.system.job.multiplicity, step.converged)


class Search:
    """From a converged rung. Its waypoints are all of that first state, so a checkpoint from
    within a trial has the search start over."""

    def __init__(
        self, first: Rung, after_step: Callable[[Waypoint], None], journal: Journal
    ) -> None:
        self._first, self._after_step, self._journal = first, after_step, journal
        self._accuracy = first.system.job.tolerance * min(len(first.system.nuclei), _FEW_ATOMS)
        self._best = first
        """The lowest of those that the job may end in."""
        self._rivals: list[_Rival] = []
        self._doubt: Literal["untried", "unconverged"] | None = None

    def run(self, *, adopt: bool) -> tuple[Rung, Finding]:
        """The state to go on with, which is the first one unless it may `adopt` another."""
        asked = self._first.system.asked
        if asked.spin != "restricted" and asked.molecule.magnetic_moments is None:
            self._try_all(adopt)
        best, own = self._best.step, self._best.system.job.multiplicity
        others = [r for r in self._rivals if r.multiplicity != own or self._differs(r, best)]
        nearest = min((abs(rival.free - best.free) for rival in others), default=_FAR)
        finding = Finding(bool(self._rivals), nearest=nearest, doubt=self._doubt)
        if lower := [
            r for r in others if r.converged and r.free < best.free and self._differs(r, best)
        ]:
            lowest = min(lower)
            finding = replace(
                finding, multiplicity=lowest.multiplicity, gain=best.free - lowest.free
            )
        return self._best, finding

    def _try_all(self, adopt: bool) -> None:
        first, system = self._first, self._first.system
        job, given = system.job, system.asked.molecule.multiplicity
        flips, free = may_flip(first.basis, first.step), given == "auto"
        wanted, affordable = job.polarized or free, job.molecule.electrons <= MOST_ELECTRONS
        for density in self._opposed_starts(flips):
            if wanted or affordable:
                self._try(job.multiplicity, density, adopt and wanted)
            else:
                self._doubt = "untried"
        if free or (affordable and (given is None or not job.polarized)):
            self._change_spin(flips, adopt and free)
        elif flips and (given is None or not job.polarized):
            self._doubt = "untried"

    def _opposed_starts(self, flips: bool) -> list[DensityMaker]:
        """Several orbitals of a stretched bond or a metal turn together, which `flips` misses."""
        first = self._first
        if not flips and gap(first.step.levels) > WIDE_GAP:
            return []
        multiplicity = first.system.job.multiplicity
        system = first.system.with_spin(multiplicity)
        patterns = moments.antiparallel_moments(system.nuclei, multiplicity - 1)
        if flips and multiplicity == 1 and not patterns:
            return [lambda basis: mixed_density(basis, first.step)]
        return [with_moments(system.electrons, pattern) for pattern in patterns]

    def _change_spin(self, flips: bool, adopt: bool) -> None:
        """Go up, or back down, while the energy falls. Metals also start from all their moments
        parallel, since the multiplicities between are often higher than both ends."""
        system = self._first.system
        present, lowest = system.job.multiplicity, system.asked.multiplicity
        electrons = system.job.molecule.electrons
        known = {present: (self._lowest(), flips)}

        def energy(multiplicity: int) -> float:
            if multiplicity not in known:
                known[multiplicity] = self._try(multiplicity, None, adopt)
            return known[multiplicity][0]

        metals = [moments.is_transition_metal(int(charge)) for charge in system.nuclei.charges]
        parallel = int(np.sum(moments.unpaired_electrons(system.nuclei) * metals))
        highest = min(parallel - (parallel + electrons) % 2, electrons) + 1
        for start in dict.fromkeys((present, max(highest, present) if flips else present)):
            for way in (2, -2):
                here, last = start, energy(start)
                while lowest <= here + way <= electrons + 1 and (way < 0 or known[here][1]):
                    if energy(here + way) >= last:
                        break
                    here, last = here + way, energy(here + way)

    def _try(
        self, multiplicity: int, density: DensityMaker | None, adopt: bool
    ) -> tuple[float, bool]:
        """The free energy that it reached, and whether one more spin may turn over."""
        first, tolerance = self._first, ROUGH * self._accuracy
        waypoint = first.waypoint(first.converge(tolerance, self._after_step))
        self._journal.note(f"Trying a polarised state of multiplicity {multiplicity}.")
        trial = first.rival(multiplicity, density)
        to_beat = self._best.step.free if adopt else self._lowest()
        try:
            step = trial.converge(tolerance, lambda _: self._after_step(waypoint), to_beat)
        except (CalculationError, SpuriousStateError, np.linalg.LinAlgError):
            self._doubt = "unconverged"
            return np.inf, False
        rival, best = _Rival.of(trial, step), self._best.step
        if adopt and rival.converged and rival.free < best.free and self._differs(rival, best):
            rival, self._best = _Rival.of(self._best, best), trial
        self._rivals.append(rival)
        return step.free, may_flip(trial.basis, step)

    def _lowest(self) -> float:
        return min([self._best.step.free, *(r.free for r in self._rivals if r.converged)])

    def _differs(self, rival: _Rival, step: Step) -> bool:
        margin = max(_LOWER * self._accuracy, rival.undone + step.errors.undone)
        return abs(rival.free - step.free) > margin
