"""Both eigensolvers on a dense matrix, and the occupations of the levels that they find."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import entr, expit

from cusp_engine.eigensolvers.chebyshev import Chebyshev, spectral_bound
from cusp_engine.eigensolvers.preconditioned import Preconditioned
from cusp_engine.eigensolvers.subspace import Goal, project_out, project_out_roughly, rayleigh_ritz
from cusp_engine.parallel.team import Team
from cusp_engine.scf.occupations import fill

each_solver = pytest.mark.parametrize("solver", [Chebyshev, Preconditioned])


class Dense:
    """Deep core levels, degenerate valence ones and a long tail, a little off the diagonal."""

    def __init__(self, size=400):
        bound = [-300, -20, -20, -20, -1.1, -0.5, -0.5, -0.5, -0.3, -0.29]
        self.values = np.append(bound, 0.1 + 400 * np.linspace(0, 1, size - len(bound)) ** 1.5)
        noise = np.random.default_rng(0).normal(size=(size, size))
        apart = 1 + np.abs(self.values[:, None] - self.values)
        self.vectors = np.linalg.qr(np.eye(size) + 0.05 * noise / apart)[0].T
        self.matrix = (self.vectors.T * self.values) @ self.vectors
        self.team, self.kinetic = Team(), np.maximum(self.values, 0.1)

    def __call__(self, orbitals, out=None):
        return np.matmul(orbitals, self.matrix, out=out)


def solved(solver, operator, count, held=0):
    """The spectrum of the bands past the `held` ones, and all bands; the last 4 are spare."""
    noise = np.random.default_rng(1).normal(size=(count + 4, len(operator.values)))
    whole = operator.vectors[: count + 4] + 0.02 * noise / (1 + operator.kinetic)
    whole[:held] = operator.vectors[:held]
    project_out(operator.team, whole[held:], whole[:held])
    spectrum = rayleigh_ritz(operator, whole[held:], operator(whole[held:]), count + 4 - held)
    goal = Goal(lambda values: (np.arange(len(values)) < count - held) + 1e-9, 1e-11, steps=5)
    method = solver()
    for _ in range(20):  # A few steps at a time, as between the steps of an SCF iteration.
        spectrum = method.improve(operator, spectrum, whole, goal)
    return spectrum, whole


@each_solver
@pytest.mark.parametrize(("count", "held"), [(10, 0), (10, 4), (110, 0)])
def test_the_lowest_eigenstates(solver, count, held):
    operator = Dense()
    spectrum, whole = solved(solver, operator, count, held)
    assert spectrum.values[: count - held] == pytest.approx(operator.values[held:count], abs=1e-7)
    np.testing.assert_allclose(whole @ whole.T, np.eye(count + 4), atol=1e-8)
    np.testing.assert_allclose(spectrum.images, operator(spectrum.orbitals), atol=1e-7)
    assert (whole[:held] == operator.vectors[:held]).all()


def test_hundreds_of_bands_keep_their_levels_with_projections_in_single_precision():
    operator = Dense(1100)
    spectrum, _ = solved(Preconditioned, operator, 260, held=4)
    assert spectrum.values[:256] == pytest.approx(operator.values[4:260], abs=1e-7)


def test_a_rough_projection_is_the_exact_one_to_seven_digits():
    random = np.random.default_rng(2)
    basis = np.linalg.qr(random.normal(size=(5000, 300)))[0].T
    rough = random.normal(size=(30, 5000))
    exact = rough - rough @ basis.T @ basis
    project_out_roughly(Team(), rough, basis)
    assert np.linalg.norm(rough - exact) < 3e-7 * np.linalg.norm(exact)


def test_the_spectral_bound_is_above_the_spectrum_and_close():
    operator = Dense()
    assert 1 < spectral_bound(operator) / operator.values[-1] < 1.1


def test_rayleigh_ritz_drops_dependent_vectors():
    operator = Dense()
    orbitals = np.array([[1, 1, 0], [0, 1, 1], [1, 2, 1], [0, 0, 3.0]]) @ operator.vectors[3:6]
    spectrum = rayleigh_ritz(operator, orbitals, operator(orbitals), 4)
    assert spectrum.values == pytest.approx(operator.values[3:6])


LEVELS = np.array([-10, -0.9, -0.31, -0.3, -0.3, -0.295, 0.1, 0.4])


@pytest.mark.parametrize(("electrons", "capacity"), [(6, 2), (7, 2), (4, 1), (11, 2)])
def test_occupations_are_fermi_and_diracs(electrons, capacity):
    width = 0.01
    level = brentq(lambda mu: capacity * expit((mu - LEVELS) / width).sum() - electrons, -1, 1)
    filling, full = fill(LEVELS, electrons, capacity, width), expit((level - LEVELS) / width)
    assert filling.fermi_level == pytest.approx(level, abs=1e-9)
    assert filling.occupations == pytest.approx(capacity * full, abs=1e-9)
    assert filling.entropy == pytest.approx(capacity * (entr(full) + entr(1 - full)).sum())


@pytest.mark.parametrize("width", [3e-6, 1.6e-3, 0.1])
def test_the_electron_count_is_exact_at_any_temperature(width):
    for electrons in range(14):
        occupations = fill(LEVELS, electrons, 2, width).occupations
        assert occupations.sum() == pytest.approx(electrons, abs=1e-11)
        assert ((occupations >= 0) & (occupations <= 2)).all()
        assert occupations[3] == occupations[4]


def test_the_fermi_level_lies_in_the_middle_of_a_wide_gap():
    assert fill(LEVELS, 2, 2, 3e-6).fermi_level == pytest.approx((-10 - 0.9) / 2, abs=1e-9)
