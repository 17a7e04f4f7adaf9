"""A polarised job ends in the lowest state, and any other says when there is a lower one.

Energies without another source are PySCF 2.15's, unrestricted in large bases, and so upper bounds.
"""

import itertools

import numpy as np
import pytest

from calculations import (
    MRCHEM,
    assert_accurate,
    atom,
    diatomic,
    make_job,
    mrchem_job,
    placed,
    positions_of,
    quick_among,
    reference_job,
    run,
    slow,
    solve,
    turned,
)
from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.refinement.climb import Beginning, Refinement
from cusp_engine.refinement.system import System
from cusp_engine.support.errors import StoppedError
from cusp_engine.support.timing import Stopwatch
from cusp_schema.job import Job
from processes import Run

APART = diatomic("H H", 3.0, units="angstrom", functional="pbe", spin="polarized")
FE2O2 = [[1.22, 0.0, 0.0], [-1.22, 0.0, 0.0], [0.0, 1.35, 0.0], [0.0, -1.35, 0.0]]


def changed(job, **fields):
    document = job.model_dump(mode="json")
    document["molecule"] |= fields
    return Job.model_validate(document)


def notes(job):
    events = []
    run(job, events)
    return " ".join(event.message for event in events if event.kind == "note")


@pytest.mark.parametrize("name", quick_among(["OH", "ClO", "CF", "NaO", "Si2"], ["OH"]))
def test_a_radical_puts_its_hole_in_one_orbital(name):
    job = mrchem_job(name)
    result = solve(job)
    assert_accurate(job, result, MRCHEM[name]["pbe"], 2e-5)
    spin = (job.multiplicity - 1) / 2
    assert result.spin_squared == pytest.approx(spin * (spin + 1), abs=0.02)
    assert sum(result.magnetic_moments) == pytest.approx(2 * spin)


def test_an_open_shell_atom_is_not_spherical():
    job = atom("O", multiplicity=3, functional="pbe")
    assert_accurate(job, solve(job), -75.01499, 2e-5)


def test_a_stretched_bond_breaks_the_symmetry_of_the_spins():
    result = solve(APART)
    assert -1.00037 - 1e-3 < result.energy.total < -1.00037 + result.energy.error_estimate
    assert result.spin_squared == pytest.approx(0.99, abs=0.01)
    assert sorted(result.magnetic_moments) == pytest.approx([-0.97, 0.97], abs=0.03)
    assert not result.warnings


@pytest.mark.slow
def test_so_does_a_triple_bond_whose_frontier_orbitals_alone_would_not():
    equal, free = (
        solve(diatomic("N N", 1.7, units="angstrom", functional="pbe", spin=spin))
        for spin in ("restricted", "polarized")
    )
    assert free.energy.total < equal.energy.total - 2e-3
    assert np.abs(free.magnetic_moments).min() > 1


def test_moments_set_the_start():
    for sign in (1, -1):
        job = changed(APART.model_copy(update={"spin": "auto"}), magnetic_moments=[sign, -sign])
        assert solve(job).magnetic_moments == pytest.approx([0.97 * sign, -0.97 * sign], abs=0.03)


def test_a_closed_shell_stays_closed_and_gets_no_trial():
    job = reference_job("h2o")
    free = solve(job.model_copy(update={"spin": "polarized"}))
    assert free.energy.total == pytest.approx(solve(job).energy.total, abs=5e-5)
    assert free.spin_squared == pytest.approx(0, abs=1e-3)
    assert "Trying" not in notes(job)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["LiH", "NaF", "LiOH"])
def test_an_ionic_bond_gets_no_trial(name):
    assert "Trying" not in notes(mrchem_job(name))


@pytest.mark.parametrize(
    ("job", "cure"),
    [
        (APART.model_copy(update={"spin": "auto"}), "spin 'polarized'"),
        (diatomic("O O", 2.28, functional="pbe"), "multiplicity 3"),
        slow(atom("N", functional="pbe"), "multiplicity 4"),
    ],
    ids=["H2", "O2", "N"],
)
def test_a_default_spin_is_kept_and_a_lower_state_named(job, cure):
    result, lowest = solve(job), solve(changed(job, multiplicity="auto"))
    (warning,) = [text for text in result.warnings if "not the ground state" in text]
    assert cure in warning
    gain = float(warning.split("lies ")[1].split()[0]) / 1e3
    assert gain == pytest.approx(result.energy.free - lowest.energy.free, abs=2e-3)
    assert result.molecule.multiplicity == job.multiplicity
    assert not lowest.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("symbol", "multiplicity"), [("C", 3), ("Be", 1), ("Cr", 7), ("Fe", 5)])
def test_auto_finds_an_atoms_multiplicity(symbol, multiplicity):
    result = solve(atom(symbol, multiplicity="auto", functional="pbe"))
    assert result.molecule.multiplicity == multiplicity


@pytest.mark.parametrize("steps", [slow(2), 7, slow(12)])
def test_the_search_survives_a_checkpoint(steps, tmp_path):
    job, count = (
        changed(diatomic("O O", 2.28, functional="pbe"), multiplicity="auto"),
        itertools.count(1),
    )
    with pytest.raises(StoppedError):
        run(job, checkpoint=tmp_path / "checkpoint", stop=lambda: next(count) >= steps)
    result = run(job, checkpoint=tmp_path / "checkpoint")
    assert result.molecule.multiplicity == 3
    assert result.energy.total == pytest.approx(solve(job).energy.total, abs=1e-4)


@pytest.mark.slow
def test_a_relaxation_warns_when_its_spin_is_no_longer_the_lowest(tmp_path):
    # Nearly straight, silylene is a triplet. At the triplet's own angle the singlet lies lower.
    bent = [[0, 0, 0], [0, 1.45, 0.3], [0, -1.45, 0.3]]
    options = {"units": "angstrom", "functional": "pbe", "task": "relax"}
    job, seen = make_job("Si H H", bent, multiplicity="auto", **options), []
    whole = run(job, seen, folder=tmp_path)
    trials, events = sum("Trying" in (event.message or "") for event in seen), []

    def in_the_last_trial():
        return sum("Trying" in (event.message or "") for event in events) == trials

    with pytest.raises(StoppedError):
        run(
            job, events, folder=tmp_path, checkpoint=tmp_path / "checkpoint", stop=in_the_last_trial
        )
    for result in (whole, run(job, folder=tmp_path, checkpoint=tmp_path / "checkpoint")):
        assert result.molecule.multiplicity == 3
        assert any("lower-spin" in text for text in result.warnings)


def test_opposed_moments_survive_a_move_onto_other_cells():
    job = changed(APART, magnetic_moments=[1, -1])
    beginning = Beginning(System.from_job(job, Team()))
    refinement = Refinement(beginning, Journal(Team(), Stopwatch(), id), lambda *_: None)
    refinement.solve()
    cells = refinement.ground_state().basis.mesh.edges
    refinement.move(1.5 * positions_of(job))
    assert refinement.solve().energy == pytest.approx(2 * -0.49999, abs=1e-3)  # two PBE atoms
    assert refinement.ground_state().basis.mesh.edges is not cells


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [mrchem_job("OH"), diatomic("Fe O", 3.05, multiplicity=5, functional="pbe")],
    ids=["OH", "FeO"],
)
def test_frame_order_and_ranks_do_not_matter(job, tmp_path):
    expected = solve(job).energy.free
    other = turned(job, 3)[0]
    backwards = changed(
        placed(other, positions_of(other)[::-1]), species=job.molecule.species[::-1]
    )
    assert solve(backwards).energy.free == pytest.approx(expected, abs=2e-4)
    assert Run(job, tmp_path / "run", ranks=2).result.energy.free == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.slow
def test_two_irons_couple_antiferromagnetically():
    options = {"units": "angstrom", "functional": "pbe", "spin": "polarized"}
    low, high = (solve(make_job("Fe Fe O O", FE2O2, multiplicity=m, **options)) for m in (1, 9))
    # In def2-TZVP, PySCF has -2677.3823, and a state of multiplicity 9 that lies 0.030 higher. That
    # basis lacks 0.047 in FeO.
    assert low.energy.total == pytest.approx(-2677.3823 - 2 * 0.047, abs=0.005)
    assert 0.01 < high.energy.total - low.energy.total < 0.035
    assert sorted(low.magnetic_moments[:2]) == pytest.approx([-3.2, 3.2], abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize(("symbol", "multiplicity"), [("Co", 4), ("Ce", 3), ("Gd", 9)])
def test_open_d_and_f_shells_converge(symbol, multiplicity):
    result = solve(atom(symbol, multiplicity=multiplicity, functional="pbe"))
    assert 0 < result.energy.error_estimate <= 1e-3
    assert result.magnetic_moments == pytest.approx([multiplicity - 1])
