"""Locally optimal block preconditioned conjugate gradients, doi:10.1137/S1064827500366124.

Only unfinished bands iterate, a group at a time, and stay orthogonal to all the others.
"""

from dataclasses import replace
from typing import Final

import numpy as np

from cusp_engine.eigensolvers.subspace import (
    Goal,
    Operator,
    Spectrum,
    corrections,
    lowest,
    products,
    project_out_roughly,
    rayleigh_ritz,
)
from cusp_engine.kernels.records import LANES
from cusp_engine.support.arrays import Integers, Reals

# Bands that iterate together, whose trial space takes six times their memory; and the steps after
# which groups meet again.
_GROUP, _APART = 96, 10
# The last steps are dependent once few bands move, and rounding in their overlap grows with every
# update. Below this it would pass for a direction, and the path would depend on the ranks.
_DEPENDENT = 1e-7


class Preconditioned:
    name: Final = "preconditioned"
    bound = None
    degree = None

    def improve(self, operator: Operator, spectrum: Spectrum, whole: Reals, goal: Goal) -> Spectrum:
        size = group_size(operator.team.band_comm.size)
        # Groups cannot mend their errors along each other, so they meet again every few steps.
        for done in range(0, goal.steps, _APART):
            unfinished = np.flatnonzero(goal.unfinished(spectrum.values, spectrum.errors))
            groups = _groups(unfinished, spectrum.values, size)
            for group in groups:
                part = replace(goal, steps=min(_APART, goal.steps - done))
                _iterate(operator, spectrum, whole, group, part)
            if len(groups) > 1 or (np.diff(spectrum.values) < 0).any():
                both = spectrum.orbitals, spectrum.images
                spectrum = rayleigh_ritz(operator, *both, len(spectrum.values))
        return spectrum


def group_size(band_ranks: int) -> int:
    """The most bands that iterate together: enough to give each band rank a vector of them."""
    return max(_GROUP, LANES * band_ranks)


def _groups(bands: Integers, values: Reals, size: int) -> list[Integers]:
    """Runs of bands that end at wide gaps, across which states barely mix."""
    groups = []
    while len(bands) > size:
        end = size // 2 + 1 + int(np.diff(values[bands[size // 2 : size + 1]]).argmax())
        groups.append(bands[:end])
        bands = bands[end:]
    return [*groups, bands] if len(bands) else groups


def _iterate(
    operator: Operator, spectrum: Spectrum, whole: Reals, bands: Integers, goal: Goal
) -> None:
    """The trial space is the bands X, their last steps P and their corrections W, in that order."""
    team, count = operator.team, len(bands)
    trial, images = np.empty((2, 3 * count, spectrum.orbitals.shape[1]))
    trial[:count], images[:count] = spectrum.orbitals[bands], spectrum.images[bands]
    values, known = spectrum.values[bands], count
    hamiltonian, overlap = np.zeros((2, 3 * count, 3 * count))
    hamiltonian[:count, :count], overlap[:count, :count] = np.diag(values), np.eye(count)
    chosen = np.arange(count)
    for _ in range(goal.steps):
        size = known + len(chosen)
        new = trial[known:size]
        corrections(operator, trial, images, values, chosen, new)
        # The bands as they were and the steps since span the same as the bands and steps do now.
        project_out_roughly(team, new, whole)
        operator(new, images[known:size])
        rows = products(team, new, images[:size], trial[:size])
        for matrix, part in zip((hamiltonian, overlap), rows, strict=True):
            matrix[known:size, :size], matrix[:size, known:size] = part, part.T
        small = hamiltonian[:size, :size], overlap[:size, :size]
        values, turn = team.agree(lambda: lowest(*small, count, _DEPENDENT), size)  # noqa: B023
        _advance(turn, trial[:size])
        _advance(turn, images[:size])
        both, known = np.vstack([turn, turn * (np.arange(size) >= count)]), 2 * count
        for matrix, part in zip((hamiltonian, overlap), small, strict=True):
            matrix[:known, :known] = both @ part @ both.T
        spectrum.values[bands] = values
        spectrum.errors[bands] = corrections(operator, trial, images, values, np.arange(count))
        chosen = np.flatnonzero(goal.unfinished(spectrum.values, spectrum.errors, bands))
        if not len(chosen):
            break
    spectrum.orbitals[bands], spectrum.images[bands] = trial[:count], images[:count]


def _advance(turn: Reals, trial: Reals) -> None:
    """P = turn's part of (P, W), then X = turn's part of X, plus P."""
    count = len(turn)
    length = max(2048, 2**15 // count)
    own, others = turn[:, :count].copy(), turn[:, count:].copy()
    for first in range(0, trial.shape[1], length):
        part = trial[:, first : first + length]
        part[count : 2 * count] = step = others @ part[count:]
        np.add(own @ part[:count], step, out=part[:count])
