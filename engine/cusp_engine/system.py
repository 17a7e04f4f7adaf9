"""A job in the engine's own terms."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.atoms.species import load_species
from cusp_engine.basis.frame import Frame, smallest_frame
from cusp_engine.levels import Ladder
from cusp_engine.parallel.team import Team
from cusp_engine.scf.occupations import HARTREE_PER_KELVIN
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
        count, unpaired = self.job.molecule.electrons, self.job.multiplicity - 1
        return [(count + unpaired) // 2, (count - unpaired) // 2] if self.job.polarized else [count]

    @property
    def accuracy(self) -> float:
        """What was asked for the whole molecule, in hartree."""
        return self.job.tolerance * len(self.nuclei)
