"""A molecule as species at positions."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cusp_engine.atoms.species import Species
from cusp_engine.support.arrays import Integers, Reals


@dataclass(frozen=True, eq=False)
class Nuclei:
    """Atom k is species[kinds[k]] at centres[k], in bohr."""

    species: list[Species]
    kinds: Integers
    centres: Reals

    def __len__(self) -> int:
        return len(self.kinds)

    @functools.cached_property
    def charges(self) -> Reals:
        return self.each([species.charge for species in self.species])

    @property
    def valence_electrons(self) -> Reals:
        return self.each([species.valence_electrons for species in self.species])

    @property
    def knot_rates(self) -> Reals:
        return np.array([species.knot_rate for species in self.species])

    def each(self, by_species: Sequence[float] | Sequence[Reals]) -> Reals:
        """One value for each atom, from one for each species."""
        return np.array(by_species, dtype=float)[self.kinds]


def stack(tables: Sequence[Reals]) -> Reals:
    """Arrays of different shapes as one, padded with zeros."""
    whole = np.zeros((len(tables), *np.max([table.shape for table in tables], axis=0)))
    for place, table in zip(whole, tables, strict=True):
        place[tuple(map(slice, table.shape))] = table
    return whole
