"""Relaxed geometries, their trajectory, and the model Hessian that starts the optimiser."""

import ase.build
import ase.io
import numpy as np
import pytest
from ase import Atoms, units

from calculations import diatomic, make_job, placed, positions_of, reference_job, run, turned
from cusp_engine.support.errors import CalculationError
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.model_hessian import _springs, model_hessian
from cusp_engine.tasks.relaxation.optimiser import internal_forces, next_geometry
from force_fields import BORANE, ring, value

# PySCF 2.15, Slater + PZ81, density fitting, in ångström: pc-4, but pc-3 for H2.
BONDS = {"h2": 0.7657, "h2o": 0.9706, "co": 1.1269, "ch4": 1.0972}
WATER_ANGLE = 104.95
CHAIN = np.array([[1.6, 0.9, -0.5], [0, 0, 0], [0.1, -0.2, 2.7], [-0.9, 1.5, 3.3]])


def as_atoms(result):
    return Atoms(result.molecule.species, np.array(result.molecule.positions) * units.Bohr)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BONDS if name != "h2"])
def test_bond_lengths_against_pyscf(name, tmp_path):
    job = reference_job(name, task="relax", accuracy="tight")
    start = 1.03 * positions_of(job)
    start += np.random.default_rng(0).uniform(-0.05, 0.05, start.shape)
    result = run(turned(placed(job, start), seed=0)[0], folder=tmp_path)
    atoms = as_atoms(result)
    assert atoms.get_all_distances()[0, 1:] == pytest.approx(BONDS[name], abs=0.002)
    assert len(result.relaxation.steps) <= 10
    if name == "h2o":
        assert atoms.get_angle(1, 0, 2) == pytest.approx(WATER_ANGLE, abs=0.3)


def test_a_relaxation_with_a_fixed_atom_and_its_trajectory(tmp_path):
    job, events = turned(diatomic("H H", 1.7, task="relax", relax={"fixed": [1]}), seed=0)[0], []
    result = run(job, events, folder=tmp_path)
    steps, frames = result.relaxation.steps, ase.io.read(tmp_path / "trajectory.xyz", ":")
    assert as_atoms(result).get_distance(0, 1) == pytest.approx(BONDS["h2"], abs=0.003)
    assert result.files == ["trajectory.xyz"]
    assert [event.geometry for event in events if event.kind == "geometry"] == steps
    assert steps[-1].positions == result.molecule.positions
    assert steps[-1].largest_force < 1e-3 < steps[0].largest_force
    assert steps[-1].energy < steps[0].energy
    assert 0 < result.energy.error_estimate < 2e-3
    for step, frame in zip(steps, frames, strict=True):
        assert step.positions[1] == tuple(positions_of(job)[1])
        assert frame.positions / units.Bohr == pytest.approx(np.array(step.positions), abs=1e-6)
        assert frame.get_potential_energy() / units.Hartree == pytest.approx(step.energy, abs=1e-6)
        force = np.linalg.norm(frame.get_forces()[0]) * units.Bohr / units.Hartree
        assert force == pytest.approx(step.largest_force, abs=1e-4)


def test_running_out_of_steps_fails_and_keeps_the_last_geometry(tmp_path):
    with pytest.raises(CalculationError, match=r"did not relax in 2 steps.*relax\.max_steps"):
        run(diatomic("H H", 2.4, task="relax", relax={"max_steps": 2}), folder=tmp_path)
    first, last = (f.get_distance(0, 1) for f in ase.io.read(tmp_path / "trajectory.xyz", ":"))
    assert first == pytest.approx(2.4 * units.Bohr)
    assert last < first - 0.05


@pytest.mark.parametrize(
    "job",
    [
        make_job("H", [[1, 2, 3]], task="relax"),
        diatomic("H H", 1.7, task="relax", relax={"fixed": [0, 1]}),
    ],
    ids=["one atom", "all fixed"],
)
def test_what_cannot_move_is_relaxed_at_once(job, tmp_path):
    result = run(job, folder=tmp_path)
    assert len(result.relaxation.steps) == 1
    assert result.molecule.positions == job.molecule.positions_bohr


def test_the_first_step_does_not_throw_a_flat_centre_out_of_its_plane():
    start, free = np.array([[0, 0, 0.05], *ring(3, 2.25, 0)]), Constraints(np.ones(4, bool))
    after = next_geometry([5, 1, 1, 1], free, [(start, BORANE.forces(start))])
    assert abs(after[0, 2] - after[1, 2]) < 0.05
    assert BORANE.energy(after) < BORANE.energy(start)


@pytest.mark.slow
def test_a_rattled_formaldehyde_flattens_and_falls_in_its_first_step(tmp_path):
    start = ase.build.molecule("H2CO")
    start.rattle(0.02, seed=0)  # which bends it by 3.6°
    job = make_job("O C H H", start.positions / units.Bohr, task="relax", relax={"max_steps": 2})
    with pytest.raises(CalculationError, match="did not relax in 2 steps"):
        run(job, folder=tmp_path)
    first, second = ase.io.read(tmp_path / "trajectory.xyz", ":")
    bends = [abs(180 - frame.get_dihedral(2, 0, 1, 3)) for frame in (first, second)]
    assert bends[1] < bends[0] / 2
    assert second.get_potential_energy() < first.get_potential_energy()


def test_each_spring_has_the_slope_of_its_stretch_bend_or_torsion():
    springs = list(_springs(CHAIN, np.abs(np.subtract.outer(range(4), range(4))) == 1))
    assert sorted(len(chain) for _, chain, _ in springs) == [2, 2, 2, 3, 3, 4]
    for _, chain, slopes in springs:
        steps = 1e-5 * np.eye(12).reshape(12, 4, 3)
        changes = [value(CHAIN + s, chain) - value(CHAIN - s, chain) for s in steps]
        exact = np.reshape(changes, (4, 3))[list(chain)] / 2e-5
        # A spring does not know its sign.
        np.testing.assert_allclose(np.outer(slopes, slopes), np.outer(exact, exact), atol=1e-7)


@pytest.mark.parametrize(
    ("positions", "rigid"), [(CHAIN, 6), (np.outer([-2.2, 0, 2.2], [0.6, 0, 0.8]), 5)]
)
def test_the_model_hessian_is_soft_for_rigid_motions_alone(positions, rigid):
    stiffness = np.linalg.eigvalsh(model_hessian(positions, np.full(len(positions), 1.3)))
    assert stiffness[0] > 0
    assert np.sum(stiffness < stiffness[0] + 1e-9) == rigid


@pytest.mark.parametrize("seed", range(4))
def test_the_free_end_of_a_straight_molecule_keeps_its_whole_force(seed):
    start, axis, force = np.random.default_rng(seed).normal(size=(3, 3))
    positions, free = start + np.outer([0, 2.1, 4.3], axis), np.array([False, False, True])
    forces = np.outer(free, force)
    np.testing.assert_allclose(
        internal_forces(positions, forces, Constraints(free)), forces, atol=1e-12
    )


def test_internal_forces_lose_a_push_and_a_twist_and_nothing_else():
    stretch = np.outer([1, -1, 0, 0], CHAIN[0] - CHAIN[1])
    forces = stretch + np.cross([0.3, -0.1, 0.2], CHAIN) + np.array([0.1, 0.2, -0.4])
    np.testing.assert_allclose(
        internal_forces(CHAIN, forces, Constraints(np.ones(4, bool))), stretch, atol=1e-12
    )
    free = np.array([True, False, False, False])
    np.testing.assert_allclose(
        internal_forces(CHAIN, forces, Constraints(free)), forces * free[:, None]
    )
