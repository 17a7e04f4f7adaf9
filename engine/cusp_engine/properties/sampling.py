"""Orbitals at any points."""

from collections.abc import Iterator

import numpy as np

from cusp_engine import kernels
from cusp_engine.parallel import bands
from cusp_engine.parallel.team import Team
from cusp_engine.space.centred import CentredFunctions
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.polynomials import lagrange, lobatto
from cusp_engine.support.arrays import Integers, Reals

_RUN = 4096


class Sampler:
    """For (3, points) in the engine's frame; orbitals vanish outside the mesh."""

    def __init__(self, basis: Discretisation, points: Reals) -> None:
        self._space, mesh, self._count = basis.space, basis.mesh, points.shape[1]
        cells, places = zip(
            *(line.locate(x) for line, x in zip(mesh.lines, points, strict=True)), strict=True
        )
        numbers = np.ravel_multi_index(cells, mesh.shape)
        within, domain = np.abs(np.array(places) - 0.5) <= 0.5, basis.space.elements.domain.cells
        inside = np.flatnonzero(
            within.all(axis=0) & (numbers >= domain.start) & (numbers < domain.stop)
        )
        inside = inside[np.argsort(numbers[inside], kind="stable")]
        by_cell = np.split(inside, np.flatnonzero(np.diff(numbers[inside])) + 1)
        self._runs = [
            (int(numbers[own[0]]), own[first : first + _RUN])
            for own in by_cell
            for first in range(0, len(own), _RUN)
        ]
        self._points, self._places, self._nodes = points, places, lobatto(mesh.order + 1)[0]
        everywhere = Quadrature.plain(Team(), mesh, 1)
        self._functions = CentredFunctions(everywhere, basis.nuclei, basis.space.functions.shells)

    def density(self, orbitals: Reals, occupations: Reals) -> Reals:
        """The sum of occupation |orbital|^2."""
        total = np.zeros(self._count)
        for own, chosen, values in self._sample(orbitals[: int(np.sum(occupations > 1e-10))]):
            total[own] += values**2 @ occupations[chosen]
        return self._space.team.sum(total)

    def orbital(self, orbitals: Reals, level: int) -> Reals:
        """One orbital, its largest value positive."""
        total = np.zeros(self._count)
        for own, _, values in self._sample(orbitals[level : level + 1]):
            total[own] = values[:, 0]
        total = self._space.team.sum(total)
        return total if total.max() >= -total.min() else -total

    def _sample(self, orbitals: Reals) -> Iterator[tuple[Integers, slice, Reals]]:
        """Points in this rank's domain, its bands, and their values there."""
        space, team, functions = self._space, self._space.team.band_comm, self._functions
        for starts in bands.rounds(team, len(orbitals)):
            block = bands.to_block(team, orbitals, space.rows, starts)
            chosen = slice(*starts[team.rank : team.rank + 2].tolist())
            if not block.shape[1]:
                continue
            modes, amplitudes = space.to_plain(block)
            nodal, side = space.elements.to_nodes(modes), len(self._nodes)
            for cell, own in self._runs:
                x, y, z = (lagrange(self._nodes, places[own]) for places in self._places)
                corner = space.cells.corner[cell - space.elements.domain.cells.start]
                tensor = nodal[corner + space.cells.nodes].reshape(side * side, -1)
                lines = ((x[:, :, None] * y[:, None]).reshape(len(own), -1) @ tensor).reshape(
                    len(own), side, -1
                )
                values = (z[:, None] @ lines)[:, 0]
                present = functions.functions[slice(*functions.first_function[cell : cell + 2])]
                table, points = np.empty((len(own), len(present))), self._points[:, own].copy()
                kernels.run(
                    "sample_functions", functions.record, cell, points, table, *functions.work
                )
                values += table @ amplitudes[present]
                yield own, chosen, values[:, : chosen.stop - chosen.start]
