"""The enriched space in orthonormal coordinates.

An orbital is a sum of modes and of enrichments g with amplitudes a. With S the overlap of modes and
enrichments, the parts g - modes S that the mesh lacks have the Schur complement <g|g> - S^T S as
their overlap. This is the paper's block inverse, in factors: with W^T (Schur complement) W = 1,

    modes' coefficients = c - S W d,    a = W d

has the overlap |c|^2 + |d|^2. Rows of a block are (c, d) or, "plain", (coefficients, a).
"""

from collections.abc import Callable

import numpy as np

from cusp_engine import kernels
from cusp_engine.arrays import Integers, Reals
from cusp_engine.basis.centred import CentredFunctions
from cusp_engine.basis.elements import Elements
from cusp_engine.basis.polynomials import lobatto
from cusp_engine.kernels.records import padded
from cusp_engine.parallel.bands import BLOCK

_SOUND = 0.2  # Sound directions keep 0.3 or more of their kinetic energy.


class Space:
    """Directions of the Schur complement that drown in the quadrature's error are dropped.

    That error shows in the enrichments' norms, which should be 1; all but about a fiftieth of it
    cancels in the complement. It is the worst among functions of a kind, and at least `noise`.
    """

    def __init__(
        self,
        elements: Elements,
        functions: CentredFunctions,
        kinds: Integers,
        noise: float,
        slopes: bool,
    ) -> None:
        self.elements, self.functions = elements, functions
        self.quadrature = quadrature = functions.quadrature
        self.team = team = quadrature.team
        self.cells, self.work = elements.cells(functions)
        self.nodes = quadrature.polynomials(lobatto, elements.mesh.order + 1, slopes)
        self.modes = len(elements.kinetic)
        weights = quadrature.weights[None]
        coupling, overlap = functions.integrate(self.nodes, weights)
        self._overlap = team.join(coupling)
        self.kinetic_coupling, self.kinetic_gram = functions.integrate(self.nodes, weights, True)
        kinetic_coupling = team.join(self.kinetic_coupling)

        def products(amplitudes: Reals) -> Reals:
            """S^T S; what the projection adds to the kinetic energy; what the mesh resolves."""
            projected = elements.to_modes(self.spread(self._overlap, amplitudes))
            nodal = elements.to_nodes(projected)
            projected *= elements.kinetic[:, None]
            kinetic = self.collect(self._overlap, elements.to_nodes(projected))
            kinetic -= 2 * self.collect(kinetic_coupling, nodal)
            elements.to_modes(self.spread(kinetic_coupling, amplitudes), projected)
            projected /= elements.kinetic[:, None]
            resolved = self.collect(kinetic_coupling, elements.to_nodes(projected))
            return np.array([self.collect(self._overlap, nodal), kinetic, resolved])

        projected, kinetic, resolved = self._on_all_functions(products)
        schur, kinetic = overlap - projected, self.kinetic_gram + (kinetic + kinetic.T) / 2
        least = self.kinetic_gram - resolved
        errors = np.full(kinds.max(initial=0) + 1, noise)
        np.maximum.at(errors, kinds, np.abs(np.diag(overlap) - 1) / 50)
        levels, self._to_amplitudes = team.agree(
            lambda: _directions(schur, kinetic, least, errors[kinds])
        )
        self._to_directions = self._to_amplitudes.T @ schur
        self.kinetic = np.concatenate([elements.kinetic, levels])
        """The diagonal of the kinetic energy."""
        self.rows, self.plain_rows = len(self.kinetic), self.modes + functions.count

    def _on_all_functions(self, products: Callable[[Reals], Reals]) -> Reals:
        count, mine = self.functions.count, self.team.mine(self.functions.count)
        matrices = np.zeros((3, count, count))
        for first in range(mine.start, mine.stop, BLOCK):
            size = min(BLOCK, mine.stop - first)
            matrices[..., first : first + size] = products(np.eye(count, padded(size), -first))[
                ..., :size
            ]
        return self.team.sum(matrices)

    def spread(self, coupling: Reals, amplitudes: Reals) -> Reals:
        nodal = np.zeros((self.elements.to_nodes.rows, amplitudes.shape[1]))
        kernels.run("spread", self.cells, coupling, amplitudes, nodal, self.work)
        return nodal

    def collect(self, coupling: Reals, nodal: Reals) -> Reals:
        amplitudes = np.zeros((self.functions.count, nodal.shape[1]))
        kernels.run("collect", self.cells, coupling, nodal, amplitudes, self.work)
        return amplitudes

    def to_plain(self, block: Reals) -> Reals:
        plain = np.empty((self.plain_rows, block.shape[1]))
        np.matmul(self._to_amplitudes, block[self.modes :], out=plain[self.modes :])
        if self.functions.count:
            self.elements.to_modes(self.spread(self._overlap, -plain[self.modes :]), plain)
            plain[: self.modes] += block[: self.modes]
        else:
            plain[:] = block
        return plain

    def from_plain(self, plain: Reals) -> Reals:
        """The inverse of to_plain."""
        block, amplitudes = np.empty((self.rows, plain.shape[1])), plain[self.modes :]
        self.elements.to_modes(self.spread(self._overlap, amplitudes), block)
        block[: self.modes] += plain[: self.modes]
        block[self.modes :] = self._to_directions @ amplitudes
        return block

    def finish_transpose(self, block: Reals, amplitudes: Reals) -> None:
        """The transpose of to_plain, for a block whose modes are in place."""
        if self.functions.count:
            projected = self.collect(self._overlap, self.elements.to_nodes(block))
            block[self.modes :] = self._to_amplitudes.T @ (amplitudes - projected)


def _directions(schur: Reals, kinetic: Reals, least: Reals, errors: Reals) -> tuple[Reals, Reals]:
    """The W that also makes the kinetic energy of its directions diagonal, and that diagonal.

    least: the kinetic energy that is left when the polynomials take as much of it as they can.
    """
    scales = 1 / np.sqrt(errors)
    overlaps, vectors = np.linalg.eigh(schur * np.outer(scales, scales))
    # A negative overlap can only be the quadrature's noise, and shows how large that is.
    kept = overlaps > max(2.0, -2 * overlaps.min(initial=0))
    vectors = scales[:, None] * vectors[:, kept] / np.sqrt(overlaps[kept])
    # They cannot take most of it, unless noise lets them. That would be a spurious deep state.
    margins, turn = np.linalg.eigh(vectors.T @ (least - _SOUND * kinetic) @ vectors)
    vectors = vectors @ turn[:, margins > 0]
    levels, turn = np.linalg.eigh(vectors.T @ kinetic @ vectors)
    return levels[levels > 0], vectors @ turn[:, levels > 0]
