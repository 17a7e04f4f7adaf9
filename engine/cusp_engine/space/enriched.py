"""The enriched space in orthonormal coordinates.

An orbital is a sum of modes and of enrichments g with amplitudes a. With S the overlap of modes and
enrichments, the parts g - modes S that the mesh lacks have the Schur complement <g|g> - S^T S as
their overlap. This is the paper's block inverse, in factors: with W^T (Schur complement) W = 1,

    modes' coefficients = c - S W d,    a = W d

has the overlap |c|^2 + |d|^2. The rows of a block are (c, d), of which each domain has a part.
"""

from typing import NamedTuple

import numpy as np

from cusp_engine import kernels
from cusp_engine.kernels.records import aligned
from cusp_engine.space.centred import CentredFunctions
from cusp_engine.space.elements import Elements
from cusp_engine.space.projections import projections
from cusp_engine.spectral.polynomials import lobatto
from cusp_engine.support.arrays import Integers, Reals

_SOUND = 0.2  # Sound directions keep 0.3 or more of their kinetic energy.
_UNCANCELLED = 1 / 50  # Of the error in an enrichment's norm, in the Schur complement; empirical.
_CLEAR = 2.0  # A direction has to stand out from its noise by this factor.


class Plain(NamedTuple):
    """A block as the coefficients of this domain's modes, and all the amplitudes."""

    modes: Reals
    amplitudes: Reals


class Space:
    """Directions of the Schur complement that drown in the quadrature's error are dropped.

    That error shows in the enrichments' norms, which should be 1; nearly all of it
    cancels in the complement. It is the worst among functions of a kind, and at least `noise`.
    """

    def __init__(
        self,
        functions: CentredFunctions,
        grids: Integers,
        kinds: Integers,
        noise: float,
        slopes: bool,
    ) -> None:
        self.functions, self.quadrature = functions, functions.quadrature
        self.team = team = self.quadrature.team
        self.elements = elements = Elements(functions, grids)
        self.cells, self.work = elements.cells(functions)
        self.nodes = self.quadrature.polynomials(lobatto, elements.mesh.order + 1, slopes)
        self.layout = layout = elements.rows
        self.mode_energies = elements.kinetic[layout.first : layout.first + layout.modes]
        self.mine = team.domain_comm.mine(functions.count)
        """The enrichments whose rows of the small matrices this domain keeps."""
        weights = self.quadrature.weights[None]
        coupling, overlap = functions.integrate(self.nodes, weights)
        self._overlap = self.fetch(coupling)
        self.kinetic_coupling, kinetic_gram = functions.integrate(self.nodes, weights, True)
        projected, kinetic, resolved = projections(
            elements,
            self.spread,
            self.collect,
            (self._overlap, self.fetch(self.kinetic_coupling)),
            functions.count,
        )
        schur, kinetic = overlap - projected, kinetic_gram + (kinetic + kinetic.T) / 2
        errors = np.full(kinds.max(initial=0) + 1, noise)
        np.maximum.at(errors, kinds, _UNCANCELLED * np.abs(np.diag(overlap) - 1))
        levels, to_amplitudes = team.agree(
            lambda: _directions(schur, kinetic, kinetic_gram - resolved, errors[kinds]), len(schur)
        )
        self._to_amplitudes = to_amplitudes[self.mine].copy()
        self._to_directions = to_amplitudes.T @ schur[:, self.mine]
        self.kinetic_gram = kinetic_gram[self.mine].copy()
        self.directions, self.own = len(levels), layout.own(len(levels))
        self.size, self.rows = layout.all_modes + len(levels), layout.count(len(levels))
        """All unknowns of an orbital, and the rows of a block."""
        self.kinetic = np.concatenate([elements.kinetic, levels])[self.own].copy()
        """The kinetic energy's diagonal, in this rank's own rows of a set of orbitals."""
        # Of a positive matrix in two blocks, the largest eigenvalue is at most the sum of theirs.
        self.kinetic_bound = float(elements.kinetic.max() + levels.max(initial=0))

    def fetch(self, coupling: Reals) -> Reals:
        """The domain's coupling, from the one that this rank has integrated."""
        return self.elements.domain.fetch(coupling, self.functions.first_coupling)

    def spread(self, coupling: Reals, amplitudes: Reals) -> Reals:
        nodal = aligned(self.elements.to_nodes.rows, amplitudes.shape[1], np.zeros)
        kernels.run("spread", self.cells, coupling, amplitudes, nodal, self.work)
        return nodal

    def collect(self, coupling: Reals, nodal: Reals) -> Reals:
        """The domain's part of the transpose of `spread`."""
        amplitudes = np.zeros((self.functions.count, nodal.shape[1]))
        kernels.run("collect", self.cells, coupling, nodal, amplitudes, self.work)
        return amplitudes

    def to_plain(self, block: Reals) -> Plain:
        amplitudes = np.zeros((self.functions.count, block.shape[1]))
        if not self.functions.count:
            return Plain(block.copy(), amplitudes)
        amplitudes[self.mine] = self._to_amplitudes @ self.layout.tail(block, self.directions)
        amplitudes = self.team.domain_comm.sum(amplitudes)
        modes = self.elements.to_modes(self.spread(self._overlap, -amplitudes))
        modes += block[: len(modes)]
        return Plain(modes, amplitudes)

    def from_plain(self, plain: Plain) -> Reals:
        """The inverse of to_plain."""
        block = np.empty((self.rows, plain.modes.shape[1]))
        self.elements.to_modes(self.spread(self._overlap, plain.amplitudes), block)
        block[: self.layout.modes] += plain.modes
        self.layout.set_tail(block, self._to_directions @ plain.amplitudes[self.mine])
        return block

    def finish_transpose(self, block: Reals, parts: Reals) -> None:
        """The transpose of to_plain: modes are in place, and amplitudes the domains' `parts`."""
        if self.functions.count:
            parts -= self.collect(self._overlap, self.elements.to_nodes(block))
            amplitudes = self.team.domain_comm.sum(parts)[self.mine]
            self.layout.set_tail(block, self._to_amplitudes.T @ amplitudes)


def _directions(schur: Reals, kinetic: Reals, least: Reals, errors: Reals) -> tuple[Reals, Reals]:
    """The W that also makes the kinetic energy of its directions diagonal, and that diagonal.

    least: the kinetic energy that is left when the polynomials take as much of it as they can.
    """
    vectors = _above_noise(schur, np.diag(1 / np.sqrt(errors)), _CLEAR)
    # They cannot take most of it, unless noise lets them. That would be a spurious deep state.
    vectors = _above_noise(least - _SOUND * kinetic, vectors, 0.0)
    overlaps, turn = np.linalg.eigh(vectors.T @ schur @ vectors)
    vectors = vectors @ turn / np.sqrt(overlaps)
    levels, turn = np.linalg.eigh(vectors.T @ kinetic @ vectors)
    return levels[levels > 0], vectors @ turn[:, levels > 0]


def _above_noise(matrix: Reals, vectors: Reals, noise: float) -> Reals:
    """The combinations of `vectors` in which a matrix that should be positive clearly is.

    They are chosen by amplitude, not by norm: only then does leaving one out cost as little as it
    is small, instead of taking a part of a core shell with it.
    """
    values, turn = np.linalg.eigh(vectors.T @ matrix @ vectors)
    # A negative value can only be the quadrature's noise, and shows how large that is.
    return np.asarray(vectors @ turn[:, values > max(noise, -_CLEAR * values.min(initial=0))])
