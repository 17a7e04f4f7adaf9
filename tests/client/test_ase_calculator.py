"""The ASE calculator."""

import json

import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.calculator import InputError
from ase.calculators.fd import calculate_numerical_forces
from known_molecules import HELIUM_VWN
from made_up_answers import DETAIL, RESULT, STATUS

from cusp_client import ResultWarning, compute, resident
from cusp_client.calculator import Cusp

FORCE_ACCURACY = 1e-3 * units.Hartree / units.Bohr  # At standard; see docs/accuracy.md.


@pytest.mark.parametrize("place", ["here", "server"])
def test_energy_and_dipole_in_ase_units(place, request):
    server = request.getfixturevalue("client") if place == "server" else None
    atoms = Atoms("He", [[1, 2, 3]], calculator=Cusp(server, functional="lda-vwn"))
    assert atoms.get_potential_energy() / units.Hartree == pytest.approx(HELIUM_VWN, abs=1e-3)
    neutral = atoms.calc.result
    assert atoms.get_potential_energy(force_consistent=True) == neutral.energy.free * units.Hartree
    assert list(atoms.get_magnetic_moments()) == [0]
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


@pytest.mark.parametrize("place", ["here", "server"])
def test_a_results_warnings_reach_the_user(place, request):
    server = request.getfixturevalue("client") if place == "server" else None
    with pytest.warns(ResultWarning, match="unbound"):
        Cusp(server, charge=-1, accuracy=1e-2).get_potential_energy(Atoms("H"))


def stepped(atoms, length=0.01):
    """The result after the last atom has moved."""
    atoms.positions[-1, 2] += length
    atoms.get_forces()
    return atoms.calc.result


def hydrogen(length, **options):
    return Atoms("H2", [[0, 0, 0], [0, 0.1, length]], calculator=Cusp(**options))


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_calculator_starts_from_its_own_last_orbitals(ranks):
    pair = [hydrogen(0.78, ranks=ranks), hydrogen(0.58, ranks=ranks)]
    for atoms in pair:
        atoms.get_forces()
    for atoms in pair:
        warm = stepped(atoms)
        cold = compute(atoms, task="forces", ranks=ranks)
        assert warm.scf.iterations < cold.scf.iterations
        assert cold.scf.history[0].order < warm.scf.history[0].order
        expected = np.array(cold.forces) * units.Hartree / units.Bohr
        assert atoms.get_forces() == pytest.approx(expected, abs=FORCE_ACCURACY)
        assert warm.energy.total == pytest.approx(cold.energy.total, abs=cold.energy.error_estimate)


CHANGES = {
    "far": lambda atoms: atoms.set_distance(0, 1, 0.57, fix=0),
    "option": lambda atoms: atoms.calc.set(functional="pbe"),
    "element": lambda atoms: atoms.set_chemical_symbols(["He", "H"]),
    "crowded-out": lambda _: hydrogen(0.7, accuracy=1e-2).get_forces(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_it_starts_cold_by_itself(change, monkeypatch):
    monkeypatch.setattr(resident, "MOST_SERIES", 1)
    atoms = hydrogen(0.78, accuracy=1e-2)
    atoms.get_forces()
    CHANGES[change](atoms)
    result = stepped(atoms)
    assert result.scf == compute(atoms, task="forces", **atoms.calc.parameters).scf


def test_cube_files_replace_only_the_calculators_own(tmp_path):
    (tmp_path / "density.cube").write_text("older")
    atoms = hydrogen(0.75, accuracy=1e-2, density=True, spacing=1)
    atoms.calc.directory = tmp_path
    with pytest.warns(ResultWarning, match="replace no file"):
        assert stepped(atoms).files == stepped(atoms).files == ["density.2.cube"]
    assert (tmp_path / "density.cube").read_text() == "older"
