"""An option either works, or is named in a warning or a refusal."""

from pathlib import Path

import ase.build
import pytest
from ase.constraints import FixAtoms, FixBondLengths, FixCom

from cusp_client import GeometryWarning
from cusp_client.members import Members
from cusp_client.sources import one_job
from cusp_schema.ignored import ignored_options
from cusp_schema.qcschema import atomic_result, job_from_atomic_input
from cusp_schema.result import Result

HYDROGEN = "H 0 0 0; H 0 0 0.74"


@pytest.mark.parametrize(
    ("option", "idle_with", "working_with", "name"),
    [
        ({"max_steps": 5}, {"task": "forces"}, {"task": "relax"}, "relax.max_steps"),
        ({"spacing": 0.5}, {}, {"orbitals": ["homo"]}, "outputs.spacing"),
        ({"cutoff": "paper"}, {"basis": "classical"}, {}, "numerics.cutoff"),
    ],
)
def test_an_option_without_effect_is_named(option, idle_with, working_with, name):
    [warning] = ignored_options(one_job(HYDROGEN, option | idle_with))
    assert warning.startswith(f"{name} has no effect")
    assert ignored_options(one_job(HYDROGEN, option | working_with)) == []
    assert ignored_options(one_job(HYDROGEN, idle_with)) == []


def test_a_relaxation_heeds_ases_constraints_or_says_that_it_does_not():
    water = ase.build.molecule("H2O")
    water.constraints = [FixAtoms([-1]), FixBondLengths([(0, 1)])]
    [member] = Members.from_sources([water], {"task": "relax"}).jobs
    for job in (one_job(water, {"task": "relax"}), member):
        assert (job.relax.fixed, job.relax.hold) == ([2], [[0, 1]])
    assert one_job(water, {"task": "relax", "fixed": []}).relax.fixed == []
    assert one_job(water, {"task": "forces"}).relax.fixed == []
    water.constraints = [FixCom()]
    with pytest.warns(GeometryWarning, match="does not heed this FixCom"):
        one_job(water, {"task": "relax"})


def test_a_wavefunction_that_qcschema_asks_for_is_named_as_missing():
    request = {"molecule": {"symbols": ["He"], "geometry": [0, 0, 0]}, "driver": "energy"}
    request |= {"model": {"method": "pbe"}, "protocols": {"wavefunction": "all"}}
    stored = Path(__file__).parents[1] / "store" / "first_result.json"
    result = Result.model_validate_json(stored.read_text())
    answer = atomic_result(job_from_atomic_input(request), result, request)
    [warning] = answer["extras"]["cusp"]["warnings"]
    assert warning.startswith("protocols.wavefunction has no effect")
