"""What holds for any molecule, any format and any damage."""

import math

import pytest
from ase import Atoms
from geometry_files import SAMPLES, WATER, WRITERS, assert_atoms, only, read, rows
from hypothesis import given, settings
from hypothesis import strategies as st

from cusp_schema.elements import SYMBOLS
from cusp_schema.readers import ReadError

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)
SEEDS = [path.read_bytes() for path in sorted(SAMPLES.glob("[!.]*"))]
SEEDS += [write(WATER, 1).encode() for write in WRITERS]
PIECES = [*b'0123456789 \t\n\r,;.-+="#$()!:eEdDxX\0\x1b', 0xFF, 0xC3]


@st.composite
def molecules(draw):
    """Atoms near distinct points of a grid, so that no two coincide."""
    cells = draw(
        st.lists(st.tuples(*[st.integers(-40, 40)] * 3), min_size=1, max_size=6, unique=True)
    )
    shift = st.integers(0, 999).map(lambda thousandths: thousandths / 1000)
    return [(draw(st.sampled_from(SYMBOLS)), *(2 * k + draw(shift) for k in c)) for c in cells]


@seeded
@given(st.sampled_from(WRITERS), molecules(), st.integers(-2, 1))
def test_what_is_written_is_read(write, atoms, charge):
    molecule = only(write(atoms, charge))
    assert_atoms(molecule, atoms, 1e-12)
    assert molecule.charge == charge


@seeded
@given(st.sampled_from(["xyz", "extxyz", "molfile", "pdb"]), st.lists(molecules(), max_size=4))
def test_joined_files_are_frames(format, more):
    (write,) = (writer for writer in WRITERS if writer.__name__ == format)
    frames = [[("H", 0, 0, 1)], *more]
    for molecule, atoms in zip(read("".join(map(write, frames))).molecules, frames, strict=True):
        assert_atoms(molecule, atoms, 1e-12)


@seeded
@given(
    st.sampled_from([*WRITERS, rows]),
    molecules(),
    st.data(),
    st.sampled_from(["?", "n/a ", " x ", "\ufffd", "*", "<b>"]),
)
def test_junk_never_drops_an_atom_in_silence(write, atoms, data, junk):
    text = write(atoms)
    at = data.draw(st.integers(0, len(text)))
    try:
        reading = read(text[:at] + junk + text[at:])
    except ReadError:
        return
    assert [len(molecule.species) for molecule in reading.molecules] == [len(atoms)]


@seeded
@given(st.sampled_from(WRITERS[:2] + WRITERS[3:5]), molecules(), st.data())
def test_a_file_with_a_count_that_lost_atoms_is_refused(write, atoms, data):
    lines = write(atoms).splitlines(keepends=True)
    last_atom = max(index for index, line in enumerate(lines) if f"{atoms[-1][3]:.4f}" in line)
    with pytest.raises(ReadError):
        read("".join(lines[: data.draw(st.integers(0, last_atom))]))


@settings(seeded, max_examples=1000)
@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(
            st.integers(0, 400), st.integers(0, 6), st.lists(st.sampled_from(PIECES), max_size=3)
        ),
        max_size=4,
    ),
    st.sampled_from(["a", "a.xyz", "a.sdf", "a.pdb", "a.gjf", "a.json", "a.mop", "a.nw", "a.mol2"]),
)
def test_any_damage_gives_molecules_or_a_printable_refusal(content, edits, name):
    for at, length, insert in edits:
        at %= len(content) + 1
        content = content[:at] + bytes(insert) + content[at + length :]
    try:
        reading = read(content, name)
    except ReadError as refusal:
        assert str(refusal).isprintable()
    else:
        assert reading.molecules and all(map(str.isprintable, reading.warnings + reading.names))


@seeded
@given(
    st.lists(
        st.tuples(st.floats(1, 2), st.floats(100, 170), st.floats(-179, 179)),
        min_size=3,
        max_size=4,
    )
)
def test_a_z_matrix_gives_back_its_lengths_and_angles(chain):
    lines = ["C"]
    for n, values in enumerate(chain, 1):
        lines.append("C" + "".join(f" {n - k} {values[k]!r}" for k in range(min(n, 3))))
    molecule = only("\n".join(lines))
    atoms = Atoms(molecule.species, molecule.positions)
    for n, (length, angle, dihedral) in enumerate(chain, 1):
        assert atoms.get_distance(n, n - 1) == pytest.approx(length)
        assert n < 2 or atoms.get_angle(n, n - 1, n - 2) == pytest.approx(angle)
        if n >= 3:
            turn = atoms.get_dihedral(n, n - 1, n - 2, n - 3) - dihedral
            assert math.remainder(turn, 360) == pytest.approx(0, abs=1e-4)
