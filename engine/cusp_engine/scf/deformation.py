"""The smooth part of the deformation density, which outlasts a quadrature.

When atoms move, their own densities and the sharp parts of the orbitals go with the enrichments.
What is left is carried by the flow u(r) = sum_I w_I(r) d_I, with Hirshfeld's weights w and the
displacements d, and changes by -div(u drho).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cusp_engine.scf.guess import atomic_densities
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.spectral.polynomials import gauss, lagrange
from cusp_engine.support.arrays import Reals

_BEYOND_ORDER = 3  # Points on a cell's edge, over the order: about what the sparsest leaves have.
_VACUUM = 1e-8  # In electrons / bohr^3: nothing flows where the atoms have less.


@dataclass(frozen=True)
class SmoothDeformation:
    """Each spin's density less the free atoms', projected on polynomials in every cell."""

    electrons: list[int]
    tables: Reals
    """(spins, cells, size, size, size), at Gauss's points."""

    @classmethod
    def of(
        cls, basis: Discretisation, spins: Reals, electrons: list[int], moves: Reals | None = None
    ) -> Self:
        """Of a Density's `spins`, once the atoms have made the (atoms, 3) `moves`."""
        size, atoms = basis.mesh.order + _BEYOND_ORDER, basis.atoms
        beyond = _beyond_atoms(basis, list(spins), electrons)
        tables, points = _project(basis, beyond, size), gauss(size)[0]
        slopes = lagrange(points, points, 1)
        widths = np.diff(basis.mesh.boxes, axis=1)[:, 0, :, None, None, None]
        for axis, along in enumerate([] if moves is None else moves.T):
            if along.any():
                flow = atoms.weighted_valence(along)[0] / (atoms.valence[0] + _VACUUM)
                change = np.tensordot(slopes, _project(basis, flow * beyond, size), (1, axis + 2))
                tables -= np.moveaxis(change, 0, axis + 2) / widths[:, axis]
        return cls(electrons, tables)

    def impose(self, basis: Discretisation, spins: Sequence[Reals]) -> None:
        """Put it in place of those densities' own, on the same cells."""
        rule, size = basis.quadrature, self.tables.shape[-1]
        own = _project(basis, _beyond_atoms(basis, spins, self.electrons), size)
        polynomials = rule.polynomials(gauss, size, basis.parts > 1)
        for spin, table in zip(spins, self.tables - own, strict=True):
            rule.expand(polynomials, table[rule.cells].ravel(), spin)


@dataclass(frozen=True)
class NoDeformation:
    """On other cells the total is the free atoms'. The spins keep their difference, and with it
    the state."""

    electrons: list[int]

    def impose(self, basis: Discretisation, spins: Sequence[Reals]) -> None:
        surplus = (sum(spins) - sum(atomic_densities(basis, self.electrons))) / len(spins)
        for spin in spins:
            spin -= surplus


def _beyond_atoms(basis: Discretisation, spins: Sequence[Reals], electrons: list[int]) -> Reals:
    pairs = zip(spins, atomic_densities(basis, electrons), strict=True)
    return np.array([spin[0] - atoms[0] for spin, atoms in pairs])


def _project(basis: Discretisation, fields: Reals, size: int) -> Reals:
    rule, weights = basis.quadrature, gauss(size)[1]
    volumes = np.diff(basis.mesh.boxes, axis=1).prod(axis=(1, 2))
    masses = np.einsum("c,i,j,k->cijk", volumes, weights, weights, weights)
    polynomials = rule.polynomials(gauss, size)
    folded = [rule.team.join(rule.fold(polynomials, (rule.weights * f)[None])) for f in fields]
    return np.asarray(np.reshape(folded, (-1, *masses.shape)) / masses)
