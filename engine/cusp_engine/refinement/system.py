"""A job in the engine's own terms."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.atoms.species import load_species
from cusp_engine.parallel.team import Team
from cusp_engine.refinement.ladder import Ladder
from cusp_engine.scf.occupations import HARTREE_PER_KELVIN
from cusp_engine.space.frame import Frame, smallest_frame
from cusp_engine.support.arrays import Reals
from cusp_engine.xc import FUNCTIONALS, Functional
from cusp_schema.job import Job


@dataclass(frozen=True)
class System:
    job: Job
    ladder: Ladder
    frame: Frame
    nuclei: Nuclei

    @classmethod
    def from_job(cls, job: Job, team: Team) -> Self:
        charges = np.array(job.molecule.atomic_numbers)
        positions = np.array(job.molecule.positions_bohr)
        frame, ladder = team.agree(lambda: smallest_frame(charges, positions)), Ladder(job)
        elements = sorted(set(charges.tolist()))
        species = [load_species(charge, job.functional, ladder.cutoff) for charge in elements]
        kinds = np.searchsorted(elements, charges[frame.order])
        return cls(job, ladder, frame, Nuclei(species, kinds, frame.place(positions)))

    def moved(self, positions: Reals) -> Self:
        """With the atoms at other positions, in bohr and the user's frame. The engine's stays."""
        update = {"positions": list(map(tuple, positions.tolist())), "units": "bohr"}
        job = self.job.model_copy(update={"molecule": self.job.molecule.model_copy(update=update)})
        return replace(
            self, job=job, nuclei=replace(self.nuclei, centres=self.frame.place(positions))
        )

    @property
    def force_accuracy(self) -> float:
        """In hartree/bohr for one component: 1e-3 at the standard accuracy and 2e-4 at tight."""
        return float(1e-3 * (self.job.tolerance / 1e-3) ** np.log10(5))

    @property
    def functional(self) -> Functional:
        return FUNCTIONALS[self.job.functional]

    @property
    def width(self) -> float:
        """kT in hartree."""
        return self.job.temperature * HARTREE_PER_KELVIN

    @property
    def electrons(self) -> list[int]:
        """In each spin channel."""
        return self.job.channel_electrons

    @property
    def accuracy(self) -> float:
        """What was asked for the whole molecule, in hartree."""
        return self.job.tolerance * len(self.nuclei)
