"""Molecules against other codes' numbers, with an error bar that holds."""

import numpy as np
import pytest

from calculations import (
    MOLECULES,
    assert_accurate,
    assert_meets_reference,
    diatomic,
    occupied,
    placed,
    positions_of,
    quick_among,
    reference_job,
    slow,
    solve,
    turned,
)

CHEAP = [name for name in MOLECULES if name not in ("benzene", "sih4", "o2-pbe", "co-pbe")]
PAPER_AND_MORE = ["ch4", "co", "h2o", "n2", "lif", "sih4", "benzene"]
WITH_PYSCF = [name for name, case in MOLECULES.items() if "pyscf" in case]


@pytest.mark.parametrize("name", quick_among(MOLECULES, CHEAP))
def test_standard_accuracy(name):
    job = reference_job(name)
    assert_meets_reference(name, job)
    assert solve(job).warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", MOLECULES)
@pytest.mark.parametrize("accuracy", ["tight", "reference"])
def test_finer_accuracies(name, accuracy):
    assert_meets_reference(name, reference_job(name, accuracy=accuracy))


@pytest.mark.parametrize("accuracy", [1e-2, 3e-3, slow(3e-4), slow(3e-5)])
def test_accuracy_as_a_number(accuracy):
    assert_meets_reference("h2o", reference_job("h2o", accuracy=accuracy))


@pytest.mark.slow
def test_the_estimate_is_not_far_too_cautious():
    ratios = []
    for name, case in MOLECULES.items():
        for accuracy in ("standard", "tight", "reference"):
            energy = solve(reference_job(name, accuracy=accuracy)).energy
            if (error := abs(energy.total - case["energy"])) > 2 * case["uncertainty"]:
                ratios.append(energy.error_estimate / error)
    assert len(ratios) >= 10
    assert np.median(ratios) <= 5


@pytest.mark.parametrize("name", quick_among(PAPER_AND_MORE, ["co"]))
@pytest.mark.parametrize("solver", ["chebyshev", "preconditioned"])
def test_any_frame_and_either_eigensolver(name, solver):
    job = reference_job(name, numerics={"eigensolver": solver})
    job = turned(job, seed=[PAPER_AND_MORE.index(name), len(solver)])[0]
    assert_meets_reference(name, job)
    basis = solve(job).basis
    assert basis.eigensolver == solver
    assert (basis.filter_degree is not None) == (solver == "chebyshev")


@pytest.mark.parametrize("name", quick_among(WITH_PYSCF, CHEAP))
def test_dipole_and_highest_level_against_pyscf(name):
    result, theirs = solve(reference_job(name)), MOLECULES[name]["pyscf"]
    assert result.dipole == pytest.approx(theirs["dipole"], abs=0.01)
    if "homo" in theirs:
        assert occupied(result)[0][-1] == pytest.approx(theirs["homo"], abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hf-vwn", "h2o-pbe"])
def test_dipole_against_mrchem(name):
    dipole = solve(reference_job(name, accuracy="reference")).dipole
    assert np.linalg.norm(dipole) == pytest.approx(MOLECULES[name]["dipole_au"], abs=5e-4)


@pytest.mark.slow
def test_levels_gap_and_components_against_pyscf():
    from pyscf import dft, gto

    job = reference_job("h2o", accuracy="tight")
    atoms = list(zip(job.molecule.species, positions_of(job), strict=True))
    molecule = gto.M(atom=atoms, unit="bohr", basis="unc-aug-pc-3", verbose=0)
    theirs = dft.RKS(molecule, xc="LDA_X,LDA_C_PZ").density_fit().run()
    result, density = solve(job), theirs.make_rdm1()
    assert result.eigenvalues[0][:5] == pytest.approx(theirs.mo_energy[:5], abs=5e-4)
    assert result.gap == pytest.approx(theirs.mo_energy[5] - theirs.mo_energy[4], abs=2e-3)
    expected = {
        "kinetic": np.vdot(density, molecule.intor("int1e_kin")),
        "electron_nuclear": np.vdot(density, molecule.intor("int1e_nuc")),
        "hartree": theirs.scf_summary["coul"],
        "xc": theirs.scf_summary["exc"],
        "nuclear_repulsion": molecule.energy_nuc(),
        "dispersion": 0,
        "field": 0,
    }
    assert result.energy.components.model_dump() == pytest.approx(expected, abs=0.01)


def test_the_parts_of_a_result_agree():
    result = solve(reference_job("co"))
    energy, levels = result.energy, result.eigenvalues[0]
    assert sum(energy.components.model_dump().values()) == pytest.approx(energy.total, abs=1e-9)
    assert energy.components.nuclear_repulsion == pytest.approx(6 * 8 / 2.1297, abs=1e-10)
    assert energy.free == pytest.approx(energy.total, abs=1e-9)
    assert levels == sorted(levels)
    assert result.gap == pytest.approx(levels[7] - levels[6], abs=1e-12)
    assert levels[6] < result.fermi_level < levels[7]
    assert result.scf.history[-1].energy == energy.total
    assert [s.iteration for s in result.scf.history] == list(range(1, result.scf.iterations + 1))
    assert sum(result.timing.phases.values()) == pytest.approx(result.timing.wall)


def test_the_order_of_atoms_does_not_matter():
    job, order = reference_job("h2o"), [2, 0, 1]
    shuffled = placed(job, positions_of(job)[order])
    shuffled = shuffled.model_copy(
        update={"molecule": shuffled.molecule.model_copy(update={"species": ["H", "O", "H"]})}
    )
    one, other = solve(job), solve(shuffled)
    assert other.energy.total == pytest.approx(one.energy.total, abs=1e-9)
    assert other.charges == pytest.approx(np.array(one.charges)[order], abs=1e-7)
    assert other.molecule.species == ["H", "O", "H"]


def test_an_ions_dipole_is_about_the_users_origin():
    job, shift = reference_job("nh4+"), [30.0, -20.0, 10.0]
    result = solve(placed(job, positions_of(job) + shift))
    assert result.dipole == pytest.approx(shift, abs=0.01)
    assert sum(result.charges) == pytest.approx(1, abs=1e-9)


def test_a_polarised_closed_shell_is_the_restricted_one():
    restricted, polarised = (solve(reference_job("h2-vwn", spin=s)) for s in ("auto", "polarized"))
    assert polarised.energy.total == pytest.approx(restricted.energy.total, abs=5e-5)
    assert len(polarised.eigenvalues) == 2


@pytest.mark.slow
def test_gold_dimer():
    job = diatomic("Au Au", 2.5495758, units="angstrom")
    result = solve(job)
    # Per atom, from an independent dense finite-element script at orders 5 and 6.
    assert result.energy.total / 2 == pytest.approx(-17860.8055, abs=1e-3)
    assert any("non-relativistic" in warning and "Au" in warning for warning in result.warnings)


@pytest.mark.parametrize("order", quick_among(range(2, 9), [2, 3, 5]))
def test_every_order(order):
    result = solve(reference_job("h2-vwn", numerics={"order": order}))
    error = abs(result.energy.total - MOLECULES["h2-vwn"]["energy"])
    assert result.basis.order == order
    assert error < 0.03 * 4.0 ** (2 - order)
    assert error <= 2 * result.energy.error_estimate + 1e-6


def test_an_accuracy_out_of_reach_is_said_to_be_so():
    result = solve(reference_job("h2-vwn", accuracy="tight", numerics={"order": 2}))
    assert result.energy.error_estimate > 2e-4
    assert result.energy.total - MOLECULES["h2-vwn"]["energy"] < 2 * result.energy.error_estimate
    assert any("not reached" in text and "numerics.order" in text for text in result.warnings)


def test_cells_too_coarse_for_the_accuracy_make_the_engine_refine():
    job = reference_job("h2o", accuracy=5e-4, numerics={"cell_size": 4.5})
    assert_meets_reference("h2o", job)
    assert solve(job).basis.order > solve(reference_job("h2o")).basis.order


@pytest.mark.slow
def test_the_papers_cutoff():
    assert_meets_reference("co", reference_job("co", numerics={"cutoff": "paper"}))


@pytest.mark.slow
def test_the_classical_basis():
    job, case = reference_job("co", numerics={"basis": "classical"}), MOLECULES["co"]
    result = solve(job)
    assert_accurate(job, result, case["energy"], case["uncertainty"])
    assert (result.basis.kind, result.basis.enrichments) == ("classical", 0)
    assert result.basis.dofs > 5 * solve(reference_job("co")).basis.dofs
