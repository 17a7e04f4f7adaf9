"""The radial solver against NIST's atomic reference data."""

import numpy as np
import pytest

from calculations import ATOMS, quick_among
from cusp_engine.atoms.configurations import LETTERS, configuration
from cusp_engine.atoms.cutoff import gentle_step, smooth_step
from cusp_engine.atoms.free_atom import solve_atom
from cusp_engine.atoms.radial_mesh import RadialMesh
from cusp_engine.xc import Functional


def shell_names(shells):
    return [
        f"{degree + 1 + index}{LETTERS[degree]}"
        for degree, counts in enumerate(shells)
        for index in range(len(counts))
    ]


def test_configurations_of_all_elements():
    assert [case["Z"] for case in ATOMS.values()] == list(range(1, 93))
    for case in ATOMS.values():
        shells = configuration(case["Z"])
        ours = dict(zip(shell_names(shells), np.concatenate(shells).tolist(), strict=True))
        assert ours == {name: count for name, (count, _) in case["orbitals"].items()}


@pytest.mark.parametrize("symbol", quick_among(ATOMS, ["H", "C", "Cr", "U"]))
def test_total_energy_and_eigenvalues(symbol):
    case = ATOMS[symbol]
    atom = solve_atom(case["Z"], Functional.named("lda-vwn"))
    levels = [case["orbitals"][name][1] for name in shell_names(configuration(case["Z"]))]
    assert atom.energy == pytest.approx(case["total"], abs=1e-6)
    assert atom.eigenvalues == pytest.approx(levels, abs=2e-6)


@pytest.mark.parametrize("charge", [4, 92])
@pytest.mark.parametrize("degree", [0, 1, 3])
def test_one_electron_levels(charge, degree):
    mesh = RadialMesh(charge)
    levels = mesh.states(mesh.kinetic(degree) + mesh.matrix(-charge / mesh.radii), 2)[0]
    assert levels == pytest.approx(-((charge / (degree + np.array([1, 2]))) ** 2) / 2, rel=1e-9)


def test_the_potential_of_a_1s_density():
    mesh, radii = RadialMesh(1), np.array([0.01, 0.7, 3.0, 30.0])
    potential = mesh.coulomb(4 * mesh.radii**2 * np.exp(-2 * mesh.radii), radii)
    assert potential == pytest.approx(1 / radii - (1 + 1 / radii) * np.exp(-2 * radii), abs=1e-10)


@pytest.mark.parametrize("cutoff", [smooth_step, gentle_step])
def test_a_cutoff_falls_from_one_to_zero_with_the_derivatives_that_it_states(cutoff):
    radii = np.linspace(0.5, 3.5, 30_001)
    step, slope, bend = cutoff(radii, 1.0, 3.0)
    assert step[radii <= 1] == pytest.approx(1, abs=1e-14)
    assert not step[radii >= 3].any()
    np.testing.assert_allclose(np.gradient(step, radii), slope, atol=1e-6)
    np.testing.assert_allclose(np.gradient(slope, radii), bend, atol=1e-5)
