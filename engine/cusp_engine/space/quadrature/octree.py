"""Cells split into boxes that a Gauss rule integrates within a tolerance.

A box is judged by the Legendre series of each atom's trial function along its three axes, and
gets as many points on each axis as that series asks for. A box with a nucleus is first cut there.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cusp_engine import kernels
from cusp_engine.atoms.nuclei import Nuclei, stack
from cusp_engine.kernels.records import TOUCHING, scratch
from cusp_engine.space.mesh import Mesh
from cusp_engine.spectral.polynomials import gauss
from cusp_engine.support.arrays import Integers, Reals

SAMPLES = 32
_MOST = 9  # Points along an edge, past which two halves need fewer.
_ASPECT = 4.0  # The most oblong box that pyramids can fill.
# Empirical, for the fewest points at a given error.
_NEGLIGIBLE = 1e-3  # Of the tolerance: where a trial function ends.
_ENRICHED = 0.8  # Of the enrichments' reach: beyond it, they have all but vanished.
_NEARLY_WHOLE = 0.75  # Of a cell's edge.
_LEAST_CUT, _OPPOSITE = 0.2, 0.35  # Of an edge: from its end, and a nucleus from its middle.
_SHORT = 0.3  # Of the longest edge that needs a cut.
_CORNER_ASPECT = 3.0  # Of the box that is cut from an oblong one, around its nucleus.


class Boxes(NamedTuple):
    cells: Integers
    ends: Reals  # (boxes, low or high, 3)
    counts: Integers  # (boxes, 3): points for all but the atom on a corner
    corner: Integers  # that atom, or -1


@functools.cache
def analysis() -> Reals:
    """(samples, degrees): from values at the Gauss points to what each degree may cost a rule."""
    points, weights = gauss(SAMPLES)
    scales = np.sqrt(2 * np.arange(SAMPLES) + 1)
    series = legendre.legvander(2 * points - 1, SAMPLES - 1)
    return np.ascontiguousarray(weights[:, None] * series * scales)


def points_for(degrees: Integers) -> Integers:
    """A rule that is exact for that degree times the lowest few shape functions."""
    return (degrees + 1) // 2 + 1


def subdivide(mesh: Mesh, cells: Integers, nuclei: Nuclei, trials: list[Reals]) -> Boxes:
    """The final boxes of `cells`. trials: for each species r f(r) at its knots, in tolerances."""
    tables = stack(trials)[..., None]
    reach = np.array([
        species.knots[np.flatnonzero(np.abs(trial) > _NEGLIGIBLE).max(initial=0)]
        for species, trial in zip(nuclei.species, trials, strict=True)
    ])  # fmt: skip
    enriched = _ENRICHED * np.array([species.reach[0] for species in nuclei.species])
    extra = (mesh.order > 4) + (mesh.order > 6)
    widths = mesh.boxes[:, 1] - mesh.boxes[:, 0]
    ends = mesh.boxes[cells]
    finished: list[tuple[Integers, Reals, Integers, Integers]] = []
    while not finished or len(ends):
        degrees, neighbours = np.zeros((len(ends), 3), int), np.zeros((len(ends), 2), int)
        atoms = (nuclei.centres, nuclei.kinds, nuclei.knot_rates, reach, tables)
        series = (gauss(SAMPLES)[0], analysis(), degrees, neighbours, scratch(3, SAMPLES))
        kernels.run("needed_degrees", ends, *atoms, *series)
        lengths = ends[:, 1] - ends[:, 0]
        shapes = np.ceil(1 + mesh.order * (lengths / widths[cells]) ** 0.5 - 1e-6).astype(int)
        nucleus = nuclei.centres[neighbours[:, 0]] - ends[:, 0]
        # What order p lacks of an enrichment is mostly of degree p + 1, and so vanishes on p + 1
        # Gauss points. From order 5 that part is too small to be left to the tolerance.
        near = _distance(lengths, nucleus) < enriched[nuclei.kinds[neighbours[:, :1]]]
        shapes += (near & (lengths > _NEARLY_WHOLE * widths[cells])) * extra
        counts = np.maximum(points_for(degrees), shapes)
        rough = counts > max(_MOST, mesh.order + 3)
        cuts = _cuts(lengths, nucleus, neighbours[:, 1:], rough)
        done = ~cuts.any(axis=1)
        corner = np.where(neighbours[:, 1] > 0, neighbours[:, 0], -1)
        finished.append((cells[done], ends[done], counts[done], corner[done]))
        cells, ends = _split(cells[~done], ends[~done], cuts[~done])
    return Boxes(*(np.concatenate(parts) for parts in zip(*finished, strict=True)))


def _distance(lengths: Reals, nucleus: Reals) -> Reals:
    """(boxes, 1): from a box to a nucleus, which is given from the box's low corner."""
    gaps = np.maximum(np.maximum(-nucleus, nucleus - lengths), 0)
    return np.asarray(np.linalg.norm(gaps, axis=1, keepdims=True))


def _cuts(lengths: Reals, nucleus: Reals, touching: Integers, rough: np.ndarray) -> Reals:
    """(boxes, 3): where to cut, from the low end; 0 for nowhere. `nucleus` is the nearest one."""
    distance, near_low = _distance(lengths, nucleus), nucleus < lengths / 2

    def from_nucleus(step: Reals) -> Reals:
        return np.where(near_low, step, lengths - step)

    # Beside a nucleus: cut opposite it, or else where both parts are equally hard.
    balanced = np.sqrt(distance * (distance + lengths)) - distance
    beside = from_nucleus(np.clip(balanced, _LEAST_CUT * lengths, 0.5 * lengths))
    beside = np.where(np.abs(nucleus / lengths - 0.5) < _OPPOSITE, nucleus, beside)
    # Cutting a short edge does not bring a near singularity any farther.
    beside *= rough & (lengths >= _SHORT * (lengths * rough).max(axis=1, keepdims=True))

    inside = (nucleus > TOUCHING) & (nucleus < lengths - TOUCHING)
    longest, shortest = lengths.max(axis=1, keepdims=True), lengths.min(axis=1, keepdims=True)
    oblong = lengths > _ASPECT * shortest
    halved = rough | ((touching > 1) & (lengths == longest))
    step = np.where(oblong, np.minimum(_CORNER_ASPECT * shortest, lengths / 2), lengths / 2)
    on_corner = from_nucleus(step) * (oblong | halved)
    on_box = np.where(inside.any(axis=1, keepdims=True), nucleus * inside, on_corner)
    return np.where(touching > 0, on_box, beside)


def _split(cells: Integers, ends: Reals, cuts: Reals) -> tuple[Integers, Reals]:
    for axis in range(3):
        chosen = np.flatnonzero(cuts[:, axis])
        upper = ends[chosen]
        upper[:, 0, axis] += cuts[chosen, axis]
        ends[chosen, 1, axis] = upper[:, 0, axis]
        cells, cuts = np.append(cells, cells[chosen]), np.vstack([cuts, cuts[chosen]])
        ends = np.concatenate([ends, upper])
    return cells, ends
