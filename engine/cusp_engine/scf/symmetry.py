"""Occupations without symmetry, from which the iteration can go down to any state."""

import itertools

import numpy as np

from cusp_engine.scf.guess import white_noise
from cusp_engine.space.enriched import Space
from cusp_engine.support.arrays import Reals

_DEGENERATE = 5e-3  # In hartree; the lowest rung's mesh splits a level by less.
_PROBES = 16  # More than the orbitals of any one level, so that none is left out.
_TURN = 0.15  # In radians, between any two of a few orbitals: enough to grow, and quick to undo.
_FEW = 4


def without_symmetry(
    space: Space, orbitals: Reals, eigenvalues: Reals, occupations: Reals, seed: int
) -> Reals:
    """The density matrix on one spin's `orbitals`, with each degenerate level filled one orbital
    after the other, and all of them then turned a little.

    Which orbitals, and which way, follows from their overlaps with fixed noise. So it depends
    neither on how the eigensolver happened to choose them, nor on the number of ranks.
    """
    noise = white_noise(space, range(2 * _PROBES * seed, 2 * _PROBES * (seed + 1)))
    # The enrichments' directions are eigenvectors, which rounding can turn.
    noise *= np.arange(space.own.start, space.own.stop) < space.layout.all_modes
    left, right = np.split(space.team.sum(orbitals @ noise.T), 2, axis=1)
    # The noise has the variance 1/12, so these entries have 1.
    random = 12 / np.sqrt(_PROBES) * left @ right.T
    return space.team.agree(lambda: _filled(random, eigenvalues, occupations))


def _filled(random: Reals, eigenvalues: Reals, occupations: Reals) -> Reals:
    matrix, one = np.zeros_like(random), np.eye(len(random))
    ends = [0, *(1 + np.flatnonzero(np.diff(eigenvalues) > _DEGENERATE)), len(eigenvalues)]
    for level in itertools.starmap(slice, itertools.pairwise(ends)):
        vectors = np.linalg.eigh((random + random.T)[level, level])[1]
        filling = np.clip(occupations[level].sum() - np.arange(len(vectors)), 0, 1)
        matrix[level, level] = (vectors * filling) @ vectors.T
    # Cayley's transform turns by twice these angles.
    skew = _TURN / 2 * (random - random.T) / np.sqrt(2 * max(len(random) / _FEW, 1))
    turn = np.linalg.solve(one - skew, one + skew)
    return np.asarray(turn @ matrix @ turn.T)
