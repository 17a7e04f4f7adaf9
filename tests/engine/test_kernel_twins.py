"""The kernels that work on quadrature points, each against a plain numpy twin."""

import numpy as np
import pytest

from cusp_engine import kernels
from cusp_engine.atoms.species import DENSITY, POTENTIAL, SLOPE, VALENCE, VALENCE_SLOPE
from cusp_engine.kernels.records import HIGHEST_DEGREE, scratch
from cusp_engine.parallel import bands
from cusp_engine.parallel.rows import Rows
from cusp_engine.parallel.team import Team
from cusp_engine.space.centred import CentredFunctions, Shells
from cusp_engine.space.electrostatics.neutral_atoms import NeutralAtoms
from cusp_engine.space.kronecker import Kronecker
from cusp_engine.space.mesh import Mesh
from cusp_engine.space.quadrature.octree import SAMPLES, analysis
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.spectral.polynomials import gauss, lobatto
from twins import assert_same, cell_points, centred, nuclei_at, shape_functions, weak_form

EDGES = (np.array([-2.0, 0.5, 3, 9]), np.array([-1.5, 1, 2.5]), np.array([-1.0, 2]))


@pytest.fixture
def normal():
    random = np.random.default_rng(0)
    return lambda *shape: random.normal(size=shape)


@pytest.fixture(scope="module")
def nuclei():
    return nuclei_at([8, 1], [[0.1, -0.2, 0.3], [1.7, 1.0, 0.9]])


@pytest.fixture(scope="module")
def rule(nuclei):
    """Boxes and pyramids, stacked along every axis."""
    return Quadrature.adaptive(Team(), Mesh(EDGES, order=2), nuclei, [1e-2, 1e-2])


@pytest.fixture(scope="module")
def functions(rule, nuclei):
    """Every degree, and reaches that leave some cells with few functions or none."""
    shells = []
    for species, degrees in zip(
        nuclei.species, [[1, 0], [0, HIGHEST_DEGREE, 2, 3, 4]], strict=True
    ):
        reach, radii = (
            np.linspace(1.2 if len(degrees) < 3 else 2.5, 0.7, len(degrees)),
            species.knots,
        )
        inside = np.maximum(1 - (radii[:, None] / (0.95 * reach)) ** 2, 0)
        value = radii[:, None] ** np.array(degrees) * inside**6
        slope = value * np.array(degrees) / radii[:, None]
        slope -= 12 * radii[:, None] ** (np.array(degrees) + 1) * inside**5 / (0.95 * reach) ** 2
        shells.append(Shells(np.array(degrees), reach, np.array([value, slope, value * inside])))
    return CentredFunctions(rule, nuclei, shells)


@pytest.fixture(scope="module")
def table(functions, rule, nuclei):
    return centred(nuclei, functions.shells, rule.points, slopes=True)


def by_cell(functions, coupling):
    """Each cell's points, its shape functions, its functions' numbers and its coupling."""
    rule = functions.quadrature
    for cell, own in cell_points(rule):
        shapes = shape_functions(rule, cell, rule.points[:, own])
        numbers = functions.functions[slice(*functions.first_function[cell : cell + 2])]
        matrix = coupling[slice(*functions.first_column[cell : cell + 2] * shapes.shape[1])]
        yield own, shapes, numbers, matrix.reshape(shapes.shape[1], -1)[:, : len(numbers)]


def test_transform(normal):
    x, y, z, block = normal(5, 3), normal(2, 11), normal(13, 7), normal(3 * 11 * 7, 16)
    product = Kronecker([x, y, z], Rows(Team(), (3, 11, 7), 0), np.array([[0, 5]]))
    dense, values = np.kron(np.kron(z, y), x), normal(5 * 2 * 13, 8)
    assert_same(product(block), dense @ block)
    assert_same(product.back(values), dense.T @ values)


@pytest.mark.parametrize("count", [1, 8, 11, 37])
def test_interleave_and_add_scaled_rows(normal, count):
    orbitals, factors = normal(count, 131), normal(131)

    def operator(block):
        assert not block[:, min(count, 16) :].any()
        kernels.run("add_scaled_rows", factors, block.copy(), block)
        return block

    assert_same(bands.apply(Team(), operator, orbitals, (131, 131)), orbitals * (1 + factors))


def test_precondition(normal):
    (orbitals, images), values, chosen = normal(2, 5, 77), normal(5), np.array([4, 0, 2])
    shifts, kinetic, out, errors = normal(5) ** 2, normal(77) ** 2, normal(3, 77), normal(3)
    kernels.run("precondition", orbitals, images, chosen, values, shifts, kinetic, out, errors)
    residuals = (images - values[:, None] * orbitals)[chosen]
    assert_same(out, residuals / (kinetic + shifts[chosen, None]))
    assert_same(errors, (residuals * out).sum(axis=1))


def test_a_kernel_refuses_arrays_that_it_would_misread(normal):
    for wrong in (normal(4, 16)[:, ::2], normal(32), np.zeros((4, 8), int)):
        with pytest.raises(TypeError):
            kernels.run("add_scaled_rows", normal(4), wrong, normal(4, 8))


def test_place_points():
    rule, (places, weights) = Quadrature.plain(Team(), Mesh(EDGES, order=2), 3), gauss(3)
    for cell, own in cell_points(rule):
        low, high = rule.mesh.boxes[cell]
        grid = np.indices((3, 3, 3)).reshape(3, -1).T
        assert_same(rule.points[:, own].T, low + (high - low) * places[grid])
        assert_same(rule.weights[own], ((high - low) * weights[grid]).prod(axis=1))


def test_needed_degrees(nuclei):
    species, centre = nuclei.species[0], np.array([[-1.2, -1.0, -1.1]])
    trial = (1e7 * species.knots * np.exp(-2 * species.knots))[:, None]
    boxes = np.array([[[0, 0, 0], [0.3, 1.0, 2.0]], [centre[0], centre[0] + 1]])
    degrees, neighbours = np.zeros((2, 3), int), np.zeros((2, 2), int)
    atoms = (centre, np.zeros(1, int), np.array([species.knot_rate]), np.array([9.0]), trial[None])
    series = (gauss(SAMPLES)[0], analysis(), degrees, neighbours, scratch(3, SAMPLES))
    kernels.run("needed_degrees", boxes, *atoms, *series)
    for axis, edge in enumerate(np.diag(boxes[0, 1])):
        radii = np.linalg.norm(gauss(SAMPLES)[0][:, None] * edge - centre, axis=1)
        worth = boxes[0, 1].prod() * 1e7 * np.exp(-2 * radii) @ analysis()
        assert degrees[0, axis] == np.flatnonzero(np.abs(worth) > 1).max()
    assert neighbours.tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize("parts", [1, 4])
def test_fold_field_and_expand_field(rule, normal, parts):
    sizes = np.random.default_rng(parts).integers(2, 11, (len(rule.mesh.boxes), 3))
    polynomials, field = rule.polynomials(gauss, sizes, parts > 1), normal(parts, len(rule.weights))
    coefficients, expanded = normal(sizes.prod(axis=1).sum()), field.copy()
    folded = rule.fold(polynomials, field)
    rule.expand(polynomials, coefficients, expanded)
    for cell, own in cell_points(rule):
        shapes = shape_functions(rule, cell, rule.points[:, own], sizes[cell], gauss)[:parts]
        run = slice(*polynomials.first_coefficient[cell : cell + 2])
        assert_same(folded[run], np.einsum("pnx,px->n", shapes, field[:, own]))
        assert_same(expanded[:, own], field[:, own] + coefficients[run] @ shapes)


@pytest.mark.parametrize(("parts", "kinetic"), [(1, False), (4, False), (1, True)])
def test_integrate_functions(functions, rule, nuclei, table, normal, parts, kinetic):
    field = normal(parts, len(rule.weights)) * rule.weights
    coupling, gram = functions.integrate(rule.polynomials(lobatto, 3, True), field, kinetic)
    right = centred(nuclei, functions.shells, rule.points, row=2) if kinetic else table
    twin = weak_form(table, field, right)
    assert_same(gram, (twin + twin.T) / 2, 1e-8)
    for own, shapes, numbers, matrix in by_cell(functions, coupling):
        twin = weak_form(shapes, field[:, own], right[..., own])
        np.testing.assert_allclose(matrix, twin[:, numbers], atol=1e-8 * np.abs(coupling).max())
        assert not np.delete(twin, numbers, axis=1).any()


def partners(functions, table, cross, pairs):
    """(4, functions, points): cross N and pairs F, the two parts of what multiplies each F."""
    polynomial = np.zeros_like(table)
    for own, shapes, numbers, matrix in by_cell(functions, cross):
        polynomial[:, numbers, own] = matrix.T @ shapes
    return polynomial, pairs @ table


@pytest.fixture
def sums(functions, normal):
    """A random `cross` and `pairs`."""
    cross, pairs = np.zeros(functions.first_column[-1] * 27), normal(*[functions.count] * 2)
    for *_, matrix in by_cell(functions, cross):
        matrix[:] = normal(*matrix.shape)
    return cross, pairs + pairs.T


@pytest.mark.parametrize("parts", [1, 4])
def test_expand_density(functions, rule, table, sums, parts):
    density = np.ones((parts, len(rule.weights)))
    functions.add_density(rule.polynomials(lobatto, 3, True), *sums, density)
    polynomial, paired = partners(functions, table, *sums)
    factor = 2 * polynomial + paired
    twin = (factor * table[0]).sum(axis=1)
    twin[1:] += (factor[0] * table[1:]).sum(axis=1)
    assert_same(density, 1 + twin[:parts], 1e-8)


@pytest.mark.parametrize("terms", ["potential", "kinetic", "gradient"])
def test_pulay_sums(functions, rule, nuclei, table, sums, normal, terms):
    field = normal(5 if terms == "gradient" else 1, len(rule.weights)) * rule.weights
    weights = np.empty((0, 0)) if terms == "potential" else np.outer([1, -1], rule.weights)
    shifted, out = rule.points + 1e-3 * normal(*rule.points.shape), np.zeros((3, functions.count))
    where = (rule.leaves, rule.polynomials(lobatto, 3, True), functions.record, *sums)
    kernels.run("pulay_sums", *where, weights, field, shifted, out, *functions.work)
    polynomial, paired = partners(functions, table, *sums)
    whole = polynomial + paired
    twin = table[1:] * field[0] * whole[0]
    if terms != "potential":
        kinetic = centred(nuclei, functions.shells, rule.points, row=2)[0] * rule.weights
        twin += table[1:] * (sums[1] @ kinetic) - kinetic * polynomial[1:]
    if terms == "gradient":
        twin += table[1:] * (field[1:4, None] * whole[1:]).sum(axis=0)
        twin += centred(nuclei, functions.shells, shifted, slopes=True)[1:] * field[4] * whole[0]
    assert_same(out, twin.sum(axis=2), 1e-7)


def test_pair_with_field(functions, rule, table, normal):
    field, amplitudes = normal(len(rule.weights)), normal(functions.count)
    assert_same(functions.moments(field), table[0] @ field)
    twin = field + amplitudes @ table[0]
    functions.add_sum(amplitudes, field)
    assert_same(field, twin)


def test_sample_functions(functions, nuclei):
    points = np.random.default_rng(0).uniform(*functions.quadrature.mesh.boxes[0], (300, 3)).T
    numbers = functions.functions[: functions.first_function[1]]
    out = np.empty((300, len(numbers)))
    kernels.run("sample_functions", functions.record, 0, points.copy(), out, *functions.work)
    assert_same(out.T, centred(nuclei, functions.shells, points)[0, numbers])


def test_sum_atoms_and_pair_with_atoms(rule, nuclei, normal):
    atoms, field = NeutralAtoms(rule, nuclei, parts=4), normal(len(rule.weights))
    vectors = rule.points - nuclei.centres[..., None]
    radii = np.linalg.norm(vectors, axis=1)
    pairs = zip((nuclei.species[kind] for kind in nuclei.kinds), radii, strict=True)
    columns = np.transpose([s.look_up(s.neutral, r) for s, r in pairs], (2, 0, 1))
    assert_same(atoms.potential, (columns[POTENTIAL] / radii).sum(axis=0))
    for ours, value, slope in (
        (atoms.density, DENSITY, SLOPE),
        (atoms.valence, VALENCE, VALENCE_SLOPE),
    ):
        assert_same(ours[0], columns[value].sum(axis=0))
        assert_same(ours[1:], np.einsum("ax,akx->kx", columns[slope] / radii, vectors))
    assert_same(atoms.sum(VALENCE), columns[VALENCE].sum(axis=0))
    moments, weighted = atoms.moments(DENSITY, 2, field), field * columns[DENSITY] / radii**2
    assert_same(moments[:, 0], weighted.sum(axis=1))
    assert_same(moments[:, 1:], np.einsum("ax,akx->ak", weighted, vectors))


def test_coulomb_at_centres(normal):
    points, charges, centres, out = normal(3, 101), normal(101), normal(4, 3), normal(4)
    kernels.run("coulomb_at_centres", points, charges, centres, out)
    assert_same(out, 1 / np.linalg.norm(points - centres[..., None], axis=1) @ charges)
