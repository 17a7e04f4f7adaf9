"""A tensor product of three lines of spectral elements, made from the geometry alone.

The constants are empirical, tuned with the ladder (refinement/ladder.py).
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from cusp_engine.spectral.line import Line
from cusp_engine.support.arrays import Integers, Reals

PAD = 0.45  # Of a cell: the least distance from a nucleus to the end of the uniform cells.
_FIRST, _GROWTH = 1.25, 2.5  # The first outer cell in inner cells, and how they grow.
# In bohr: the usual and the finest of the ladder's default cells.
_USUAL_CELL, _FINEST_CELL = 2.0, 1.7
_GAP_CELLS = 3  # A gap between atoms that would take more cells than this gets growing ones.
_CENTRAL, _SLIVER = 1 / 8, 1 / 50  # In cells: a nucleus's distance from the middle, and a face.
_LONE_STRETCH = 1.4  # A lone growing cell has no others to share more of a stretch with.
_GRADED_STRETCH = 0.2  # The part of a graded cell that the others will rather make up for.


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells are numbered with z fastest."""

    edges: tuple[Reals, ...]
    order: int
    lumped: bool = False

    @functools.cached_property
    def lines(self) -> list[Line]:
        return [Line(edges, self.order, lumped=self.lumped) for edges in self.edges]

    @property
    def shape(self) -> tuple[int, int, int]:
        x, y, z = (len(edges) - 1 for edges in self.edges)
        return x, y, z

    @property
    def modes(self) -> list[int]:
        """The polynomials along each axis that vanish at its ends."""
        return [cells * self.order - 1 for cells in self.shape]

    @functools.cached_property
    def places(self) -> Integers:
        """(cells, 3): each cell's number along the axes."""
        return np.indices(self.shape).reshape(3, -1).T

    @functools.cached_property
    def boxes(self) -> Reals:
        """(cells, low or high, 3)."""
        ends = [[e[self.places[:, k] + end] for k, e in enumerate(self.edges)] for end in (0, 1)]
        return np.ascontiguousarray(np.transpose(ends, (2, 0, 1)))

    def near(self, centre: Reals, reach: float) -> tuple[Integers, Reals]:
        """The cells within `reach` of a point, in order, and their distances from it."""
        gaps = [
            np.maximum(np.maximum(edges[:-1] - x, x - edges[1:]), 0)
            for edges, x in zip(self.edges, centre, strict=True)
        ]
        x, y, z = np.ix_(*(np.flatnonzero(gap < reach) for gap in gaps))
        distances = np.sqrt(gaps[0][x] ** 2 + gaps[1][y] ** 2 + gaps[2][z] ** 2)
        cells = (x * self.shape[1] + y) * self.shape[2] + z
        return cells[distances < reach], distances[distances < reach]


def uniform_edges(coordinates: Reals, margins: Reals, size: float, stretch: float) -> Reals:
    """Cells of `size` over each group of atoms; growing ones between and out to the margins.

    stretch: the part of one more growing cell that the others will rather make up for.
    """
    growing = functools.partial(_growing, size=size, stretch=stretch)
    ordered = np.sort(coordinates)
    pad = PAD * max(size, _USUAL_CELL)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > 2 * pad + _GAP_CELLS * size) + 1)
    runs = []
    for group in groups:
        count = int(np.ceil((group[-1] - group[0] + 2 * pad) / size - 1e-6))
        # Odd orders add nothing for a nucleus in the middle of a cell, which would fool the error
        # estimate. The central atom of a small molecule is put on a face instead.
        if count in (1, 3) and np.abs(group - (group[0] + group[-1]) / 2).min() < _CENTRAL * size:
            count += -1 if np.ptp(group) + pad < (count - 1) * size else 1
        run = (group[0] + group[-1]) / 2 + size * (np.arange(count + 1) - count / 2)
        # A face that nearly meets a nucleus is moved to it: a sliver would cost many points.
        nearest = group[np.abs(run[:, None] - group).argmin(axis=1)]
        runs.append(np.where(np.abs(nearest - run) < _SLIVER * size, nearest, run))
    parts = [runs[0][0] - growing(runs[0][0] - (coordinates - margins).min())[::-1]]
    for run, following in itertools.pairwise(runs):
        half = growing((following[0] - run[-1]) / 2)
        parts += [run, run[-1] + half, following[0] - half[-2::-1]]
    last = runs[-1][-1] + growing((coordinates + margins).max() - runs[-1][-1])
    return np.concatenate([*parts, runs[-1], last])


def _growing(length: float, size: float, stretch: float) -> Reals:
    """Distances of the edges of the fewest geometrically growing cells that fill `length`."""
    length = max(length, size)
    # Cells finer than any default ask for accuracy, and the outer ones have to keep up.
    share = min(size / _FINEST_CELL, 1)
    first, growth = _FIRST * max(size, _USUAL_CELL * share), 1 + (_GROWTH - 1) * share
    count = np.log1p(length / first * (growth - 1)) / np.log(growth)
    count = max(int(np.ceil(count - stretch)), 1 + (count > _LONE_STRETCH))
    ratios = np.linspace(1, 2 * growth, 64)
    ratio = np.interp(length / first, (ratios[:, None] ** np.arange(count)).sum(axis=1), ratios)
    ends = np.cumsum(ratio ** np.arange(count))
    return np.asarray(ends * length / ends[-1])


def graded_edges(
    coordinates: Reals, margins: Reals, finest: Reals, slope: float, apart: float = 0.1
) -> Reals:
    """Edges through the nuclei; at distance d from one, cells are about finest + slope d wide.

    A nucleus within `apart` times its `finest` of another's edge gets none of its own.
    """
    fixed = [(coordinates - margins).min(), (coordinates + margins).max()]
    for atom in np.argsort(finest, kind="stable"):
        if np.abs(np.array(fixed) - coordinates[atom]).min() > apart * finest[atom]:
            fixed.append(coordinates[atom])
    edges = [np.array([min(fixed)])]
    for low, high in itertools.pairwise(sorted(fixed)):
        places = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 1025)) ** 2
        middles = (places[1:] + places[:-1]) / 2
        sizes = (finest + slope * np.abs(middles[:, None] - coordinates)).min(axis=1)
        counted = np.concatenate([[0], np.cumsum(np.diff(places) / sizes)])
        steps = np.linspace(0, counted[-1], int(np.ceil(counted[-1] - _GRADED_STRETCH)) + 1)
        edges.append(np.append(np.interp(steps[1:-1], counted, places), high))
    return np.concatenate(edges)
