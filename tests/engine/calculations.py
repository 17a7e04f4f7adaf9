"""Reference figures, jobs, and the engine run inside the test's own process."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.run.calculation import calculate
from cusp_engine.support.timing import Stopwatch
from cusp_schema.job import Job

ATOMS, MOLECULES, MRCHEM = (
    json.loads((Path(__file__).parent / "references" / name).read_text())["cases"]
    for name in ("atoms.json", "molecules.json", "mrchem.json")
)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def quick_among(cases, quick):
    """Parameters of which all but the `quick` ones are marked slow."""
    return [case if case in quick else slow(case) for case in cases]


def make_job(species, positions, *, units="bohr", charge=0, multiplicity=None, **settings):
    molecule = {"species": species.split(), "positions": np.asarray(positions, float).tolist()}
    molecule |= {"units": units, "charge": charge, "multiplicity": multiplicity}
    return Job.model_validate({"molecule": molecule} | settings)


def atom(symbol, **settings):
    return make_job(symbol, [[0.31, -0.47, 0.83]], **{"functional": "lda-vwn"} | settings)


def diatomic(species, length, **settings):
    return make_job(species, [[0, 0, 0], [0, 0, length]], **settings)


def reference_job(name, /, **settings):
    return Job.model_validate(MOLECULES[name]["job"] | settings)


def mrchem_job(name, /, **settings):
    case = MRCHEM[name]
    state = {"multiplicity": case["multiplicity"], "functional": "pbe"}
    return make_job(case["species"], case["positions"], **state | settings)


def positions_of(job):
    return np.array(job.molecule.positions_bohr)


def placed(job, positions, **settings):
    """The job with its atoms at other positions, in bohr."""
    document = job.model_dump(mode="json") | settings
    document["molecule"] |= {"positions": np.asarray(positions).tolist(), "units": "bohr"}
    return Job.model_validate(document)


def turned(job, seed):
    """The job turned and shifted at random, and the rotation: vectors become v @ rotation."""
    random = np.random.default_rng(seed)
    rotation = Rotation.from_quat(random.normal(size=4)).as_matrix()
    return placed(job, positions_of(job) @ rotation + random.uniform(-5, 5, 3)), rotation


def run(job, events=None, **options):
    """The result; progress is appended to `events`, and `options` are those of `calculate`."""
    listener = ([] if events is None else events).append
    return calculate(job, Journal(Team(), Stopwatch(), listener), **options)


def solve(job):
    """The result of a job that writes no file, computed once for all tests."""
    return _solve(job.model_dump_json())


@functools.cache
def _solve(document):
    return run(Job.model_validate_json(document))


def occupied(result):
    """For each channel, the levels that hold electrons."""
    pairs = zip(result.eigenvalues, result.occupations, strict=True)
    return [np.array(levels)[np.array(filling) > 1e-3] for levels, filling in pairs]


def assert_accurate(job, result, energy, uncertainty):
    """The true error is within the estimate, and that within the accuracy asked."""
    asked = job.tolerance * len(job.molecule.species)
    error, estimate = result.energy.total - energy, result.energy.error_estimate
    seen = f"error {error:+.2e}, estimate {estimate:.2e}, asked {asked:.1e}"
    assert result.converged
    assert abs(error) <= estimate + uncertainty, seen
    assert 0 < estimate <= asked, seen
    electrons = [sum(filling) for filling in result.occupations]
    assert electrons == pytest.approx(job.channel_electrons, abs=1e-9)


def assert_meets_reference(name, job):
    case = MOLECULES[name]
    assert_accurate(job, solve(job), case["energy"], case["uncertainty"])
