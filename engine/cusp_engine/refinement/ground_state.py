"""What the climb up the ladder ends with."""

from dataclasses import dataclass

from cusp_engine.eigensolvers.subspace import Eigensolver
from cusp_engine.refinement.search import Finding
from cusp_engine.refinement.system import System
from cusp_engine.scf.loop import Step
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.term import Term


@dataclass(frozen=True)
class Verdict:
    """How accurate one rung's solution is."""

    energies: tuple[float, ...]
    """Of all rungs so far, in hartree."""
    error_estimate: float
    heat: float
    """How far the temperature raises the energy, unless the estimate covers that."""
    shortfall: str
    """In what it misses the accuracy asked; empty if it does not."""
    obstacle: str
    """With a shortfall, why there is no next rung; empty if there is one."""


@dataclass(frozen=True)
class GroundState:
    """Converged on the last rung."""

    system: System
    rung: int
    basis: Discretisation
    terms: list[Term]
    eigensolver: Eigensolver
    step: Step
    forces: Reals | None
    """(atoms, 3) in the user's frame and order, unless the task is the energy alone."""
    verdict: Verdict
    finding: Finding
