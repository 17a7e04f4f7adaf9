"""What breaks an SCF iteration elsewhere converges here with the default settings."""

from pathlib import Path

import ase.io
import numpy as np
import pytest

from calculations import (
    ATOMS,
    atom,
    diatomic,
    make_job,
    positions_of,
    reference_job,
    run,
    slow,
    solve,
)
from cusp_engine.refinement import rung
from cusp_engine.refinement.ladder import Ladder
from cusp_engine.support.errors import CalculationError


def ring(count, radius, height):
    angles = 2 * np.pi * np.arange(count) / count
    return [[radius * np.cos(angle), radius * np.sin(angle), height] for angle in angles]


def converged(job):
    result = solve(job)
    assert result.energy.error_estimate <= job.tolerance * len(job.molecule.species)
    assert list(map(sum, result.occupations)) == pytest.approx(job.channel_electrons, abs=1e-9)
    assert result.energy.free <= result.energy.total
    assert result.scf.iterations < 100
    return result


def test_equal_spins_share_a_hole_between_degenerate_levels():
    result = converged(diatomic("O H", 1.83, spin="restricted"))
    assert result.occupations[0][:5] == pytest.approx([2, 2, 2, 1.5, 1.5], abs=0.1)
    assert any("partly filled" in warning for warning in result.warnings)


@pytest.mark.parametrize("spin", ["restricted", slow("polarized")])
def test_a_stretched_bond_stays_covalent(spin):
    job = diatomic("H H", 5.0, units="angstrom", functional="lda-vwn", spin=spin)
    result = converged(job)
    assert result.charges == pytest.approx([0, 0], abs=0.01)
    assert 2 * ATOMS["H"]["polarized"] - 2e-3 < result.energy.total < 2 * ATOMS["H"]["total"] + 2e-3


def test_two_distant_waters_are_twice_one():
    water = reference_job("h2o")
    one = positions_of(water)
    pair = converged(make_job("O H H O H H", [*one, *(one + np.array([15 / 0.529177, 0, 0]))]))
    single = solve(water)
    # Two dipoles side by side repel by 2e-5 hartree.
    assert pair.energy.total == pytest.approx(2 * single.energy.total, abs=1e-3)
    assert pair.dipole == pytest.approx(2 * np.array(single.dipole), abs=0.02)
    assert pair.basis.dofs < 4 * single.basis.dofs


@pytest.mark.slow
def test_iron_atom():
    result = converged(atom("Fe", multiplicity=5))
    # NIST holds the atom spherical and in 3d6 4s2; free occupations can only be lower.
    assert ATOMS["Fe"]["polarized"] - 0.03 < result.energy.free < ATOMS["Fe"]["polarized"] + 1e-3


@pytest.mark.slow
def test_titanium_oxide():
    result = converged(diatomic("Ti O", 1.62, units="angstrom", multiplicity=3))
    assert result.charges[0] > 0.2
    assert result.dipole[:2] == pytest.approx([0, 0], abs=0.02)


@pytest.mark.slow
def test_chromium_trioxide():
    result = converged(make_job("Cr O O O", [[0, 0, 0.35], *ring(3, 1.54, 0)], units="angstrom"))
    assert np.ptp(result.charges[1:]) < 5e-3
    assert result.gap > 0.03


@pytest.mark.slow
def test_ferrocene():
    rings = [ring(5, radius, side * 1.65) for radius in (1.22, 2.30) for side in (1, -1)]
    species = "Fe" + 10 * " C" + 10 * " H"
    result = converged(make_job(species, [[0, 0, 0], *np.concatenate(rings)], units="angstrom"))
    assert np.ptp(result.charges[1:11]) < 5e-3
    assert result.gap > 0.05


@pytest.mark.slow
def test_silicon_cluster_with_six_states_at_the_fermi_level():
    atoms = ase.io.read(Path(__file__).parents[2] / "benchmarks" / "geometries" / "si18.xyz")
    result = converged(make_job(18 * " Si", atoms.positions, units="angstrom", spin="restricted"))
    # Kanungo and Gavini, Phys. Rev. B 95, 035112 (2017), the enriched value.
    assert result.energy.total / 18 == pytest.approx(-288.319450, abs=1e-3)
    assert sum(0.01 < filling < 1.99 for filling in result.occupations[0]) >= 3


def test_a_spurious_state_makes_the_rung_start_again_with_a_sounder_basis(monkeypatch):
    job, events, alarms = reference_job("h2o"), [], [True]
    expected = solve(job)
    monkeypatch.setattr(
        Ladder, "implausible", lambda _, fall, *__: fall > 0 and alarms and alarms.pop()
    )
    result = run(job, events)
    assert sum("spurious" in (event.message or "") for event in events) == 1
    assert result.energy.total == pytest.approx(expected.energy.total, abs=1e-4)


def test_a_basis_that_stays_spurious_gives_no_number(monkeypatch):
    monkeypatch.setattr(Ladder, "implausible", lambda *_: True)
    with pytest.raises(CalculationError, match="broke down"):
        run(reference_job("h2-vwn"))


def test_a_hot_molecule_gets_the_bands_that_it_needs():
    result = converged(reference_job("n2", temperature=10_000))
    assert result.energy.total - result.energy.free > 1e-3
    assert len(result.occupations[0]) > 10


def test_what_does_not_converge_gives_advice_and_no_number(monkeypatch):
    monkeypatch.setattr(rung, "MOST_STEPS", 1)
    events = []
    with pytest.raises(CalculationError, match=r"did not converge.*temperature"):
        run(reference_job("h2o"), events)
    assert [event.step.iteration for event in events if event.step] == [1]
