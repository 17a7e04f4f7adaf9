"""The geometries of a scan, measured by ASE."""

import ase.build
import numpy as np
import pytest
from ase import Atoms
from ase.collections import s22
from pydantic import ValidationError

from cusp_schema.job import Job, Molecule
from cusp_schema.study import Scan
from cusp_service.scan import Scanner


def molecule(name):
    atoms = s22[name] if name in s22.names else ase.build.molecule(name)
    return Molecule(
        species=list(atoms.symbols), positions=atoms.positions.tolist(), units="angstrom"
    )


def scan(atoms, **rest):
    return Scan(**{"atoms": atoms, "start": 1, "stop": 2, "points": 2} | rest)


@pytest.mark.parametrize(
    ("name", "atoms", "moving", "moved"),
    [
        ("H2O", (1, 0, 2), None, [2]),
        ("CO2", (1, 0, 2), None, [2]),  # straight
        ("CH3OH", (3, 1, 0), None, [0, 2, 4, 5]),
        ("CH3OH", (2, 0, 1, 3), None, [3]),
        ("C2H6", (2, 0, 1, 5), None, [5, 6, 7]),
        ("NH3", (1, 0, 2, 3), None, [3]),  # improper
        ("C3H4_D2d", (3, 1, 2, 5), None, [5, 6]),  # across allene's straight middle
        ("C6H6", (1, 0, 6), None, [6]),
        ("C6H6", (6, 0, 1), None, [6]),
        ("C6H6", (6, 0, 1, 2), None, [6]),
        ("C6H6", (5, 0, 1, 2), [8], [2, 8]),
        ("Water_dimer", (1, 0, 3), None, [3, 4, 5]),
        ("Water_dimer", (1, 0, 3, 4), None, [4, 5]),
    ],
)
def test_one_part_turns_rigidly_to_the_angle_asked(name, atoms, moving, moved):
    start = molecule(name)
    scanner, before = Scanner(start, scan(atoms, moving=moving)), Atoms(positions=start.positions)
    for degrees in (75, 179.9) if len(atoms) == 3 else (-150, 15, 200):
        after = Atoms(positions=scanner.positions(degrees))
        found = after.get_angle(*atoms) if len(atoms) == 3 else after.get_dihedral(*atoms)
        assert found == pytest.approx(degrees % 360, abs=1e-7)
        shifts = np.linalg.norm(after.positions - before.positions, axis=1)
        assert np.flatnonzero(shifts > 1e-9).tolist() == moved
        part = [atoms[1], *moved] if atoms[0] not in moved else [atoms[-2], *moved]
        assert after[part].get_all_distances() == pytest.approx(before[part].get_all_distances())


@pytest.mark.parametrize(
    ("name", "request_", "words"),
    [
        ("C6H6", {"atoms": (0, 1, 2)}, "the angle 0-1-2 lies in a ring.*`moving`"),
        ("C6H6", {"atoms": (0, 1, 2, 3)}, "lies in a ring"),
        ("C2H2", {"atoms": (3, 0, 1, 2)}, "within 2° of a straight line"),
        ("H2O", {"atoms": (1, 0, 3)}, "no atom 3"),
        ("H2O", {"atoms": (1, 0, 2), "moving": [4]}, "no atom 4"),
    ],
)
def test_what_a_molecule_cannot_scan_is_refused(name, request_, words):
    with pytest.raises(ValueError, match=words):
        Scanner(molecule(name), scan(**request_))


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"atoms": (0, 1)}, "never guessed"),
        ({"atoms": (0, 1), "units": "bohr", "start": 0}, "0 is no distance"),
        ({"atoms": (0, 1, 2), "units": "bohr"}, "in degrees, not bohr"),
        ({"atoms": (0, 1, 2), "stop": 181}, "181 is no angle"),
        ({"atoms": (0, 1, 2, 3), "stop": 361}, "361 is no dihedral"),
        ({"atoms": (0, 1, 0)}, "names an atom twice"),
        ({"atoms": (0,)}, "is no coordinate"),
    ],
)
def test_a_scan_without_sense_is_refused(request_, words):
    with pytest.raises(ValidationError, match=words):
        scan(**request_)


def point(**settings):
    """The job of water with one bond at 1.2 Å."""
    water = molecule("H2O")
    scanner = Scanner(water, scan((0, 1), units="angstrom"))
    moved = dict(water) | {"positions": scanner.positions(1.2)}
    return scanner.holding(Job(molecule=moved, **{"task": "relax"} | settings))


def test_a_relaxed_point_holds_the_scanned_coordinate_once():
    assert point().relax.hold == [[0, 1]]
    assert point(relax={"hold": [[1, 0, 2], [1, 0]]}).relax.hold == [[0, 1], [1, 0, 2]]
    assert point(relax={"fixed": [0, 1]}).relax.hold == point(task="forces").relax.hold == []
    with pytest.raises(ValueError, match=r"changes the distance 1-2, which relax\.hold is to keep"):
        point(relax={"hold": [[1, 2]]})
