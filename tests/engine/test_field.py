"""The uniform electric field: against the dipole, differences of the energy, and exact answers."""

import numpy as np
import pytest

from calculations import atom, diatomic, make_job, placed, positions_of, run, slow, solve, turned

DIRECTION = np.array([2.0, -1.0, 2.0]) / 3


def in_field(job, strength, **settings):
    return placed(job, positions_of(job), field=(strength * DIRECTION).tolist(), **settings)


CATION = turned(diatomic("He H", 1.5, charge=1), seed=3)[0]
WATER = turned(make_job("O H H", [[0, 0, 0], [0, 1.43, 1.11], [0, -1.43, 1.11]]), seed=4)[0]


@pytest.mark.parametrize("job", [CATION, slow(WATER)], ids=["cation", "water"])
def test_the_energys_slope_is_minus_the_dipole(job):
    low, middle, high = (solve(in_field(job, f, task="forces")) for f in (0.005, 0.01, 0.015))
    slope = (high.energy.free - low.energy.free) / 0.01
    assert abs(slope) > 0.1
    assert slope == pytest.approx(-DIRECTION @ middle.dipole, abs=2e-3)
    parts = middle.energy.components
    assert parts.field == pytest.approx(-0.01 * DIRECTION @ middle.dipole, abs=1e-10)
    assert sum(parts.model_dump().values()) == pytest.approx(middle.energy.total, abs=1e-10)
    assert middle.method.field == pytest.approx(0.01 * DIRECTION)
    assert not middle.warnings


def test_the_forces_add_up_to_the_fields_pull_and_torque():
    job = in_field(CATION, 0.015, task="forces")
    result, field = solve(job), np.array(job.field)
    assert np.sum(result.forces, axis=0) == pytest.approx(field, abs=3e-4)
    torque = np.cross(positions_of(job), result.forces).sum(axis=0)
    assert torque == pytest.approx(np.cross(result.dipole, field), abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("functional", ["lda", "blyp"])
def test_the_forces_are_the_energys_gradient(functional):
    job, step = in_field(WATER, 0.015, task="forces", accuracy="tight", functional=functional), 0.03
    direction = np.array([-DIRECTION, DIRECTION, [0, 0, 1]]) / np.sqrt(3)
    results = [solve(placed(job, positions_of(job) + s * step * direction)) for s in (-1, 0, 1)]
    slope = (results[2].energy.free - results[0].energy.free) / (2 * step)
    mean = np.average([result.forces for result in results], axis=0, weights=[1, 4, 1])
    assert -np.vdot(mean, direction) == pytest.approx(slope, abs=2e-4)


def test_heliums_polarisability():
    # MRChem's, by Brakestad and others: github.com/Andersmb/static_polarizability_analysis.
    result = solve(in_field(atom("He", accuracy="tight", functional="pbe"), 0.01))
    assert DIRECTION @ result.dipole / 0.01 == pytest.approx(1.58424, rel=0.02)


def test_bare_nuclei():
    result = solve(make_job("He", [[0, 0, 3]], charge=2, task="forces", field=[0, 0, 0.01]))
    assert result.energy.total == result.energy.components.field == pytest.approx(-0.06)
    assert result.forces == [pytest.approx((0, 0, 0.02))]


def test_a_field_that_ionises_gets_a_warning():
    result = solve(in_field(atom("H"), 0.04))
    assert any("pull electrons out" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_relaxation_keeps_the_orientation_and_says_so(tmp_path):
    result = run(in_field(CATION, 0.015, task="relax"), folder=tmp_path)
    assert np.mean(result.molecule.positions, axis=0) == pytest.approx(positions_of(CATION).mean(0))
    assert any("as a whole" in warning for warning in result.warnings)
