"""Chebyshev-filtered subspace iteration (Zhou and others, doi:10.1016/j.jcp.2006.03.017).

A filter that separates valence states would raise core states beyond what a double can hold. So the
bands are filtered in windows of energy, from the lowest up, with the lower windows projected out.
"""

from typing import Final

import numpy as np

from cusp_engine.eigensolvers.subspace import Goal, Operator, Spectrum, project_out, rayleigh_ritz
from cusp_engine.support.arrays import Reals

_GAIN = 3.0  # A filter raises a window's highest wanted state by cosh of this, over the rest.
_SPREAD = 14.0  # And its lowest state by at most e to this power.
_NARROWEST = 0.15  # The least distance, in hartree, that a filter is made to tell apart.
_WANTED = 1 / 20  # Of the largest weight: the bands that the filter is made for.
_LANCZOS_STEPS = 16
_MARGIN, _POTENTIAL_MARGIN = 1.02, 1  # On the bound: a factor, and in hartree for later steps.


class Chebyshev:
    name: Final = "chebyshev"

    def __init__(self) -> None:
        self.bound: float | None = None
        self.degree: int | None = None

    def improve(self, operator: Operator, spectrum: Spectrum, whole: Reals, goal: Goal) -> Spectrum:
        held = len(whole) - len(spectrum.values)
        # The potential moves the top of the spectrum by far less than the bound's margin.
        self.bound = bound = self.bound or spectral_bound(operator)
        for _ in range(goal.steps):
            unfinished = goal.unfinished(spectrum.values, spectrum.errors)
            if not unfinished.any():
                break
            orbitals, values = spectrum.orbitals, spectrum.values
            wanted = values[goal.weigh(values) >= _WANTED * goal.weigh(values).max()].max()
            edge = max(values[-1], wanted + _NARROWEST)
            rates = _rate(edge - values, bound - edge)
            least, first = rates[values <= wanted].min(), 0
            while first < len(values):
                end = first + int(
                    np.sum(np.maximum(rates[first:], least) * _SPREAD >= rates[first] * _GAIN)
                )
                degree = filter_degree(edge - min(values[end - 1], wanted), bound - edge)
                self.degree = max(self.degree or 0, degree)
                if unfinished[first:end].any():
                    window = orbitals[first:end]
                    _filter(
                        operator,
                        window,
                        whole[: held + first],
                        degree,
                        (values[first], edge, bound),
                    )
                    operator(window, spectrum.images[first:end])
                first = end
            project_out(operator.team, spectrum.images, whole[:held])
            spectrum = rayleigh_ritz(operator, orbitals, spectrum.images, len(values))
        return spectrum


def filter_degree(distance: float, bound: float) -> int:
    """The degree for a state that far below the damped part of a spectrum that wide."""
    return int(np.ceil(_GAIN / _rate(np.array(max(distance, _NARROWEST)), bound)))


def _rate(distance: Reals, width: float) -> Reals:
    """The logarithm of what one more degree gains."""
    return np.asarray(2 * np.arcsinh(np.sqrt(distance / width)))


def _filter(
    operator: Operator,
    window: Reals,
    lower: Reals,
    degree: int,
    energies: tuple[float, float, float],
) -> None:
    """window = T_degree(H) window, small from energies[1] to energies[2]; then orthonormalised."""
    team, (_, edge, bound) = operator.team, energies
    centre, radius = (bound + edge) / 2, (bound - edge) / 2
    project_out(team, window, lower)
    before, current = np.zeros_like(window), window
    for step in range(degree):
        following = operator(current)
        following -= centre * current
        following *= (2 if step else 1) / radius
        following -= before
        project_out(team, following, lower)
        before, current = current, following
    for _ in range(2):  # The second pass mends what the first one's condition number spoilt.
        overlap = team.sum(current @ current.T)
        scales = 1 / np.sqrt(np.diag(overlap))
        steady = overlap * np.outer(scales, scales) + 1e-14 * len(scales) * np.eye(len(scales))
        current = np.linalg.inv(np.linalg.cholesky(steady)) * scales @ current
    window[:] = current


def spectral_bound(operator: Operator) -> float:
    """Lanczos's highest Ritz value plus its residual, from a start rich in high kinetic energy."""
    team = operator.team
    current = (operator.kinetic**4)[None]
    current /= np.sqrt(team.total(np.vdot(current, current)))
    before, diagonal, beside = 0 * current, [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        following = operator(current) - beside[-1] * before
        diagonal.append(team.total(np.vdot(following, current)))
        following -= diagonal[-1] * current
        beside.append(np.sqrt(team.total(np.vdot(following, following))))
        before, current = current, following / beside[-1]
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return float(_MARGIN * (values[-1] + beside[-1] * abs(vectors[-1, -1])) + _POTENTIAL_MARGIN)
