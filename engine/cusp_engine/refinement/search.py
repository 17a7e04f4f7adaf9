"""The search for the lowest spin state, on the lowest rung, where a trial costs least.

The mixer goes downhill by itself. What it cannot do is turn whole moments over or change the
multiplicity, so those get starts of their own, unless the gap shows that none can win.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cusp_engine.parallel.journal import Journal
from cusp_engine.refinement.rung import Rung
from cusp_engine.refinement.start import DensityMaker
from cusp_engine.scf import moments
from cusp_engine.scf.bands import gap
from cusp_engine.scf.guess import with_moments
from cusp_engine.scf.stoner import WIDE_GAP, may_flip, mixed_density
from cusp_engine.support.errors import CalculationError, SpuriousStateError

# A job that did not ask for other spin states tries them only up to so many electrons. Past that,
# minutes would become hours.
MOST_ELECTRONS = 200
_LOWER = 0.2  # Of the accuracy: a smaller gain is within what the rough iteration leaves undone.


@dataclass(frozen=True)
class Finding:
    """What the search saw that the result is not."""

    tried: bool = False
    """Whether any other start was worth a trial."""
    multiplicity: int | None = None
    """Of a polarised state that lies lower by `gain`, in hartree."""
    gain: float = 0.0
    unchecked: bool = False
    """Whether there may be one that was not tried, or did not converge."""


class Search:
    """From a converged rung. `between` follows each SCF step of a trial."""

    def __init__(
        self, first: Rung, tolerance: float, between: Callable[[], None], journal: Journal
    ) -> None:
        self._first, self._tolerance, self._between = first, tolerance, between
        self._journal, self._margin = journal, _LOWER * first.system.accuracy
        self._best = first
        """The lowest of those that the job may end in."""
        self._lowest = first.step.free, first.system.job.multiplicity
        self._tried = self._unchecked = False

    def run(self, *, adopt: bool) -> tuple[Rung, Finding]:
        """The state to go on with, which is the first one unless it may `adopt` another."""
        asked = self._first.system.asked
        if asked.spin != "restricted" and asked.molecule.magnetic_moments is None:
            self._try_all(adopt)
        energy, multiplicity = self._lowest
        if (gain := self._best.step.free - energy) > self._margin:
            return self._best, Finding(True, multiplicity, gain)
        return self._best, Finding(self._tried, unchecked=self._unchecked)

    def _try_all(self, adopt: bool) -> None:
        first, system = self._first, self._first.system
        job, given = system.job, system.asked.molecule.multiplicity
        flips, affordable = (
            may_flip(first.basis, first.step),
            job.molecule.electrons <= MOST_ELECTRONS,
        )
        wanted = job.polarized or given == "auto"
        if wanted or affordable:
            self._turn_moments_over(flips, adopt and wanted)
        if flips and (given in ("auto", None) or not job.polarized):
            if given == "auto" or affordable:
                self._raise_spin(adopt and given == "auto")
            else:
                self._unchecked = True

    def _turn_moments_over(self, flips: bool, adopt: bool) -> None:
        """Several orbitals of a stretched bond or a metal turn together, which `flips` misses."""
        first = self._first
        if not flips and gap(first.step.levels) > WIDE_GAP:
            return
        multiplicity = first.system.job.multiplicity
        system = first.system.with_spin(multiplicity)
        patterns = moments.antiparallel_moments(system.nuclei, multiplicity - 1)
        for pattern in patterns:
            self._try(multiplicity, with_moments(system.electrons, pattern), adopt)
        if flips and multiplicity == 1 and not patterns:
            self._try(1, lambda basis: mixed_density(basis, first.step), adopt)

    def _raise_spin(self, adopt: bool) -> None:
        """Go up while the energy falls. Metals also start from all their moments parallel, since
        the multiplicities between are often higher than both ends."""
        system = self._first.system
        lowest, electrons = system.job.multiplicity, system.job.molecule.electrons
        known = {lowest: (self._lowest[0], True)}

        def energy(multiplicity: int) -> float:
            if multiplicity not in known:
                known[multiplicity] = self._try(multiplicity, None, adopt)
            return known[multiplicity][0]

        metals = [moments.is_transition_metal(int(charge)) for charge in system.nuclei.charges]
        parallel = int(np.sum(moments.unpaired_electrons(system.nuclei) * metals))
        highest = min(parallel - (parallel + electrons) % 2, electrons) + 1
        for start in dict.fromkeys((lowest, max(highest, lowest))):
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
        self._journal.note(f"Trying a polarised state of multiplicity {multiplicity}.")
        self._tried, trial = True, self._first.rival(multiplicity, density)
        # Within its multiplicity, a state has to beat the one that is being kept.
        to_beat = self._best.step.free if adopt else self._lowest[0]
        try:
            step = trial.converge(self._tolerance, lambda _: self._between(), to_beat)
        except (CalculationError, SpuriousStateError):
            self._unchecked = True
            return np.inf, False
        if step.converged:
            if step.free < self._lowest[0] - self._margin:
                self._lowest = step.free, multiplicity
            if adopt and step.free < self._best.step.free - self._margin:
                self._best = trial
        return step.free, may_flip(trial.basis, step)
