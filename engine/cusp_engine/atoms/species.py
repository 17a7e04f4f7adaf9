"""What the 3D calculation needs of one element, or of one of its ions."""

from dataclasses import dataclass

import numpy as np

from cusp_engine.support.arrays import Integers, Reals

# Columns of Species.neutral. The potential and the energies are stored times r, its slope
# (FIELD) times r^2, alone and times the density. An ion's POTENTIAL and FIELD leave out those of
# its net charge, as a point on the nucleus, and so end with its density. FREE_DENSITY is always
# the neutral atom's.
POTENTIAL, DENSITY, SLOPE, VALENCE, VALENCE_SLOPE, ORBITAL_ENERGY, XC_ENERGY = range(7)
FIELD, DENSITY_FIELD, FREE_DENSITY = 7, 8, 9


@dataclass(frozen=True, eq=False)
class Species:
    """Tables have knots at sqrt(r) = (k + 1/2) / knot_rate, and end in zeros."""

    key: str
    charge: int
    net_charge: float
    knot_rate: float
    radius: float  # of its density
    empty_radius: float  # of an ion's lowest empty shell; 0 for an atom
    scale: float  # a small ion's size over a typical atom's; else 1
    highest_level: float
    valence_electrons: float
    self_energy: float  # (density | density) / 2
    integrals: Reals  # of density times potential, ORBITAL_ENERGY and XC_ENERGY
    attraction: float  # between the nucleus and its own density
    neutral: Reals  # (knots, 10)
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
        knot, shares = self._interpolation(radii)
        return np.asarray(sum(share[:, None] * table[knot + k] for k, share in enumerate(shares)))

    def integrate(self, table: Reals, radii: Reals, weights: Reals) -> Reals:
        """weights @ look_up(table, radii), without the array between."""
        knot, shares = self._interpolation(radii)
        binned = sum(np.bincount(knot + k, weights * s, len(table)) for k, s in enumerate(shares))
        return np.asarray(binned @ table)

    def _interpolation(self, radii: Reals) -> tuple[Integers, list[Reals]]:
        position = np.minimum(self.knot_rate * np.sqrt(radii) - 0.5, len(self.neutral) - 2.5)
        knot = np.maximum(position.astype(int) - 1, 0)
        x = position - knot
        low, high = x * (x - 1), (x - 2) * (x - 3)
        return knot, [(1 - x) * high / 6, x * high / 2, low * (3 - x) / 2, low * (x - 2) / 6]


def knot_radii(rate: float, count: int) -> Reals:
    return ((np.arange(count) + 0.5) / rate) ** 2
