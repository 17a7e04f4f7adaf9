"""The one-dimensional elements, the harmonics and the frame, against exact answers."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from cusp_engine.kernels.records import HIGHEST_DEGREE
from cusp_engine.space.frame import smallest_frame
from cusp_engine.space.mesh import graded_edges, uniform_edges
from cusp_engine.spectral.harmonics import solid_harmonics
from cusp_engine.spectral.line import Line
from cusp_engine.spectral.polynomials import gauss, lagrange, lobatto
from twins import harmonics


@pytest.mark.parametrize("count", [2, 3, 6, 9, 16])
@pytest.mark.parametrize(("rule", "lost"), [(gauss, 0), (lobatto, 2)])
def test_rules_are_exact_to_their_degree(rule, lost, count):
    (points, weights), powers = rule(count), np.arange(2 * count - lost)
    assert weights @ points[:, None] ** powers == pytest.approx(1 / (powers + 1), abs=1e-13)


def test_lagrange_polynomials_reproduce_a_polynomial_and_its_derivatives():
    nodes, points = lobatto(9)[0], np.linspace(0, 1, 7)
    for derivative, exact in enumerate([points**8, 8 * points**7, 56 * points**6]):
        assert lagrange(nodes, points, derivative) @ nodes**8 == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize("order", range(2, 9))
@pytest.mark.parametrize("lumped", [False, True])
def test_a_strings_eigenvalues_converge_at_twice_the_order(order, lumped):
    mode = 2 * order - 1  # High enough for an error above rounding.
    errors = [
        Line(np.linspace(0, np.pi, cells + 1), order, lumped=lumped).modes[0][mode - 1] - mode**2
        for cells in (8, 16)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2 * order, abs=0.6)
    assert lumped or min(errors) > 0


def test_modes_are_orthonormal_and_diagonalise_the_stiffness():
    line = Line(np.array([-3, -1, 0, 0.4, 2.0]), np.array([2, 5, 8, 3]))
    points, weights = line.quadrature(10)
    for derivative, diagonal in enumerate([np.ones(line.size - 2), line.modes[0]]):
        table = line.evaluate(points, derivative) @ line.modes[1]
        np.testing.assert_allclose((table.T * weights) @ table, np.diag(diagonal), atol=1e-9)
    assert not line.evaluate(np.array([-3.1, 2.1])).any()


def test_projection_to_a_higher_order_loses_nothing():
    coarse, fine = (Line(np.array([0, 1, 1.5, 4.0]), order) for order in (3, 4))
    points = np.linspace(0, 4, 23)
    carried = fine.evaluate(points) @ fine.modes[1] @ fine.projection_from(coarse)
    np.testing.assert_allclose(carried, coarse.evaluate(points) @ coarse.modes[1], atol=1e-12)


@pytest.mark.parametrize("degree", range(HIGHEST_DEGREE + 1))
def test_solid_harmonics_are_scipys(degree):
    vectors = np.random.default_rng(degree).normal(size=(3, 50))
    ours = [np.polynomial.polynomial.polyval3d(*vectors, c) for c in solid_harmonics(degree)]
    theirs = harmonics(degree, vectors) * np.linalg.norm(vectors, axis=0) ** degree
    np.testing.assert_allclose(ours, theirs, atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_edges_ascend_and_leave_every_atom_its_margin(seed):
    random = np.random.default_rng(seed)
    for spread in (0.01, 1, 5, 50):
        x = random.uniform(-spread, spread, random.integers(1, 9))
        margins = random.uniform(6, 15, len(x))
        uniform = [uniform_edges(x, margins, 2.0, stretch) for stretch in (0.4, 0.7)]
        for edges in (*uniform, graded_edges(x, margins, 0.05 + 0 * x, 0.8)):
            assert np.diff(edges).min() > 1e-3
            assert edges[0] <= (x - margins).min() + 1e-9
            assert edges[-1] >= (x + margins).max() - 1e-9


@pytest.mark.parametrize("atoms", [1, 2, 3, 7])
def test_the_frame_is_rigid_and_forgets_the_users(atoms):
    random = np.random.default_rng(atoms)
    charges, positions = random.permutation(atoms) + 1, random.normal(size=(atoms, 3)) * 3
    moved = positions @ Rotation.from_quat(random.normal(size=4)).as_matrix() + 7
    frame, other = smallest_frame(charges, positions), smallest_frame(charges, moved)
    centres = frame.place(positions)
    assert pdist(centres) == pytest.approx(pdist(positions[frame.order]))
    assert frame.restore(centres) + frame.origin == pytest.approx(positions)
    assert np.abs(other.place(moved)) == pytest.approx(np.abs(centres), abs=1e-8)
