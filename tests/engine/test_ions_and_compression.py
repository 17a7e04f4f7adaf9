"""Highly charged ions and compressed atoms, against solvers in one and two dimensions."""

import itertools

import numpy as np
import pytest

from calculations import (
    MOLECULES,
    atom,
    diatomic,
    make_job,
    placed,
    positions_of,
    reference_job,
    run,
    slow,
    solve,
    turned,
)
from cusp_engine.atoms.free_atom import solve_atom
from cusp_engine.atoms.ion_shells import ion_configuration
from cusp_engine.atoms.ionisation import shared_charge
from cusp_engine.parallel.team import Team
from cusp_engine.refinement.extremes import past_limits
from cusp_engine.refinement.system import System
from cusp_engine.run import checkpoint as checkpoints
from cusp_engine.run.calculation import WarmStart
from cusp_engine.support.errors import StoppedError
from cusp_engine.xc import Functional
from cusp_host.cost import estimate
from cusp_host.extremes import close_pairs
from cusp_schema.elements import atomic_number
from cusp_schema.molecule import ANGSTROM_PER_BOHR
from processes import Run
from spheroidal import diatomic_energy

HELIUM_PAIR = diatomic("He He", 1.33, charge=2, functional="lda")
HYDRIDE = diatomic("He H", 2.0, charge=2, functional="lda")  # With a bare proton.


def assert_within_estimate(job, energy):
    result = solve(job)
    asked = job.tolerance * len(job.molecule.species)
    assert abs(result.energy.total - energy) <= result.energy.error_estimate <= asked
    assert not any("error estimate may be" in warning for warning in result.warnings)
    return result


def spheroidal(job, stretch=0.0, **resolution):
    distance = np.linalg.norm(np.subtract(*positions_of(job))) + stretch
    charges, electrons = job.molecule.atomic_numbers, job.channel_electrons
    return diatomic_energy(charges, distance, electrons, **resolution)


def test_the_spheroidal_solver_gives_nitrogen():
    case = MOLECULES["n2"]
    energy = spheroidal(reference_job("n2"))
    assert energy == pytest.approx(case["energy"], abs=case["uncertainty"])


@pytest.mark.parametrize(
    ("symbol", "electrons", "shells"),
    [
        ("Fe", 23, [[2, 2, 2], [6, 6], [5]]),  # 4s goes before 3d,
        ("Ti", 20, [[2, 2, 2], [6, 6], [2]]),  # even from an ion with as many electrons as Ca,
        slow("W", 60, [[2, 2, 2, 2], [6, 6, 6], [10, 10], [14]]),  # and 5s and 5p before 4f.
    ],
)
def test_an_ion_fills_its_shells_in_its_own_order(symbol, electrons, shells):
    # Ground configurations of NIST's Atomic Spectra Database.
    found = ion_configuration(atomic_number(symbol), electrons)
    assert [filled for own in found if (filled := [n for n in own if n])] == shells


def test_electrons_stay_where_they_are_bound_most():
    positions = np.array([[0, 0, 0], [0, 0, 3.0]])
    assert shared_charge(np.array([26, 1]), positions, 25) == {1: 1, 26: 24}
    assert shared_charge(np.array([10, 10]), positions, 19) == {10: 9.5}
    assert shared_charge(np.array([20, 2]), 3 * positions, 2) == {2: 0, 20: 2}


@pytest.mark.parametrize(
    ("symbol", "charge", "energy"),
    [("Ar", 16, -311.53506), slow("Fe", 24, -657.84579), slow("Kr", 34, -1270.72628)],
)
def test_helium_like_ions(symbol, charge, energy):
    # From a radial solver that shares no code with the engine.
    result = assert_within_estimate(atom(symbol, charge=charge, functional="lda"), energy)
    assert result.charges == pytest.approx([charge])
    assert result.dipole == pytest.approx(charge * positions_of(atom(symbol))[0], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("symbol", "charge", "settings"),
    [
        ("U", 91, {"functional": "pbe"}),
        ("Fe", 23, {"accuracy": "reference"}),
        ("Fe", 3, {}),
        ("Xe", 26, {}),
        ("O", 4, {"functional": "blyp"}),
        ("Li", 2, {"numerics": {"basis": "classical"}}),
    ],
)
def test_ions_against_the_radial_solver(symbol, charge, settings):
    job, z = atom(symbol, charge=charge, spin="restricted", **settings), atomic_number(symbol)
    shells = ion_configuration(z, z - charge)
    assert_within_estimate(
        job, solve_atom(z, Functional.named(job.functional), None, shells).energy
    )


@pytest.mark.slow
@pytest.mark.parametrize(("symbol", "electrons"), [("Ne", 1), ("Fe", 2)])
def test_ions_with_all_spins_up(symbol, electrons):
    z = atomic_number(symbol)
    job = atom(symbol, charge=z - electrons, multiplicity=electrons + 1, functional="lda")
    assert_within_estimate(job, diatomic_energy([z, 0], 0.5 / z, [electrons, 0], extent=40 / z))


@pytest.mark.parametrize(
    ("species", "distance", "charge", "resolution"),
    [
        ("He H", 2.0, 2, {}),
        ("H H", 0.6, 0, {}),
        slow("N N", 2.0, 10, {"extent": 3.0}),
        slow("Ne Ne", 0.2, 19, {"extent": 2.0}),
        slow("N N", 0.2 / ANGSTROM_PER_BOHR, 0, {}),
        slow("H F", 0.5, 0, {}),
        slow("Li Li", 1.55, 0, {}),
        slow("Ne Ne", 1.55, 0, {}),
    ],
)
def test_pairs_against_the_spheroidal_solver(species, distance, charge, resolution):
    job = diatomic(species, distance, charge=charge, functional="lda")
    if job.multiplicity == 1:
        job = placed(job, positions_of(job), spin="restricted")
    result = assert_within_estimate(job, spheroidal(job, **resolution))
    assert sum(result.charges) == pytest.approx(charge)
    assert 0.3 < estimate(job).dofs / result.basis.dofs < 3


@pytest.mark.slow
def test_two_ions_far_apart_for_their_size_keep_a_spin_each():
    job = diatomic("Ne Ne", 2.0, charge=18, functional="lda", spin="polarized")
    alone = diatomic_energy([10, 0], 0.05, [1, 0], extent=2.0)
    # Each is polarised by the other's field, with about hydrogen's 4.5 / Z^4.
    expected = 2 * alone + 81 / 2.0 - 4.5e-4 * (9 / 2.0**2) ** 2
    assert solve(job).energy.total == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "pair", [HYDRIDE, slow(HELIUM_PAIR), slow(diatomic("He He", 0.7, functional="lda"))]
)
def test_forces_against_the_spheroidal_solver(pair):
    job, rotation = turned(placed(pair, positions_of(pair), task="forces"), seed=3)
    push = (spheroidal(pair, -5e-4) - spheroidal(pair, 5e-4)) / 1e-3
    expected = np.outer([-push, push], rotation[2])
    assert np.array(solve(job).forces) == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_a_field_acts_on_the_dipole_and_the_charge_of_ions():
    job, _ = turned(placed(HYDRIDE, positions_of(HYDRIDE), task="forces"), seed=3)
    field = np.array([0.01, -0.02, 0.005])
    without, within = solve(job), solve(placed(job, positions_of(job), field=field.tolist()))
    dipole = np.mean([without.dipole, within.dipole], axis=0)
    assert within.energy.total - without.energy.total == pytest.approx(-field @ dipole, abs=1e-5)
    assert np.sum(within.forces, axis=0) == pytest.approx(2 * field, abs=1e-3)
    assert without.charges == pytest.approx([1, 1], abs=0.3)


@pytest.mark.parametrize("version", [checkpoints.ENGINE_VERSION, slow("later")])
def test_ions_resume_from_a_checkpoint(version, tmp_path, monkeypatch):
    count, events = itertools.count(1), []
    with pytest.raises(StoppedError):
        run(HYDRIDE, checkpoint=tmp_path / "saved", stop=lambda: next(count) >= 2)
    monkeypatch.setattr(checkpoints, "ENGINE_VERSION", version)
    result = run(HYDRIDE, events, checkpoint=tmp_path / "saved")
    assert any("Resuming" in (event.message or "") for event in events)
    assert result.energy.total == pytest.approx(solve(HYDRIDE).energy.total, abs=2e-5)


@pytest.mark.slow
def test_ions_on_two_ranks(tmp_path):
    job, _ = turned(placed(HYDRIDE, positions_of(HYDRIDE), task="forces"), seed=3)
    result, alone = Run(job, tmp_path / "two", 2).result, solve(job)
    assert result.energy.total == pytest.approx(alone.energy.total, abs=1e-6)
    assert np.array(result.forces) == pytest.approx(np.array(alone.forces), abs=1e-4)
    assert result.charges == pytest.approx(alone.charges, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("species", "charge", "distances"),
    [("H H", 0, (1.1, 1.04, 0.8, 0.79)), ("He He", 2, (1.33, 1.35, 1.45))],
)
def test_warm_starts_follow_a_scan(species, charge, distances):
    warm = WarmStart()
    for distance in distances:
        job = diatomic(species, distance, charge=charge, functional="lda")
        energy = run(job, warm=warm).energy
        assert energy.total == pytest.approx(spheroidal(job), abs=energy.error_estimate)


@pytest.mark.slow
def test_a_compressed_molecule_relaxes_to_its_bond():
    near, far = (
        solve(diatomic("H H", start, functional="lda", task="relax")) for start in (0.5, 1.4)
    )
    assert near.energy.total == pytest.approx(far.energy.total, abs=1e-4)


@pytest.mark.parametrize(
    ("species", "angstrom"),
    [("H H", 0.74), ("N O", 1.06), ("H F", 0.92), ("Cr Cr", 1.68), ("V V", 1.77), ("U O", 1.70)],
)
def test_the_shortest_bonds_are_not_compressed(species, angstrom):
    job = diatomic(species, angstrom, units="angstrom")
    assert not list(close_pairs(job.molecule.atomic_numbers, job.molecule.positions_bohr))


def test_the_sweep_finds_every_close_pair():
    random = np.random.default_rng(0)
    charges, points = random.integers(1, 93, 60).tolist(), random.uniform(0, 9, (60, 3)).tolist()
    expected = {
        (a, b)
        for a, b in itertools.combinations(range(60), 2)
        if list(close_pairs([charges[a], charges[b]], [points[a], points[b]]))
    }
    assert len(expected) > 50
    assert {tuple(sorted(pair.atoms)) for pair in close_pairs(charges, points)} == expected


def test_a_pair_past_the_limit_is_named():
    def warnings(distance):
        job = make_job("H N N", [[0, 3, 0], [0, 0, 0], [0, 0, distance]], functional="lda")
        return list(past_limits(System.from_job(job, Team())))

    assert not warnings(0.3)
    assert "Atoms 2 (N) and 3 (N) are 0.25 bohr apart" in warnings(0.25)[0]


@pytest.mark.slow
def test_the_papers_cutoffs_on_a_small_ion_get_a_warning():
    result = solve(atom("Li", charge=2, spin="restricted", numerics={"cutoff": "paper"}))
    assert any("paper's cutoffs" in warning for warning in result.warnings)
