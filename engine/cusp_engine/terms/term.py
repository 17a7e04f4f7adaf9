"""What a term of the energy has to give. Atomic units, in the engine's frame."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from cusp_engine.space.density import Density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals
from cusp_engine.xc import Functional


@dataclass(frozen=True)
class Model:
    """The physics that a job asks for, whatever the basis."""

    functional: Functional
    charge: int
    field: Reals
    """(3,): the uniform electric field."""
    origin: Reals
    """(3,): the user's."""


class MatrixElements(NamedTuple):
    """An operator that is diagonal among the modes, in the basis's plain form."""

    modes: Reals  # (the domain's modes,)
    coupling: Reals  # between nodes and enrichments, in this rank's cells of the quadrature
    gram: Reals  # (the domain's enrichments, all enrichments)


class Contribution(NamedTuple):
    """A term's part of the Hamiltonian, and of the Harris-Foulkes energy, for one density."""

    correction: float = 0.0
    """The term's energy, less what the sum of the eigenvalues holds of it."""
    potential: Reals | None = None
    """(1 or all spins, 1 or all parts, points): V and W of the operator V + W . grad, in weak
    form. All terms' potentials are added, and then applied in one pass over the cells."""
    elements: MatrixElements | None = None


class Term(ABC):
    """One term on one basis."""

    def __init__(self, model: Model, basis: Discretisation) -> None:
        self.model, self.basis = model, basis

    @staticmethod
    def belongs_to(model: Model) -> bool:
        return True

    @abstractmethod
    def contribution(self, density: Density) -> Contribution:
        """For an SCF step with that input."""

    @abstractmethod
    def energies(self, density: Density) -> dict[str, float]:
        """By their names in a result's `energy.components`."""

    @abstractmethod
    def forces(self, density_in: Density, density_out: Density) -> Reals:
        """(atoms, 3), for fixed orbitals; scf/forces.py adds what moving the basis does."""
