"""The ASE calculator."""

import json

import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.calculator import InputError
from ase.calculators.fd import calculate_numerical_forces
from known_molecules import HELIUM_VWN
from made_up_answers import DETAIL, RESULT, STATUS

from cusp_client.calculator import Cusp


@pytest.mark.parametrize("place", ["here", "server"])
def test_energy_and_dipole_in_ase_units(place, request):
    server = request.getfixturevalue("client") if place == "server" else None
    atoms = Atoms("He", [[1, 2, 3]], calculator=Cusp(server, functional="lda-vwn"))
    assert atoms.get_potential_energy() / units.Hartree == pytest.approx(HELIUM_VWN, abs=1e-3)
    neutral = atoms.calc.result
    assert atoms.get_potential_energy(force_consistent=True) == neutral.energy.free * units.Hartree
    assert atoms.calc.result is neutral
    atoms.info["charge"] = 1
    # An ion's dipole about the origin is its charge times its position.
    assert atoms.get_dipole_moment() == pytest.approx([1, 2, 3], abs=1e-2)


def test_forces_are_the_slope_of_the_free_energy(client):
    atoms = Atoms("H2", [[0, 0, 0], [0.2, 0.3, 0.5]], calculator=Cusp(client))
    forces = atoms.get_forces()
    slope = calculate_numerical_forces(atoms, 0.01, [1], [2], force_consistent=True)
    assert forces[1, 2] > 1
    assert forces[1, 2] == pytest.approx(slope[0, 0], abs=2e-3 * units.Hartree / units.Bohr)


def test_one_job_serves_every_property_until_something_changes(scripted):
    finished = f"event: state\ndata: {json.dumps(STATUS | {'state': 'succeeded'})}\n\n"
    job = [(202, DETAIL), (200, finished, {"Content-Type": "text/event-stream"}), (200, RESULT)]
    server = scripted(*job * 3)
    atoms = Atoms(
        "OH2", [[0, 0, 0], [0, 0.76, 0.59], [0, -0.76, 0.59]], calculator=Cusp(server.url)
    )
    assert np.allclose(atoms.get_forces(), np.array(RESULT["forces"]) * 51.422067)
    assert atoms.get_potential_energy() == pytest.approx(-75.5 * 27.211386)
    assert atoms.get_dipole_moment()[2] == pytest.approx(-0.73 * 0.529177)
    atoms.calc.set(accuracy="tight")
    atoms.get_potential_energy()
    atoms.set_initial_magnetic_moments([2, 0, 0])
    atoms.get_potential_energy()
    atoms.get_forces()
    jobs = [json.loads(request.body) for request in server.requests if request.body]
    assert [job["task"] for job in jobs] == ["forces"] * 3
    assert [job.get("accuracy") for job in jobs] == [None, "tight", "tight"]
    assert [job["molecule"].get("multiplicity") for job in jobs] == [None, None, 3]


@pytest.mark.parametrize(
    ("atoms", "options"), [(Atoms("He", pbc=True), {}), (Atoms("He"), {"task": "relax"})]
)
def test_what_cannot_be_computed_raises_ases_error(atoms, options):
    with pytest.raises(InputError):
        Cusp(**options).get_potential_energy(atoms)
