"""Atoms and ions in three dimensions, against NIST's radial ones."""

import numpy as np
import pytest

from calculations import ATOMS, assert_accurate, atom, make_job, occupied, quick_among, slow, solve

ROUNDING = 1e-6  # of NIST's figures
CLOSED_SHELLS = ["He", "Be", "Ne", "Mg", "Ar", "Ca", "Zn", "Kr", "Pd", "Xe", "Rn"]


@pytest.mark.parametrize("symbol", quick_among(CLOSED_SHELLS, ["He", "Ne"]))
def test_closed_shells(symbol):
    job, case = atom(symbol), ATOMS[symbol]
    result = solve(job)
    assert_accurate(job, result, case["total"], ROUNDING)
    levels = [level for count, level in case["orbitals"].values() for _ in range(count // 2)]
    # Levels err at first order in the density, and those of the core the most.
    assert occupied(result)[0] == pytest.approx(sorted(levels), abs=1e-2)
    assert occupied(result)[0][-1] == pytest.approx(max(levels), abs=2e-3)
    assert any("non-relativistic" in text for text in result.warnings) == (case["Z"] > 36)


@pytest.mark.slow
@pytest.mark.parametrize("symbol", ["Zn", "Cd", "Xe", "Hg"])
def test_heavy_atoms_at_tight_accuracy(symbol):
    job = atom(symbol, accuracy="tight")
    assert_accurate(job, solve(job), ATOMS[symbol]["total"], ROUNDING)


@pytest.mark.parametrize("symbol", ["He", slow("Ne"), slow("Ar")])
def test_components_at_reference_accuracy(symbol):
    job, case = atom(symbol, accuracy="reference"), ATOMS[symbol]
    result = solve(job)
    assert_accurate(job, result, case["total"], ROUNDING)
    # A component errs at first order in the density, where the total does at second.
    expected = case["components"] | {"nuclear_repulsion": 0, "dispersion": 0, "field": 0}
    assert result.energy.components.model_dump() == pytest.approx(expected, abs=2e-3)
    assert result.dipole == pytest.approx([0, 0, 0], abs=1e-4)


@pytest.mark.parametrize("accuracy", ["standard", slow("tight")])
@pytest.mark.parametrize(("symbol", "multiplicity"), [("H", 2), ("N", 4), slow("P", 4)])
def test_polarised_atoms(symbol, multiplicity, accuracy):
    job = atom(symbol, multiplicity=multiplicity, accuracy=accuracy)
    assert_accurate(job, solve(job), ATOMS[symbol]["polarized"], ROUNDING)


@pytest.mark.parametrize("accuracy", ["standard", slow("tight")])
@pytest.mark.parametrize("symbol", ["Li", slow("Na"), slow("K")])
def test_closed_shell_cations(symbol, accuracy):
    job = atom(symbol, charge=1, accuracy=accuracy)
    assert_accurate(job, solve(job), ATOMS[symbol]["cation"], ROUNDING)


@pytest.mark.parametrize("symbol", ["H", "Li", slow("Na")])
def test_an_odd_electron_shared_between_the_spins(symbol):
    job = atom(symbol, spin="restricted")
    result = solve(job)
    assert_accurate(job, result, ATOMS[symbol]["total"], ROUNDING)
    # One half-filled level has the entropy 2 ln 2.
    entropy_term = 2 * np.log(2) * 500 * 3.166811563e-6
    assert result.energy.total - result.energy.free == pytest.approx(entropy_term, rel=1e-3)
    assert result.gap == 0


def test_hydrogen_has_an_empty_spin_channel():
    result = solve(atom("H", multiplicity=2))
    assert [len(levels) for levels in occupied(result)] == [1, 0]
    assert np.isfinite([result.fermi_level, result.gap, *result.eigenvalues[1]]).all()


def test_a_bare_nucleus_has_no_energy():
    result = solve(atom("He", charge=2))
    assert (result.energy.total, result.energy.error_estimate) == (0, 0)


def test_bare_nuclei_repel():
    result = solve(make_job("H He", [[0, 0, 1], [0, 0, 3]], charge=3, task="forces"))
    assert result.energy.total == pytest.approx(1.0)
    assert np.array(result.forces) == pytest.approx(np.array([[0, 0, -0.5], [0, 0, 0.5]]))
    assert result.dipole == pytest.approx([0, 0, 7])


def test_an_unbound_level_gets_a_warning():
    result = solve(atom("H", charge=-1, accuracy=1e-2))
    assert occupied(result)[0][-1] > 0
    assert any("unbound" in warning for warning in result.warnings)
