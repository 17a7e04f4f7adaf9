"""A job that starts from the last one's ground state ends where a cold one does."""

import numpy as np
import pytest

from calculations import diatomic, placed, positions_of, reference_job, run, solve
from cusp_engine.run.calculation import WarmStart

JOB = reference_job("h2o", task="forces")


def shifted(distance, **settings):
    positions = positions_of(JOB)
    positions[1] += distance * np.array([0.6, 0.0, 0.8])
    return placed(JOB, positions, **settings)


@pytest.fixture
def warm():
    run(JOB, warm=(holder := WarmStart()))
    return holder


@pytest.mark.parametrize(("distance", "orders"), [(0.02, 1), (0.2, 2)])
def test_a_step_gives_the_cold_result_in_fewer_iterations(distance, orders, warm):
    job = shifted(distance)
    result, cold = run(job, warm=warm), solve(job)
    assert len({step.order for step in result.scf.history}) == orders
    assert result.scf.history[0].residual < cold.scf.history[0].residual / 3
    assert result.scf.iterations < cold.scf.iterations
    assert result.molecule == cold.molecule
    assert result.energy.total == pytest.approx(cold.energy.total, abs=cold.energy.error_estimate)
    assert result.energy.error_estimate == pytest.approx(cold.energy.error_estimate, rel=0.3)
    assert np.array(result.forces) == pytest.approx(np.array(cold.forces), abs=1e-3)


@pytest.mark.slow
def test_a_radical_gains_as_much():
    options = {"multiplicity": 3, "functional": "pbe", "task": "forces"}
    holder, jobs = WarmStart(), [diatomic("N H", length, **options) for length in (2.1, 2.06)]
    cold, result = (run(job, warm=holder) for job in jobs)
    assert result.scf.iterations < 0.7 * cold.scf.iterations
    assert np.array(result.forces) == pytest.approx(np.array(solve(jobs[1]).forces), abs=1e-3)


def test_small_steps_climb_the_ladder_again_once_they_add_up(warm):
    results = [run(shifted(distance), warm=warm) for distance in (0.06, 0.12)]
    assert [len({step.order for step in r.scf.history}) for r in results] == [1, 2]


@pytest.mark.parametrize(
    "job", [shifted(0.5), shifted(0.0, functional="lda-vwn")], ids=["far", "other-option"]
)
def test_another_job_starts_cold(job, warm):
    assert run(job, warm=warm).energy.total == pytest.approx(solve(job).energy.total, abs=1e-10)
