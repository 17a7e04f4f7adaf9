"""A relaxation leaves a saddle that its start's symmetry holds it on, and keeps a minimum."""

import json

import ase.build
import numpy as np
import pytest
from ase import units

from calculations import make_job, run, turned
from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.refinement.climb import Point
from cusp_engine.refinement.system import System
from cusp_engine.support.errors import StoppedError
from cusp_engine.support.timing import Stopwatch
from cusp_engine.tasks.relaxation.constraints import Constraints
from cusp_engine.tasks.relaxation.symmetry import operations, point_group
from cusp_engine.tasks.relaxation.task import Relax
from force_fields import AMMONIA, BORANE, CARBON_DIOXIDE, ETHANE, WATER, ethane, ring, value
from processes import Run

STRAIGHT = np.outer([0, 2.0, -2.0], [0, 0, 1])
FLAT = np.array([[0, 0, 0], *ring(3, 2.1, 0)])
BENT = np.array([[0, 0, 0], [0, 1.5, 1.2], [0, -1.5, 1.2]])
TRIHYDROGEN = make_job("H H H", 0.77 * STRAIGHT, charge=1, task="relax")


class OnSurface:
    """What a relaxation asks of the ladder of bases, answered by a force field."""

    def __init__(self, surface, system, after_call=lambda system: None):
        self.surface, self.system, self.after_call, self.calls = surface, system, after_call, 0

    def probe(self, accuracy=0):
        self.after_call(self.system)
        self.calls += 1
        positions = self.system.positions
        noise = 5e-5 * np.sin(30 * positions)  # as a quadrature's: small, and of no symmetry
        return Point(self.surface.energy(positions), self.surface.forces(positions) + noise)

    solve = probe

    def move(self, positions):
        self.system = self.system.moved(positions)

    def ground_state(self):
        return self.system


def task_for(surface, start, folder, events, **settings):
    job = turned(make_job(surface.species, start, task="relax", relax=settings), seed=1)[0]
    journal = Journal(Team(), Stopwatch(), events.append)
    return Relax(System.from_job(job, journal.team), journal, folder)


@pytest.fixture
def relax(tmp_path):
    def outcome(surface, start, **settings):
        """The last positions, the number of probes, and the warnings."""
        task = task_for(surface, start, tmp_path, events := [], **settings)
        ground, fields, _, warnings = task.run(OnSurface(surface, task.system))
        assert (ground.positions == fields["relaxation"].steps[-1].positions).all()
        return ground.positions, sum("Probing" in event.message for event in events), warnings

    return outcome


@pytest.mark.parametrize(
    ("name", "order"),
    [("H2O", 4), ("NH3", 6), ("CH4", 24), ("C6H6", 24), ("C2H6", 12), ("CH3OH", 2), ("CO2", 16)],
)
def test_the_order_of_the_point_group(name, order):
    atoms = ase.build.molecule(name)
    atoms.rotate(37, (1, 2, 3))
    atoms.rattle(0.003, seed=0)
    assert len(operations(atoms.numbers, atoms.positions / units.Bohr, 0.1)) == order


@pytest.mark.parametrize(
    ("surface", "start", "chain", "degrees", "within"),
    [
        (WATER, STRAIGHT, (1, 0, 2), 104.5, 1),
        (AMMONIA, FLAT, (1, 0, 2), 107, 1),
        (ETHANE, ethane(0), (2, 0, 1, 5), 60, 3),
    ],
)
def test_a_saddle_is_left_for_the_minimum(relax, surface, start, chain, degrees, within):
    end, _, warnings = relax(surface, start)
    assert np.degrees(value(end, chain)) % 120 == pytest.approx(degrees, abs=within)
    assert surface.energy(end) < 5e-5 and not warnings


@pytest.mark.parametrize(
    ("surface", "start", "order", "most_probes"),
    [
        (WATER, BENT, 4, 1),
        (CARBON_DIOXIDE, STRAIGHT, 16, 1),
        (BORANE, FLAT, 12, 2),
        (ETHANE, ethane(60), 12, 2),
    ],
)
def test_a_symmetric_minimum_stays_exactly_symmetric(relax, surface, start, order, most_probes):
    end, probes, _ = relax(surface, start)
    arms, kinds = end - end.mean(axis=0), np.array([ord(s) for s in surface.species.split()])
    group = operations(kinds, end, 0.1)
    assert len(group) == order and 1 <= probes <= most_probes
    distances = np.linalg.norm(arms[:, None] - arms, axis=2)
    for _, images in group:
        assert distances[np.ix_(images, images)] == pytest.approx(distances, abs=1e-6)


@pytest.mark.parametrize(
    ("field", "order"), [([0, 0, 0.01], 4), ([0, 0.01, 0], 2), ([0.01] * 3, 1)]
)
def test_a_field_lowers_the_symmetry(field, order):
    constraints = Constraints.from_job(make_job("O H H", BENT, task="relax", field=field))
    assert len(point_group([8, 1, 1], constraints, BENT, 0.1)) == order


def test_a_molecule_without_symmetry_is_not_probed(relax):
    assert relax(ETHANE, ethane(35), hold=[[2, 0, 1, 5]], fixed=[6, 0, 1, 3])[1] == 0


def test_a_held_coordinate_keeps_its_saddle_and_no_other(relax):
    end, _, warnings = relax(WATER, STRAIGHT, hold=[[1, 0, 2]])
    assert np.cross(end[1] - end[0], end[2] - end[0]) == pytest.approx([0] * 3, abs=1e-8)
    assert not warnings
    end = relax(ETHANE, ethane(0), hold=[[2, 0, 1, 5]])[0]
    assert np.sin(value(end, (2, 0, 1, 5))) == pytest.approx(0, abs=1e-8)
    end = relax(AMMONIA, FLAT, hold=[[0, 1]], fixed=[2])[0]
    assert value(end, (0, 1)) == pytest.approx(2.1, abs=1e-9)
    assert np.degrees(value(end, (1, 0, 3))) == pytest.approx(107, abs=1)


def test_a_saddle_at_the_last_step_is_named(relax):
    [warning] = relax(WATER, 0.9 * STRAIGHT, max_steps=1)[2]
    assert "saddle point" in warning and "relax.max_steps" in warning


def test_resuming_at_any_moment_gives_the_same_steps(tmp_path):
    task, saved = task_for(AMMONIA, FLAT, tmp_path, []), []
    surface = OnSurface(AMMONIA, task.system, lambda at: saved.append(json.dumps(task.save(at))))
    whole = [step.positions for step in task.run(surface).fields["relaxation"].steps]
    for done, state in enumerate(saved):
        again = task_for(AMMONIA, FLAT, tmp_path, [])
        rest = OnSurface(AMMONIA, again.restore(json.loads(state)))
        steps = again.run(rest).fields["relaxation"].steps
        np.testing.assert_allclose([step.positions for step in steps], whole, atol=1e-9)
        assert rest.calls <= len(saved) - done + 1  # a geometry may take two calls


def sides(result):
    return [value(result.molecule.positions, pair) for pair in ((0, 1), (0, 2), (1, 2))]


@pytest.mark.slow
def test_straight_trihydrogen_becomes_a_triangle_on_any_ranks_and_when_stopped(tmp_path):
    one, two = (Run(TRIHYDROGEN, tmp_path / str(ranks), ranks).result for ranks in (1, 2))
    assert sides(one) == pytest.approx([np.mean(sides(one))] * 3, abs=0.02)
    np.testing.assert_allclose(one.molecule.positions, two.molecule.positions, atol=1e-3)

    events, options = [], {"folder": tmp_path, "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(StoppedError):
        run(
            TRIHYDROGEN, events, stop=lambda: any("Probing" in e.message for e in events), **options
        )
    assert sides(run(TRIHYDROGEN, **options)) == pytest.approx(sides(one), abs=0.02)
