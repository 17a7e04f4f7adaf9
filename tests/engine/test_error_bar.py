"""The estimate covers the error, or a warning says what it leaves out."""

from pathlib import Path

import ase.io
import pytest

from calculations import (
    ATOMS,
    MRCHEM,
    assert_accurate,
    atom,
    make_job,
    mrchem_job,
    quick_among,
    run,
    solve,
    turned,
)
from cusp_engine.refinement import climb, rung


def heat_warnings(result):
    return [text for text in result.warnings if "temperature" in text]


# In these the step between the rungs is small by chance, or some electrons are lifted by the heat.
@pytest.mark.parametrize("name", quick_among(["NF3", "O3", "COF2", "LiO", "NO", "SF"], ["O3"]))
def test_against_mrchem(name):
    job = turned(mrchem_job(name), 5)[0]
    result = solve(job)
    assert_accurate(job, result, MRCHEM[name]["pbe"], 1e-5 * len(job.molecule.species))
    assert not result.warnings


@pytest.mark.slow
def test_a_diffuse_atom_at_reference_accuracy():
    job = turned(mrchem_job("LiC", accuracy="reference"), 37)[0]
    assert_accurate(job, solve(job), MRCHEM["LiC"]["pbe"], 2e-5)


def test_a_temperature_beyond_the_accuracy_is_named_with_its_size():
    cold, hot = (solve(atom("Be", spin="restricted", temperature=t)) for t in (500, 8000))
    (warning,) = heat_warnings(hot)
    size = float(warning.split("up to ")[1].split()[0])
    assert 1 <= size / (hot.energy.total - cold.energy.total) < 1.5
    assert hot.basis.order == cold.basis.order
    assert not heat_warnings(cold)


@pytest.mark.slow
def test_radium_at_tight_accuracy_warns_of_the_temperature():
    result = solve(atom("Ra", accuracy="tight", spin="restricted"))
    assert heat_warnings(result)
    margin = result.energy.error_estimate
    assert result.energy.free - margin < ATOMS["Ra"]["total"] < result.energy.total - 1e-4


@pytest.mark.slow
def test_what_the_iteration_leaves_undone_is_counted(monkeypatch):
    atoms = ase.io.read(Path(__file__).parents[2] / "benchmarks" / "geometries" / "si18.xyz")
    job = make_job(18 * " Si", atoms.positions, units="angstrom", spin="restricted")
    usual = solve(job)
    for module in (climb, rung):
        monkeypatch.setattr(module, "FINAL", module.FINAL / 100)
    finished = run(job)
    assert finished.scf.iterations > usual.scf.iterations
    left = abs(usual.energy.free - finished.energy.free)
    # The finished one's step between the rungs is larger by what was left, and counts in part.
    assert usual.energy.error_estimate > finished.energy.error_estimate + left / 2
