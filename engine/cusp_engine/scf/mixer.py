"""What the SCF loop asks of a mixer."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cusp_engine.scf.history import Mixed
from cusp_engine.space.density import Density
from cusp_engine.support.arrays import Reals
from cusp_engine.terms.hamiltonian import Hamiltonian, add_up
from cusp_engine.terms.term import Term


class Slope(NamedTuple):
    """The Kohn-Sham free energy of a step's output, which is variational, and its gradient."""

    energy: float
    potential: Reals
    """(spins, parts, points): V[output] - V[input]."""


class Mixer(Protocol):
    descended: bool
    """Whether the last step is known to have the lowest energy so far."""
    expected_gain: float
    """In hartree, of the next input, as far as it is known."""

    @property
    def fresh(self) -> bool:
        """Whether it knows no earlier step."""

    def restart(self) -> None:
        """Forget the earlier steps."""

    def mix(
        self, current: Mixed, residual: Mixed, damping: float, slope: Callable[[], Slope]
    ) -> Mixed:
        """The next input. Asking for the slope costs one more potential."""


def slope_at(
    terms: Sequence[Term], output: Density, hamiltonians: Sequence[Hamiltonian], of_bands: float
) -> Slope:
    """of_bands: the sum of occupation times level, less kT S."""
    potential, _, correction = add_up(terms, output)
    for own, hamiltonian in zip(potential, hamiltonians, strict=True):
        own -= hamiltonian.potential
    rule = hamiltonians[0].basis.quadrature
    change = rule.integral(np.einsum("spx,spx->x", output.spins, potential))
    return Slope(of_bands + correction + change, potential)
