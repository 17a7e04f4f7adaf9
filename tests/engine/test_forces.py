"""Analytic forces, against other codes' and against differences of the free energy."""

import numpy as np
import pytest

from calculations import (
    MOLECULES,
    diatomic,
    make_job,
    placed,
    positions_of,
    reference_job,
    slow,
    solve,
    turned,
)

LARGEST_ERROR = {"standard": 1e-3, "tight": 2e-4}  # in a component, hartree/bohr
ACCURACIES = ["standard", slow("tight")]


def balanced_forces(job):
    """The job's forces, once their sum and torque are seen to vanish."""
    forces, positions = np.array(solve(job).forces), positions_of(job)
    torque = np.cross(positions - positions.mean(axis=0), forces).sum(axis=0)
    assert np.abs([forces.sum(axis=0), torque]).max() < LARGEST_ERROR[job.accuracy]
    return forces


@pytest.mark.parametrize("accuracy", ACCURACIES)
@pytest.mark.parametrize("name", ["h2o", slow("co"), slow("co-pbe")])
def test_against_pyscf(name, accuracy):
    job, rotation = turned(reference_job(name, task="forces", accuracy=accuracy), seed=1)
    expected = np.array(MOLECULES[name]["pyscf"]["forces"]) @ rotation
    assert balanced_forces(job) == pytest.approx(expected, abs=LARGEST_ERROR[accuracy])


@pytest.mark.parametrize("accuracy", ACCURACIES)
def test_against_mrchem(accuracy):
    job = reference_job("hf-vwn", task="forces", accuracy=accuracy)
    bond = np.diff(positions_of(job), axis=0)[0]
    pull = MOLECULES["hf-vwn"]["dE_dR_hartree_per_bohr"] * bond / np.linalg.norm(bond)
    assert balanced_forces(job) == pytest.approx(
        np.array([pull, -pull]), abs=LARGEST_ERROR[accuracy]
    )


BENT = [[0, 0, 0], [0.1, 1.55, 1.05], [-0.05, -1.35, 1.15]]
DIFFERENCED = {
    "cation": diatomic("He H", 1.7, charge=1, functional="lda-pw92"),
    "lda": make_job("O H H", BENT),
    "pbe-open-shell": diatomic("N H", 2.1, multiplicity=3, functional="pbe"),
    "heavy": diatomic("Br H", 2.9),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DIFFERENCED)
def test_against_differences_of_the_free_energy(name):
    job = turned(DIFFERENCED[name], seed=len(name))[0]
    # The energies are good to about 1e-5 hartree each, so this step keeps the slope within 2e-4.
    positions, step = positions_of(job), 0.06
    direction = np.random.default_rng(len(name)).normal(size=positions.shape)
    if len(positions) == 2:  # Any other motion of a diatomic changes nothing.
        direction = positions.copy()
    direction -= direction.mean(axis=0)
    direction /= np.linalg.norm(direction)
    jobs = [
        placed(job, positions + sign * step * direction, task="forces", accuracy="tight")
        for sign in (-1, 0, 1)
    ]
    slope = (solve(jobs[2]).energy.free - solve(jobs[0]).energy.free) / (2 * step)
    # A step that drowns the energy's noise needs Simpson's rule for the mean force along it.
    mean = np.average([balanced_forces(each) for each in jobs], axis=0, weights=[1, 4, 1])
    assert abs(slope) > 5e-3
    assert -np.vdot(mean, direction) == pytest.approx(slope, abs=LARGEST_ERROR["tight"])


def test_an_energy_job_has_no_forces():
    assert solve(reference_job("h2-vwn")).forces is None
