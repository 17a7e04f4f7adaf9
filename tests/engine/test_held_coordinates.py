"""Relaxations that hold a distance, an angle or a dihedral."""

import numpy as np
import pytest
from scipy.optimize import minimize

from calculations import make_job, positions_of, run
from cusp_engine.support.errors import CalculationError, StoppedError
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.optimiser import internal_forces, next_geometry
from cusp_schema.coordinates import measure
from force_fields import AMMONIA, ETHANE, WATER, ethane, ring, value

BENT = np.array([[0, 0, 0], [2.1, 0, 0], [-1.2, 1.1, 0.4]])
PYRAMID = np.array([[0.1, 0, 0.4], *ring(3, 2.0, 0)])
TWISTED = ethane(25) + np.random.default_rng(0).uniform(-0.1, 0.1, (8, 3))
BENT_H3 = [[0, 0, 0], [1.9, 0, 0], [-0.7, 1.3, 0.3]]


def water(degrees):
    angle = np.radians(degrees)
    return np.array([[0, 0, 0], [2.0, 0, 0], [1.7 * np.cos(angle), 1.7 * np.sin(angle), 0]])


def relax(surface, start, **settings):
    job = make_job(surface.species, start, task="relax", relax=settings)
    constraints, positions, history = Constraints.from_job(job), positions_of(job), []
    for _ in range(25):
        forces = internal_forces(positions, surface.forces(positions), constraints)
        history.append((positions, forces))
        if np.abs(forces).max() < 1e-5:
            return [positions for positions, _ in history]
        positions = next_geometry(job.molecule.atomic_numbers, constraints, history)
    pytest.fail("the optimiser did not converge")


@pytest.mark.parametrize(
    ("surface", "start", "hold", "fixed"),
    [
        (WATER, BENT, [[0, 1]], []),
        (WATER, BENT, [[1, 2]], []),
        (WATER, BENT, [[1, 0, 2]], [1]),
        (WATER, BENT, [[0, 1], [0, 2], [1, 0, 2]], []),
        (AMMONIA, PYRAMID, [[1, 0, 2, 3]], []),
        (AMMONIA, PYRAMID, [[0, 3], [1, 0, 3]], [1, 2]),
        (ETHANE, TWISTED, [[2, 0, 1, 5]], []),
        (ETHANE, TWISTED, [[2, 0, 1, 6], [0, 1], [3, 0, 4]], [7]),
    ],
)
def test_the_constrained_minimum_is_that_of_scipys_slsqp(surface, start, hold, fixed):
    path = relax(surface, start, hold=hold, fixed=fixed)
    for positions in path:
        assert [value(positions, c) - value(start, c) for c in hold] == pytest.approx(
            [0] * len(hold), abs=1e-9
        )
        assert (positions[fixed] == start[fixed]).all()

    def excess(flat):
        positions = flat.reshape(-1, 3)
        changes = [measure(positions[c].tolist()) - measure(start[c].tolist()) for c in hold]
        return [*changes, *(positions - start)[fixed].ravel()]

    equations = {"type": "eq", "fun": excess}
    least = minimize(surface.energy, start.ravel(), constraints=equations, tol=1e-11)
    assert surface.energy(path[-1]) == pytest.approx(least.fun, abs=1e-7)


@pytest.mark.parametrize("degrees", [180, 179.9999, 179.7, 179.4, 178, 170, 30])
def test_an_angle_is_held_however_straight(degrees):
    path = relax(WATER, water(degrees), hold=[[1, 0, 2]])
    angles = [measure(positions[[1, 0, 2]].tolist()) for positions in path]
    assert angles == pytest.approx([np.radians(degrees)] * len(path), abs=1e-9)
    assert [value(path[-1], (0, atom)) for atom in (1, 2)] == pytest.approx([1.8] * 2, abs=1e-4)


def test_a_straight_angle_is_held_against_a_sideways_force():
    start = np.array([[0, 0, 0], [2.0, 0, 0], [-1.8, 0, 0], [0.5, 1.5, 1.2]])
    path = relax(AMMONIA, start, hold=[[1, 0, 2]])
    assert min(measure(positions[[1, 0, 2]].tolist()) for positions in path) > np.pi - 1e-9
    assert np.degrees(value(path[-1], (1, 0, 3))) == pytest.approx(90, abs=0.05)


def test_a_dihedral_is_held_where_it_wraps_around():
    start = ethane(60) * [1.05, 0.95, 1]
    for positions in relax(ETHANE, start, hold=[[2, 0, 1, 6]]):
        assert value(positions, (2, 0, 1, 6)) == pytest.approx(np.pi, abs=1e-9)


def test_a_dihedral_whose_atoms_come_into_a_line_fails_with_the_cure():
    job = make_job("N H H H", PYRAMID, task="relax", relax={"hold": [[1, 0, 2, 3]]})
    straightened = np.array([(PYRAMID[1] + PYRAMID[2]) / 2, *PYRAMID[1:]])
    with pytest.raises(CalculationError, match=r"dihedral 1-0-2-3.*hold their angle too"):
        Constraints.from_job(job).forbidden(straightened)


@pytest.mark.slow
def test_the_engine_holds_an_angle_through_a_checkpoint(tmp_path):
    settings = {"task": "relax", "accuracy": 4e-3, "relax": {"hold": [[1, 0, 2]]}}
    job, events = make_job("H H H", BENT_H3, charge=1, **settings), []
    options = {"folder": tmp_path, "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(StoppedError):
        run(job, events, stop=lambda: sum(e.kind == "geometry" for e in events) >= 2, **options)
    result = run(job, **options)
    steps = result.relaxation.steps
    assert steps[:2] == [event.geometry for event in events if event.geometry]
    for step in steps:
        assert value(step.positions, (1, 0, 2)) == pytest.approx(value(BENT_H3, (1, 0, 2)), 1e-9)
    last = np.array(result.molecule.positions)
    assert value(last, (0, 1)) == pytest.approx(value(last, (0, 2)), abs=0.04)
    # The angle wants to close to 60°, and that force does not count.
    assert np.linalg.norm(result.forces, axis=1).max() > 5 * steps[-1].largest_force
