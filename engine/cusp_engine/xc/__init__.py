"""Exchange and correlation. A density is (spins, 1 or 4, points): the value, then its gradient."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.support.arrays import Reals
from cusp_engine.xc import libxc, semilocal
from cusp_engine.xc.closed_form import CLOSED_FORMS
from cusp_schema.functionals import libxc_names

_RUN = 8192  # Points whose temporaries stay in the cache.


@dataclass(frozen=True)
class Functional:
    """A sum of libxc's LDAs and GGAs, exchange first."""

    names: tuple[str, ...]

    @classmethod
    def named(cls, name: str) -> Self:
        """By any name that a job can have."""
        return cls(tuple(sorted(libxc_names(name), key=lambda own: libxc.part(own, 1).kind)))

    @property
    def gradient(self) -> bool:
        return any(part.family == libxc.Family.GGA for part in self._parts(1))

    @property
    def has_exchange(self) -> bool:
        return any(part.kind != libxc.Kind.CORRELATION for part in self._parts(1))

    @property
    def citations(self) -> list[str]:
        return list(dict.fromkeys(text for part in self._parts(1) for text in part.citations))

    def evaluate(self, density: Reals) -> tuple[Reals, Reals]:
        """The energy per volume, and its derivative by each entry of the density."""
        energy, potential = np.empty(density.shape[2]), np.zeros_like(density)
        closed_form = CLOSED_FORMS.get(self.names)
        form = closed_form or semilocal.Sum(self._parts(len(density)))
        for first in range(0, len(energy), _RUN):
            run = slice(first, first + _RUN)
            energy[run] = form.evaluate(density[..., run], potential[..., run])
        return energy, potential

    def _parts(self, spins: int) -> list[libxc.Part]:
        return [libxc.part(name, spins) for name in self.names]
