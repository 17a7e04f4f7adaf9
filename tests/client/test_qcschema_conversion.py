"""QCSchema in and out, with qcelemental as the judge."""

import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_answers import MOLECULE, RESULT
from qcelemental.models import v1, v2

from cusp_schema.job import Job
from cusp_schema.qcschema import (
    QCSchemaError,
    atomic_result,
    failed_operation,
    job_from_atomic_input,
)
from cusp_schema.readers import read_bytes
from cusp_schema.result import Result

MODELS = {1: v1, 2: v2}
GEOMETRY = np.ravel(MOLECULE["positions"]).tolist()
PLAIN = {
    "molecule": {"symbols": ["O", "H", "H"], "geometry": GEOMETRY},
    "driver": "energy",
    "model": {"method": "lda"},
}


def atomic_input(version, driver="energy", **molecule):
    model = v2.AtomicInput(
        id="17",
        molecule=v2.Molecule(symbols=["O", "H", "H"], geometry=GEOMETRY, **molecule),
        specification={
            "driver": driver,
            "model": {"method": "SVWN5"},
            "keywords": {"accuracy": "tight", "numerics": {"order": 5}},
            "extras": {"sample": 7},
        },
    )
    return json.loads(model.model_dump_json() if version == 2 else model.convert_v(1).json())


@pytest.mark.parametrize("version", [1, 2])
def test_input_becomes_a_job(version):
    document = atomic_input(version, "gradient", molecular_charge=1, molecular_multiplicity=4)
    job = job_from_atomic_input(document)
    assert (job.functional, job.task, job.accuracy) == ("lda-vwn", "forces", "tight")
    assert (job.numerics.order, job.molecule.charge, job.multiplicity) == (5, 1, 4)
    assert np.allclose(job.molecule.positions_bohr, MOLECULE["positions"], rtol=0, atol=1e-12)


@pytest.mark.parametrize("driver", ["energy", "gradient", "properties"])
@pytest.mark.parametrize("version_out", [None, 1, 2])
@pytest.mark.parametrize("version_in", [1, 2])
def test_result_is_valid_and_echoes_its_input(version_in, version_out, driver):
    document = atomic_input(version_in, driver, connectivity=[(0, 1, 1), (0, 2, 1)])
    job, untouched = job_from_atomic_input(document), copy.deepcopy(document)
    answer = json.loads(json.dumps(atomic_result(job, Result(**RESULT), document, version_out)))
    result = MODELS[version_out or version_in].AtomicResult(**answer).convert_v(2)
    assert document == untouched
    assert result.success and answer["id"] == "17"
    assert result.input_data.specification.model.method == "SVWN5"
    assert (
        result.molecule.get_hash()
        == v2.Molecule(**PLAIN["molecule"], connectivity=[(0, 1, 1), (0, 2, 1)]).get_hash()
    )
    assert result.properties.return_energy == -75.5
    assert result.properties.scf_one_electron_energy == 75 - 198
    assert result.properties.nuclear_repulsion_energy == 9
    assert answer["extras"]["cusp"]["energy"]["free"] == -75.625
    if driver == "energy":
        assert result.return_result == -75.5
    elif driver == "gradient":
        assert np.array_equal(result.return_result, -np.array(RESULT["forces"]))
    else:
        assert np.array_equal(result.return_result["scf_dipole_moment"], [0, 0, -0.73])


@pytest.mark.parametrize("version", [1, 2])
def test_any_job_has_a_result_whose_input_gives_the_job_again(version):
    job = Job(molecule=MOLECULE | {"charge": 1, "multiplicity": 2}, accuracy=3e-4, task="forces")
    result = MODELS[version].AtomicResult(**atomic_result(job, Result(**RESULT), version=version))
    assert (result.properties.calcinfo_nalpha, result.properties.calcinfo_nbeta) == (5, 4)
    echoed = json.loads(result.convert_v(2).input_data.model_dump_json())
    assert job_from_atomic_input(echoed).model_copy(update={"name": None}) == job


@pytest.mark.parametrize("version", [1, 2])
def test_failure_is_valid(version):
    failure = MODELS[version].FailedOperation(**failed_operation("no luck", atomic_input(version)))
    assert not failure.success and failure.error.error_message == "no luck"


def test_charge_and_spin_follow_the_fragments_as_in_qcelemental():
    molecule = {
        "symbols": ["Li", "N"],
        "geometry": [[0, 0, 0], [0, 0, 9]],
        "fragments": [[0], [1]],
        "fragment_charges": [0, 1],
        "fragment_multiplicities": [2, 3],
    }
    ours, theirs = job_from_atomic_input(PLAIN | {"molecule": molecule}), v2.Molecule(**molecule)
    assert ours.molecule.charge == theirs.molecular_charge == 1
    assert ours.multiplicity == theirs.molecular_multiplicity == 4


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"driver": "hessian"}, "driver", "'energy', 'gradient'"),
        ({"model": {"method": "b3lyp"}}, "model.method", "needs exact exchange"),
        ({"model": {"method": "svwn"}}, "model.method", "svwn5"),
        ({"model": {"method": "pbe", "basis": "cc-pvdz"}}, "model.basis", "basis-set limit"),
        ({"keywords": {"functional": "pbe"}}, "keywords.functional", "remove it"),
        ({"keywords": {"acuracy": "tight"}}, "keywords", "did you mean 'accuracy'"),
        ({"keywords": {"temperature": 0}}, "keywords.temperature", "greater than"),
        ({"keyword": {}}, "", "did you mean 'keywords'"),
        ({"real": [True, True, False]}, "molecule.real", "ghost"),
        ({"molecular_charge": 0.5}, "molecule.molecular_charge", "integer"),
        ({"molecular_multiplicity": 2}, "molecule", "does not fit 10 electrons"),
        ({"geometry": GEOMETRY[:8]}, "molecule.geometry", "8 numbers for 3 atoms"),
        ({"symbols": ["O", "H", "Xx"]}, "molecule.symbols[2]", "unknown element"),
        ({"units": "angstrom"}, "molecule.units", "always in bohr"),
    ],
)
def test_refusal_names_the_field_and_the_cause(change, field, cause):
    if field.startswith("molecule"):
        change = {"molecule": PLAIN["molecule"] | change}
    with pytest.raises(QCSchemaError) as refusal:
        job_from_atomic_input(PLAIN | change)
    assert refusal.value.field == field and cause in refusal.value.message


@pytest.mark.parametrize("document", [PLAIN, PLAIN["molecule"], atomic_input(2)])
def test_reader_takes_qcschema_files(document):
    (molecule,) = read_bytes(json.dumps(document).encode(), "water.json").molecules
    assert molecule.units == "bohr" and np.allclose(molecule.positions, MOLECULE["positions"])


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=4,
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([atomic_input(1), atomic_input(2)]), st.data(), ANY_JSON)
def test_any_value_anywhere_gives_a_job_or_a_refusal(document, data, value):
    root = holder = {"document": copy.deepcopy(document)}
    key = "document"
    while isinstance(holder[key], dict) and holder[key] and data.draw(st.integers(0, 5)):
        holder = holder[key]
        key = data.draw(st.sampled_from(sorted(holder)))
    holder[key] = value
    try:
        job = job_from_atomic_input(root["document"])
    except QCSchemaError as refusal:
        assert refusal.message
    else:
        assert atomic_result(job, Result(**RESULT), root["document"])["return_result"] == -75.5
