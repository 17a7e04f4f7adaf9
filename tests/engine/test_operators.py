"""The enriched space and its matrix-free operators, against dense matrices.

These are also the twins of the kernels spread, collect, apply_cells and square_cells.
"""

import numpy as np
import pytest

from cusp_engine.parallel.team import Team
from cusp_engine.properties.sampling import Sampler
from cusp_engine.scf import transfer
from cusp_engine.space import projections
from cusp_engine.space.density import orbital_density
from cusp_engine.space.discretisation import Discretisation
from cusp_engine.space.level import Level, Tolerances
from cusp_engine.space.mesh import Mesh
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.support.timing import Stopwatch
from cusp_engine.terms.hamiltonian import Hamiltonian
from cusp_engine.terms.kinetic import Kinetic
from twins import assert_same, cell_points, centred, nuclei_at, shape_functions, weak_form

BANDS = 19  # More than a block, and no multiple of a vector's length.


def polynomial_part(nodal, rule):
    """(4, bands, points): values and gradients, from the values at the mesh's nodes."""
    out, order = np.empty((4, BANDS, len(rule.weights))), rule.mesh.order
    for cell, own in cell_points(rule):
        nodes = (slice(first, first + order + 1) for first in order * rule.mesh.places[cell])
        shapes = shape_functions(rule, cell, rule.points[:, own])
        out[..., own] = nodal[:, *nodes].reshape(BANDS, -1) @ shapes
    return out


class Orbitals:
    """Random orbitals of a small basis, with their values and gradients at its points."""

    def __init__(self, functional):
        nuclei = nuclei_at([8, 1], [[0.1, -0.2, 0.3], [1.3, 0.8, 0.9]])
        mesh = Mesh(tuple(np.array([-6.0, -1, 1.5, 7]) + shift for shift in (0, 0.2, -0.1)), 3)
        level = Level(3, 2.5, Tolerances(5e-3, 3e-4, 1e-4, 0.0), 3, 3, noise=6e-7)
        watch, self.random = Stopwatch(), np.random.default_rng(0)
        self.basis = Discretisation(Team(), nuclei, mesh, level, functional == "pbe", watch)
        self.space, self.rule = space, rule = self.basis.space, self.basis.quadrature
        self.rows = np.linalg.qr(self.random.normal(size=(space.rows, BANDS)))[0].T.copy()
        self.plain = transfer.export(self.basis, self.rows)
        x, y, z = (line.modes[1] for line in mesh.lines)
        modes = self.plain[:, : space.layout.modes].reshape(BANDS, *mesh.modes[::-1])
        nodal = np.einsum("bkji,xi,yj,zk->bxyz", modes, x, y, z, optimize=True)
        self.polynomial = polynomial_part(nodal, rule)
        # The adaptive rule need not be exact for products of polynomials, as the engine's are.
        exact = Quadrature.plain(Team(), mesh, mesh.order + 1)
        parts = polynomial_part(nodal, exact)
        self.mass, *self.stiffness = (parts * exact.weights) @ parts.transpose(0, 2, 1)
        where, amplitudes = (
            (nuclei, space.functions.shells, rule.points),
            self.plain[:, space.layout.modes :],
        )
        self.parts = self.basis.parts
        self.enriched = amplitudes @ centred(*where, slopes=self.parts > 1)
        self.kinetic = amplitudes @ centred(*where, row=2)[0]
        self.values = self.polynomial[: self.parts] + self.enriched

    def with_enrichments(self, images):
        """What the enrichments add to an operator's matrix, from their images under it."""
        half = (images * self.rule.weights) @ (self.polynomial[0] + self.enriched[0] / 2).T
        return half + half.T

    def hamiltonian(self, field):
        kinetic = Kinetic(None, self.basis).contribution(None).elements
        return Hamiltonian(self.basis, field, [kinetic], Stopwatch())


@pytest.fixture(scope="module", params=["lda", "pbe"])
def orbitals(request):
    return Orbitals(request.param)


def test_the_coordinates_are_orthonormal(orbitals):
    assert orbitals.space.rows > orbitals.space.layout.modes
    assert_same(
        orbitals.mass + orbitals.with_enrichments(orbitals.enriched[0]), np.eye(BANDS), 1e-8
    )


def test_many_enrichments_take_another_way_to_the_same_space(monkeypatch):
    few = Orbitals("lda").space.kinetic
    monkeypatch.setattr(projections, "_FEW", 0)
    assert Orbitals("lda").space.kinetic == pytest.approx(few, rel=1e-7)


def test_the_plain_form_leads_back_to_the_orbitals(orbitals):
    basis = orbitals.basis
    back = transfer.adopt(basis, transfer.Layout(basis.mesh, basis.labels), orbitals.plain)
    assert_same(back, orbitals.rows, 1e-7)


def test_the_kinetic_energy(orbitals):
    twin = sum(orbitals.stiffness) / 2 + orbitals.with_enrichments(orbitals.kinetic)
    free = orbitals.hamiltonian(np.zeros((orbitals.parts, len(orbitals.rule.weights))))
    assert_same(orbitals.rows @ free(orbitals.rows).T, twin, 1e-8)


def test_the_diagonal_that_preconditions_is_the_kinetic_energys(orbitals):
    free = orbitals.hamiltonian(np.zeros((orbitals.parts, len(orbitals.rule.weights))))
    modes = orbitals.space.layout.modes
    chosen = [0, modes - 1, modes, orbitals.space.rows - 1]
    images = free(np.eye(orbitals.space.rows)[chosen])
    assert images[range(4), chosen] == pytest.approx(free.kinetic[chosen], rel=1e-6)


def test_the_potential_energy(orbitals):
    rule, rows = orbitals.rule, orbitals.rows
    field = orbitals.random.normal(size=(orbitals.parts, len(rule.weights)))
    images = orbitals.hamiltonian(field)(rows) - orbitals.hamiltonian(0 * field)(rows)
    twin = weak_form(orbitals.values, field * rule.weights, orbitals.values)
    assert_same(rows @ images.T, twin, 1e-7)


def test_the_density_and_its_gradient(orbitals):
    occupations, values = orbitals.random.uniform(0.1, 2, BANDS), orbitals.values
    density = orbital_density(orbitals.basis, orbitals.rows, occupations)
    twin = occupations @ (values * values[0])
    twin[1:] *= 2
    for ours, part in zip(density, twin, strict=True):
        assert_same(ours, part, 1e-7)


def test_sampling_at_any_points(orbitals):
    points = np.hstack([orbitals.rule.points[:, ::37], [[0], [0], [50]]])
    density = Sampler(orbitals.basis, points).density(orbitals.rows, np.ones(BANDS))
    assert_same(density, [*(orbitals.values[0, :, ::37] ** 2).sum(axis=0), 0], 1e-7)
