"""Magnetic moments to start from: the field, and where it is filled from."""

import pytest
from pydantic import ValidationError

from cusp_schema.job import Job, Molecule


def dimer(symbol="H", **fields):
    positions = [[0, 0, 0], [0, 0, 3]]
    return Molecule(species=[symbol] * 2, positions=positions, units="bohr", **fields)


def test_opposite_moments_make_a_polarized_singlet():
    job = Job(molecule=dimer(magnetic_moments=[1, -1]))
    assert (job.polarized, job.multiplicity, job.channel_electrons) == (True, 1, [1, 1])


@pytest.mark.parametrize(
    ("moments", "charge", "multiplicity"),
    [
        ([1, 1], 0, 3),
        ([-1, -1], 0, 3),
        ([0.5, 0.5], 0, 1),
        ([0.6, 0.6], 0, 3),
        ([1, 1], 1, 2),
        ([1, -1], 1, 2),
        ([2, 1], 1, 4),
        ([8, 8], 1, 16),
    ],
)
def test_the_default_multiplicity_is_the_nearest_to_their_sum(moments, charge, multiplicity):
    job = Job(molecule=dimer("O", magnetic_moments=moments, charge=charge))
    assert job.multiplicity == multiplicity


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([1], "one moment for each atom"),
        ([1, -1.5], "atom 2 .H., -1.5, is more than its electrons"),
        ([1, float("nan")], "finite"),
        ([1, True], "not a number"),
        ([[0, 0, 1], [0, 0, -1]], "valid number"),
    ],
)
def test_impossible_moments_are_refused(moments, cause):
    with pytest.raises(ValidationError, match=cause):
        dimer(magnetic_moments=moments)


def test_moments_are_refused_with_restricted_spin():
    with pytest.raises(ValidationError, match="cannot start from magnetic_moments"):
        Job(molecule=dimer(magnetic_moments=[1, -1]), spin="restricted")


def test_a_molecule_without_moments_is_written_as_it_always_was():
    assert list(dimer().model_dump()) == ["species", "positions", "units", "charge", "multiplicity"]
    assert dimer(magnetic_moments=[1, -1]).model_dump()["magnetic_moments"] == [1, -1]
