"""The adaptive quadrature and the Poisson solver, against integrals known in closed form."""

import numpy as np
import pytest
from scipy.special import erf

from cusp_engine.parallel.team import Team
from cusp_engine.space.electrostatics.poisson import Poisson
from cusp_engine.space.mesh import Mesh
from cusp_engine.space.quadrature.calibration import box_tolerance
from cusp_engine.space.quadrature.rule import Quadrature
from twins import nuclei_at

MESH = Mesh((np.array([-10.0, -5.5, -3, -1, 1, 3, 5.5, 10]),) * 3, order=5)
PLACES = {
    "centre": [0, 0, 0],
    "anywhere": [0.37, -0.62, 0.18],
    "face": [1, 0.2, -0.4],
    "edge": [1, -1, 0.3],
    "corner": [1, 1, 1],
    "1e-3-beside-a-face": [1.001, 0.2, -0.4],
    "1e-3-beside-a-corner": [0.999, 1.001, 0.999],
    "1e-6-beside-a-face": [1 - 1e-6, 0.2, -0.4],
    "1e-9-beside-a-face": [1 + 1e-9, 0.2, -0.4],
}


def rule_for(nuclei, accuracy):
    tolerances = [box_tolerance(species, accuracy) for species in nuclei.species]
    return Quadrature.adaptive(Team(), MESH, nuclei, tolerances)


def distances(rule, centre):
    return np.linalg.norm(rule.points.T - centre, axis=1)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("charge", [1, 8])
def test_a_cusp_anywhere(charge, place):
    rule = rule_for(nuclei_at([charge], [PLACES[place]]), 2.5e-6)
    radii = distances(rule, PLACES[place])
    density = charge**3 / np.pi * np.exp(-2 * charge * radii)
    assert rule.weights.min() > 0
    assert rule.weights.sum() == pytest.approx(20**3, rel=1e-9)
    assert rule.integral(density) == pytest.approx(1, abs=1e-5)
    assert rule.integral(density / radii) == pytest.approx(charge, rel=3e-5)


@pytest.mark.parametrize("faces", [1, 2, 3])
@pytest.mark.parametrize("offset", [1e-4, 1e-3, 3e-3, 1e-2, 3e-2])
def test_a_core_shell_keeps_its_norm_beside_the_cells_faces(offset, faces):
    centre = np.where(np.arange(3) < faces, 1 - offset, 0.3)
    rule = rule_for(nuclei_at([6], [centre]), 5e-5)
    density = 6**3 / np.pi * np.exp(-12 * distances(rule, centre))
    assert rule.integral(density) == pytest.approx(1, abs=5e-5)


@pytest.mark.parametrize("length", [0.4, 1.4, 3.0])
def test_two_cusps_even_in_one_cell(length):
    centres = np.array([0.1, -0.2, 0.15]) + np.outer([-0.5, 0.5], [2, 1, 2]) * length / 3
    rule = rule_for(nuclei_at([1, 1], centres), 2.5e-6)
    one, other = (distances(rule, centre) for centre in centres)
    product, decay = np.exp(-one - other) / np.pi, np.exp(-length)
    assert rule.integral(product) == pytest.approx((1 + length + length**2 / 3) * decay, abs=1e-5)
    assert rule.integral(product / one) == pytest.approx((1 + length) * decay, abs=1e-5)


@pytest.mark.parametrize("accuracy", [3e-4, 1.5e-5, 5e-7])
def test_the_calibration_gives_the_errors_magnitude_at_other_places_too(accuracy):
    errors = []
    for centre in np.random.default_rng(0).uniform(-1, 1, (5, 3)):
        nuclei = nuclei_at([8], [centre])
        rule, (species,) = rule_for(nuclei, accuracy), nuclei.species
        radii = distances(rule, centre)
        integrals = species.integrate(species.tests, radii, rule.weights / radii)
        errors.append(np.linalg.norm(integrals - species.test_integrals))
    assert max(errors) < 10 * accuracy


def coulomb_errors(charges, exponent, sharpness, order=7):
    """Of the potential of Gaussian charges on two nuclei, and of their energy."""
    nuclei = nuclei_at([8, 8], [[0.3, -0.2, -1.1], [-0.1, 0.4, 1.2]])
    rule = rule_for(nuclei, 1.5e-5)
    radii = np.array([distances(rule, centre) for centre in nuclei.centres])
    density = charges @ np.exp(-exponent * radii**2) * (exponent / np.pi) ** 1.5
    exact = charges @ (erf(np.sqrt(exponent) * radii) / radii)
    error = Poisson(rule, order, 6, nuclei, sharpness).solve(density) - exact
    return np.abs(error).max(), abs(rule.integral(density * error)) / 2


@pytest.mark.parametrize("charges", [(1, -1), (1, 0), (-1, -1)], ids=["dipole", "ion", "dianion"])
@pytest.mark.parametrize("sharpness", [0, 300])
def test_gaussian_charges_in_open_space(charges, sharpness):
    potential, energy = coulomb_errors(np.array(charges), 0.8, sharpness)
    assert potential < 2e-4
    assert energy < 1e-5


def test_the_potentials_enrichments_resolve_what_the_mesh_cannot():
    plain, enriched = (coulomb_errors(np.array([1, -1]), 9.0, limit)[1] for limit in (0, 300))
    assert enriched < 1e-4 < plain / 10


def test_the_coulomb_energy_converges_with_the_order():
    errors = [coulomb_errors(np.array([1, -1]), 0.8, 0, order)[1] for order in (2, 3, 4, 5)]
    assert (np.diff(np.log10(errors)) < -0.7).all()
