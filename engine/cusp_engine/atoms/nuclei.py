"""A molecule as species at positions."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cusp_engine.atoms.species import Species
from cusp_engine.support.arrays import Integers, Reals
from cusp_host.extremes import ClosePair, close_pairs, compression_scales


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

    @functools.cached_property
    def net_charges(self) -> Reals:
        """Of the free atoms or ions that the calculation is built around."""
        return self.each([species.net_charge for species in self.species])

    @property
    def electrons(self) -> float:
        """Of all those together."""
        return float(self.charges.sum() - self.net_charges.sum())

    @functools.cached_property
    def close_pairs(self) -> list[ClosePair]:
        return list(close_pairs(self.charges.astype(int).tolist(), self.centres.tolist()))

    @functools.cached_property
    def compression(self) -> Reals:
        """For each atom 1, or by how much its neighbours make its cells shrink."""
        return np.array(compression_scales(self.close_pairs, len(self)))

    @functools.cached_property
    def scales(self) -> Reals:
        """The size of what changes around each atom: 1, or less if ionised or compressed."""
        return np.minimum(self.compression, self.each([species.scale for species in self.species]))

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
