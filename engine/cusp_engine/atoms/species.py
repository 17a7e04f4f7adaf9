"""What the 3D calculation needs of one element, cached on disk."""

import functools
from dataclasses import dataclass

import numpy as np

from cusp_engine.arrays import Integers, Reals
from cusp_engine.atoms.cutoff import Cutoff
from cusp_engine.cache import Arrays, cached, source_digest

# Columns of Species.neutral. The last two, like the first, are stored times r.
POTENTIAL, DENSITY, SLOPE, VALENCE, VALENCE_SLOPE, ORBITAL_ENERGY, XC_ENERGY = range(7)


@dataclass(frozen=True, eq=False)
class Species:
    """Tables have knots at sqrt(r) = (k + 1/2) / knot_rate, and end in zeros."""

    key: str
    charge: int
    knot_rate: float
    radius: float  # of the neutral atom
    highest_level: float
    valence_electrons: float
    self_energy: float  # (density | density) / 2
    integrals: Reals  # of density times potential, ORBITAL_ENERGY and XC_ENERGY
    attraction: float  # between the nucleus and its own density
    neutral: Reals  # (knots, 7)
    degrees: Integers  # (shells,), the farthest-reaching shell first
    reach: Reals
    significance: Reals  # in hartree; infinite for an occupied shell
    amplitudes: Reals  # of each enrichment in its orbital
    radial: Reals  # (3, knots, shells): g, dg/dr and r T g, normalised
    remainder: Reals  # (knots, shells): the orbital less its enrichment
    tests: Reals  # (knots, tests): r times the kinds of integrand that limit the quadrature
    test_integrals: Reals

    @property
    def knots(self) -> Reals:
        return knot_radii(self.knot_rate, len(self.neutral))

    def look_up(self, table: Reals, radii: Reals) -> Reals:
        """(radii, columns) from a (knots, columns) table, by cubic interpolation."""
        position = np.minimum(self.knot_rate * np.sqrt(radii) - 0.5, len(table) - 2.5)
        knot = np.maximum(position.astype(int) - 1, 0)
        x = (position - knot)[:, None]
        low, high = x * (x - 1), (x - 2) * (x - 3)
        ends = low * (x - 2) * table[knot + 3] - (x - 1) * high * table[knot]
        return np.asarray(
            ends / 6 + (x * high * table[knot + 1] - low * (x - 3) * table[knot + 2]) / 2
        )


def knot_radii(rate: float, count: int) -> Reals:
    return ((np.arange(count) + 0.5) / rate) ** 2


@functools.cache
def load_species(charge: int, functional: str, cutoff: Cutoff | None) -> Species:
    """An element's tables; with no cutoff, for a basis without enrichment."""

    def make() -> Arrays:
        from cusp_engine.atoms.tabulation import tabulate  # Imports scipy, which is slow.

        return tabulate(charge, functional, cutoff)

    key = repr((charge, functional, cutoff, source_digest("atoms", "basis", "xc")))
    arrays = cached(f"atom-{charge}", key, make)
    return Species(key, charge, **{n: a if a.ndim else a.item() for n, a in arrays.items()})
