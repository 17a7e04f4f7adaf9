"""A job in the engine's own terms."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cusp_engine.atoms.ionisation import shared_charge
from cusp_engine.atoms.library import load_species
from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.refinement.ladder import Ladder
from cusp_engine.scf.moments import parallel_moments
from cusp_engine.scf.occupations import HARTREE_PER_KELVIN, Channel
from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.space.frame import Frame, smallest_frame
from cusp_engine.space.level import Level
from cusp_engine.space.mesh import Mesh
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Model
from cusp_engine.xc import Functional
from cusp_host.extremes import is_highly_charged
from cusp_schema.job import ACCURACIES, Job

# In hartree/bohr at the standard accuracy, and how it falls with each digit of the energy.
_FORCE_ACCURACY, _FORCE_GAIN = 1e-3, 5


@dataclass(frozen=True)
class System:
    asked: Job
    job: Job
    """What was asked, at the present geometry and with the spin that is being computed."""
    ladder: Ladder
    frame: Frame
    nuclei: Nuclei

    @classmethod
    def from_job(cls, job: Job, team: Team) -> Self:
        charges = np.array(job.molecule.atomic_numbers)
        positions = np.array(job.molecule.positions_bohr)
        frame, ladder = team.agree(lambda: smallest_frame(charges, positions)), Ladder(job)
        elements, functional = sorted(set(charges.tolist())), Functional.named(job.functional)
        lost = dict.fromkeys(elements, 0.0)
        if is_highly_charged(job.molecule) and job.molecule.electrons:
            lost = team.agree(lambda: shared_charge(charges, positions, job.molecule.charge))
        species = [load_species(z, functional, ladder.cutoff, lost[z]) for z in elements]
        kinds = np.searchsorted(elements, charges[frame.order])
        return cls(job, job, ladder, frame, Nuclei(species, kinds, frame.place(positions)))

    def moved(self, positions: Reals) -> Self:
        """With the atoms at other positions, in bohr and the user's frame. The engine's stays."""
        update = {"positions": list(map(tuple, positions.tolist())), "units": "bohr"}
        job = self.job.model_copy(update={"molecule": self.job.molecule.model_copy(update=update)})
        return replace(
            self, job=job, nuclei=replace(self.nuclei, centres=self.frame.place(positions))
        )

    def with_spin(self, multiplicity: int) -> Self:
        """Polarised, in that multiplicity."""
        molecule = self.job.molecule.model_copy(update={"multiplicity": multiplicity})
        job = self.job.model_copy(update={"molecule": molecule, "spin": "polarized"})
        return replace(self, job=job)

    def first_moments(self) -> Reals:
        """In the engine's order: the user's, with the majority up; or else a guess."""
        given = self.asked.molecule.magnetic_moments
        if given is None:
            return parallel_moments(self.nuclei, self.job.multiplicity - 1)
        sign = -1 if sum(given) < 0 else 1
        return np.array([sign * given[atom] for atom in self.frame.order])

    def discretise(self, mesh: Mesh, level: Level, journal: Journal) -> Discretisation:
        gradient = self.model.functional.gradient
        return Discretisation(journal.team, self.nuclei, mesh, level, gradient, journal.watch)

    def dipole(self, basis: Discretisation, density: Density) -> Reals:
        """About the user's origin and along their axes. The neutral atoms have none."""
        rule = basis.quadrature
        moment = -rule.team.sum(rule.points @ (rule.weights * density.deformation(basis)))
        moment += self.nuclei.net_charges @ self.nuclei.centres
        return np.asarray(self.frame.axes @ moment + self.job.molecule.charge * self.frame.origin)

    @property
    def positions(self) -> Reals:
        """(atoms, 3) in bohr, in the user's frame and order."""
        return np.array(self.job.molecule.positions_bohr)

    @property
    def force_accuracy(self) -> float:
        """In hartree/bohr for one component: 1e-3 at the standard accuracy and 2e-4 at tight."""
        digits = np.log10(ACCURACIES["standard"] / self.job.tolerance)
        return float(_FORCE_ACCURACY / _FORCE_GAIN**digits)

    @property
    def model(self) -> Model:
        functional, frame = Functional.named(self.job.functional), self.frame
        field, origin = self.field @ frame.axes, -frame.origin @ frame.axes
        return Model(functional, self.job.molecule.charge, field, origin)

    @property
    def field(self) -> Reals:
        """(3,) along the user's axes."""
        return np.array(self.job.field or (0.0, 0.0, 0.0))

    @property
    def channels(self) -> list[Channel]:
        capacity, width = 2 // len(self.electrons), self.job.temperature * HARTREE_PER_KELVIN
        return [Channel(count, capacity, width) for count in self.electrons]

    @property
    def electrons(self) -> list[int]:
        """In each spin channel."""
        return self.job.channel_electrons

    @property
    def accuracy(self) -> float:
        """What was asked for the whole molecule, in hartree."""
        return self.job.tolerance * len(self.nuclei)
