"""Boxes, and the pyramids that fill a box with a nucleus on its corner, as stacks of sections.

A pyramid has its apex on the nucleus (Duffy, doi:10.1137/0719090): its sections shrink towards it,
and their weights cancel 1/r. It is cut into frustums that each span a factor of four in height,
and a sinh map draws a section's points towards the foot of the perpendicular.
"""

from typing import NamedTuple

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.kernels.records import MOST_POINTS
from cusp_engine.space.quadrature.octree import SAMPLES, Boxes, analysis, points_for
from cusp_engine.spectral.polynomials import gauss
from cusp_engine.support.arrays import Flags, Integers, Reals, starts_of

_RATIO = 4.0
_INNERMOST = 4.0  # The longest last frustum, in radii of the 1s shell.
_RAY = 1.35  # A ray's points, over those of the box's longest edge; empirical.
_RADIAL_MARGIN = 100  # The radial errors of a nucleus's 24 pyramids all have one sign.


class Stacks(NamedTuple):
    """Leaves before they have points. Triples are in a leaf's own order: stack, rows, columns."""

    cells: Integers
    axes: Integers
    counts: Integers  # (leaves, 3)
    origins: Reals  # (leaves, 3)
    extents: Reals  # (leaves, 3), signed
    spans: Reals  # (leaves, 2): the part of the first extent that the leaf covers
    tapered: Flags


def join(parts: list[Stacks]) -> Stacks:
    """All the leaves, in an order that does not depend on how they were divided."""
    whole = Stacks(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))
    order = np.argsort(whole.cells, kind="stable")
    return Stacks._make(field[order] for field in whole)


def box_stacks(cells: Integers, ends: Reals, counts: Integers) -> Stacks:
    """Each box stacked along its axis of fewest points, which makes its sections the largest."""
    axes = counts.argmin(axis=1)
    turn = (np.arange(len(axes))[:, None], (axes[:, None] + np.arange(3)) % 3)
    spans, tapered = np.tile([0.0, 1.0], (len(axes), 1)), np.zeros(len(axes), bool)
    extents = ends[:, 1] - ends[:, 0]
    return Stacks(cells, axes, counts[turn], ends[:, 0][turn], extents[turn], spans, tapered)


def pyramid_stacks(boxes: Boxes, nuclei: Nuclei, trials: list[Reals], order: int) -> Stacks:
    """Three pyramids for each box, all of which have a nucleus on a corner."""
    lengths = boxes.ends[:, 1] - boxes.ends[:, 0]
    at_low = nuclei.centres[boxes.corner] < boxes.ends.mean(axis=1)
    apex, extents = np.where(at_low, boxes.ends[:, 0], boxes.ends[:, 1]), lengths * (2 * at_low - 1)
    depth = nuclei.charges[boxes.corner] * np.linalg.norm(lengths, axis=1) / _INNERMOST
    layers = 1 + np.ceil(np.log(np.maximum(depth, 1)) / np.log(_RATIO)).astype(int)
    box = np.repeat(np.arange(len(layers)), 3 * layers)
    layer, axes = np.divmod(np.arange(len(box)) - starts_of(3 * layers)[box], 3)
    top = _RATIO ** -layer.astype(float)
    spans = np.column_stack([top / _RATIO * (layer < layers[box] - 1), top])
    turn = (box[:, None], (axes[:, None] + np.arange(3)) % 3)
    extents, smooth = extents[turn], boxes.counts[turn]
    # Under the sinh map a polynomial is none; from order 5 the enrichments' overlap notices.
    mapped = (layer == 0) * min(max(order - 4, 0), 2)
    # A ray runs along all three axes at once, so polynomials are of a higher degree on it.
    longer = 3 * (layer == 0) * (order > 6)
    counts = np.column_stack([
        1 + _RAY * smooth.max(axis=1) * np.sqrt(top - spans[:, 0]) + longer,
        1 + (smooth[:, 1:] - 1) * np.sqrt(top)[:, None] + mapped[:, None],
    ])  # fmt: skip
    counts = np.ceil(counts - 1e-6).astype(int)
    for kind, (species, trial) in enumerate(zip(nuclei.species, trials, strict=True)):
        own = np.flatnonzero(nuclei.kinds[boxes.corner[box]] == kind)
        radii, volumes = _sampled(np.abs(extents[own]), spans[own])
        values = species.look_up(trial[:, None], radii.ravel()).reshape(radii.shape)
        values[:, 0] *= _RADIAL_MARGIN
        large = (np.abs((values / radii * volumes) @ analysis()) > 1).any(axis=2)
        degrees = (large * np.arange(SAMPLES)).max(axis=2)
        # Products of spherical harmonics vary across a section, which a radial trial cannot show.
        degrees[:, 1:] += 1 + species.degrees[np.isinf(species.significance)].max()
        counts[own] = np.maximum(counts[own], points_for(degrees))
    counts, tapered = np.minimum(counts, MOST_POINTS), np.ones(len(box), bool)
    return Stacks(boxes.cells[box], axes, counts, apex[turn], extents, spans, tapered)


def _across(height: Reals, width: Reals, places: Reals) -> tuple[Reals, Reals]:
    """The sinh map of [0, 1] to [0, width] on a pyramid's base, and its derivative."""
    rate = np.arcsinh(width / height)
    return height * np.sinh(rate * places), height * rate * np.cosh(rate * places)


def _sampled(lengths: Reals, spans: Reals) -> tuple[Reals, Reals]:
    """Radii and Jacobians, (frustums, direction, 2, samples), on two lines in each direction."""
    places = np.empty((3, 3, 2, SAMPLES))
    places[:] = np.array([0.25, 0.8])[:, None]
    places[np.arange(3), np.arange(3)] = gauss(SAMPLES)[0]
    height, *widths = lengths.T[..., None, None, None]
    low, high = spans.T[..., None, None, None]
    scale = low + (high - low) * places[0]
    (y, along_y), (z, along_z) = (_across(height, widths[k], places[k + 1]) for k in (0, 1))
    radii = scale * np.sqrt(height**2 + y**2 + z**2)
    return radii, (high - low) * height * scale**2 * along_y * along_z


def lines_of(stacks: Stacks) -> tuple[Integers, Integers, Integers, Reals]:
    """The leaves' shapes (see Leaves), and each line's leaf, axis and (coordinate, weight)."""
    sections, across = stacks.counts[:, 0], stacks.counts[:, 1:].sum(axis=1)
    first_line = starts_of(sections + across * np.where(stacks.tapered, sections, 1))
    first_point = starts_of(stacks.counts.prod(axis=1))
    steps = across * stacks.tapered
    shapes = np.column_stack([stacks.axes, stacks.counts, first_line[:-1], steps, first_point[:-1]])
    leaf = np.repeat(np.arange(len(sections)), np.diff(first_line))
    index, rows = np.arange(len(leaf)) - first_line[leaf], stacks.counts[leaf, 1]
    section, within = np.divmod(index - sections[leaf], across[leaf])
    role = np.where(section < 0, 0, 1 + (within >= rows))
    section = np.where(section < 0, index, section)
    rules = np.zeros((2, MOST_POINTS + 1, MOST_POINTS))
    for count in set(stacks.counts.ravel().tolist()):
        rules[:, count, :count] = gauss(count)
    number = np.choose(role, [index, within, within - rows])
    place, weight = rules[:, stacks.counts[leaf, role], number]
    (low, high), extent = stacks.spans[leaf].T, stacks.extents[leaf, role]
    scale, length = low + (high - low) * rules[0, sections[leaf], section], np.abs(extent)
    offset, stretch = _across(np.abs(stacks.extents[leaf, 0]), length, place)
    kind = np.where(role == 0, 0, 1 + stacks.tapered[leaf])
    offset = np.choose(kind, [scale * length, place * length, scale * offset])
    weight = weight * np.choose(kind, [(high - low) * length, length, scale * stretch])
    coordinate = stacks.origins[leaf, role] + np.sign(extent) * offset
    return shapes, leaf, (stacks.axes[leaf] + role) % 3, np.array([coordinate, weight])
