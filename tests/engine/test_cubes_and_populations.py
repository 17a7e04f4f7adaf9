"""Cube files as ASE reads them, Hirshfeld charges and the density of states."""

import numpy as np
import pytest
from ase import units
from ase.io.cube import read_cube

from calculations import atom, diatomic, positions_of, reference_job, run, solve, turned
from cusp_engine.support.errors import CalculationError


class Cube:
    """In atomic units."""

    def __init__(self, path):
        with path.open() as file:
            content = read_cube(file)
        self.values, self.atoms = content["data"], content["atoms"]
        steps = content["spacing"] / units.Bohr
        self.points = np.indices(self.values.shape).transpose(1, 2, 3, 0) @ steps
        self.points += content["origin"] / units.Bohr
        self.volume = np.linalg.det(steps)

    def integral(self, factor=1.0):
        return np.sum(self.values * factor) * self.volume


@pytest.fixture(scope="module")
def water(tmp_path_factory):
    outputs = {"density": True, "orbitals": ["homo", "homo-1", "lumo", 3]}
    job, folder = turned(reference_job("h2o", outputs=outputs), 2)[0], tmp_path_factory.mktemp("w")
    result = run(job, folder=folder)
    assert sorted(result.files) == sorted(path.name for path in folder.iterdir())
    return job, {name.removesuffix(".cube"): Cube(folder / name) for name in result.files}


def test_the_density_lies_on_the_users_atoms(water):
    job, cubes = water
    density, positions = cubes["density"], positions_of(job)
    assert density.atoms.get_chemical_symbols() == ["O", "H", "H"]
    assert density.atoms.positions / units.Bohr == pytest.approx(positions, abs=1e-5)
    assert density.values.min() >= 0
    # The grid cannot resolve the core, so the count is rough.
    assert density.integral() == pytest.approx(10, abs=1)
    distances = np.linalg.norm(density.points[..., None, :] - positions, axis=-1).reshape(-1, 3)
    at_nuclei = density.values.ravel()[distances.argmin(axis=0)]
    assert at_nuclei[0] == density.values.max()
    assert at_nuclei[1:] == pytest.approx(0.33, abs=0.12)


def test_orbitals_are_orthonormal_and_chosen_by_name_or_number(water):
    cubes = water[1]
    homo, below, lumo = (cubes[f"orbital-{name}"] for name in ("homo", "homo-1", "lumo"))
    assert [c.integral(c.values) for c in (homo, below)] == pytest.approx([1, 1], abs=0.01)
    assert 0.8 < lumo.integral(lumo.values) < 1.01
    assert [homo.integral(c.values) for c in (below, lumo)] == pytest.approx([0, 0], abs=0.01)
    assert (cubes["orbital-3"].values == below.values).all()


def test_waters_highest_orbital_is_odd_across_the_users_plane(water):
    job, cubes = water
    homo, (oxygen, *hydrogens) = cubes["orbital-homo"], positions_of(job)
    heights = (homo.points - oxygen) @ np.cross(*(hydrogens - oxygen))
    assert abs(homo.integral(homo.values * np.sign(heights))) < 0.01
    assert abs(np.sign(homo.values * heights)[np.abs(homo.values) > 0.01].mean()) == 1


def test_spin_density_and_a_spin_without_electrons(tmp_path):
    outputs = {"density": True, "spin_density": True, "orbitals": ["homo", "lumo"], "spacing": 0.3}
    result = run(atom("H", outputs=outputs), folder=tmp_path)
    names = ["density", "spin-density", "orbital-homo-up", "orbital-lumo-up", "orbital-lumo-down"]
    assert result.files == [f"{name}.cube" for name in names]
    density, spin, orbital = (Cube(tmp_path / name) for name in result.files[:3])
    assert spin.volume == pytest.approx(0.3**3)
    assert spin.integral() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(spin.values, density.values, atol=1e-9)
    np.testing.assert_allclose(orbital.values**2, density.values, rtol=1e-4, atol=1e-9)


def test_a_folder_that_cannot_be_written_is_named_as_the_cause(tmp_path):
    (tmp_path / "taken").touch()
    job = reference_job("h2-vwn", accuracy=1e-2, outputs={"density": True, "spacing": 1})
    with pytest.raises(CalculationError, match=r"cannot write density\.cube"):
        run(job, folder=tmp_path / "taken")


def test_hirshfeld_charges_against_a_partition_of_pyscfs_density():
    from pyscf import dft, gto
    from pyscf.scf import addons

    def density_of(atoms, points=None):
        molecule = gto.M(atom=atoms, unit="bohr", basis="def2-tzvpd", spin=None, verbose=0)
        method = addons.frac_occ(dft.rks.RKS(molecule, xc="LDA_X,LDA_C_PZ"))
        if len(atoms) == 1:  # spherical and unpolarised
            filling = {"H": [1.0], "O": [2, 2, 4 / 3, 4 / 3, 4 / 3]}[atoms[0][0]]
            method.get_occ = lambda *_: np.pad(filling, (0, molecule.nao - len(filling)))
        method.run()
        values = molecule.eval_gto("GTOval", method.grids.coords if points is None else points)
        return ((values @ method.make_rdm1()) * values).sum(axis=1), method.grids

    job = reference_job("h2o")
    atoms = list(zip(job.molecule.species, positions_of(job), strict=True))
    density, grid = density_of(atoms)
    free = np.array([density_of([each], grid.coords)[0] for each in atoms])
    expected = [8, 1, 1] - free / (free.sum(axis=0) + 1e-300) @ (density * grid.weights)
    assert solve(job).charges == pytest.approx(expected, abs=0.01)


def test_hirshfeld_charges_of_equal_atoms_share_the_ions():
    assert solve(diatomic("H H", 2.0, charge=1)).charges == pytest.approx([0.5, 0.5], abs=1e-3)


@pytest.mark.parametrize(("name", "core"), [("h2o", 1), ("o2", 2)])
def test_the_density_of_states_counts_the_valence_electrons(name, core):
    job = reference_job(name)
    result = solve(job)
    states, capacity = result.density_of_states, 2 // len(job.channel_electrons)
    energies = np.array(states.energies)
    for values, levels, electrons in zip(
        np.array(states.values), result.eigenvalues, job.channel_electrons, strict=True
    ):
        filled = electrons // capacity
        below = energies < (levels[filled - 1] + levels[filled]) / 2
        count = np.trapezoid(values[below], energies[below])
        assert count == pytest.approx(electrons - capacity * core, abs=0.01)
        mean = np.average(energies[below], weights=values[below])
        assert mean == pytest.approx(np.mean(levels[core:filled]), abs=1e-3)
