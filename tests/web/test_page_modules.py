"""The pages' arithmetic, run in the browser against exact answers and the schema."""

from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.io.cube import write_cube
from scipy.spatial.transform import Rotation

import cusp_service
from cusp_schema import job, summary
from cusp_schema.elements import hill_formula
from cusp_schema.functionals import USUAL_NAMES
from cusp_schema.readers import read_bytes
from cusp_schema.status import JobState


@pytest.fixture
def run(visit):
    """Evaluates an expression of a module's exports, `m`, and of an argument, `x`."""
    page = visit("nowhere")
    return lambda module, expression, x=None: page.evaluate(
        f"async (x) => {{ const m = await import('/app/{module}.js'); return {expression}; }}", x
    )


def test_constants_and_examples_agree_with_the_schema(run):
    assert run("core/units", "m.ACCURACIES") == job.ACCURACIES
    assert run("core/units", "m.ANGSTROM_PER_BOHR") == job.ANGSTROM_PER_BOHR
    assert run("core/units", "m.DEBYE_PER_ATOMIC_UNIT") == summary.DEBYE_PER_ATOMIC_UNIT
    assert run("core/format", "Object.keys(m.FUNCTIONALS)") == [*list(USUAL_NAMES)[:3], "pbe"]
    assert run("core/format", "m.STATES") == list(JobState)
    for species in (["O", "H", "H"], ["Cl", "H", "C", "Br", "H"], ["O", "C"], ["H", "Cl", "B"]):
        assert run("core/format", "m.hillFormula(x)", species) == hill_formula(species)

    texts = run("submit/examples", "Promise.all(m.EXAMPLES.map((e) => m.exampleFile(e).text()))")
    readings = [read_bytes(text.encode(), "example.xyz") for text in texts]
    assert not any(reading.warnings for reading in readings)
    spins = {each.formula: each.multiplicity for r in readings for each in r.molecules}
    assert spins == dict.fromkeys(["H2", "H2O", "CH4", "CO", "C6H6"]) | {"O2": 3}


def test_numbers_are_rounded_and_read_without_guessing(run):
    for given, shown in [
        ([-75.908815, 1.27e-3], ["-75.9088", "0.0013"]),
        ([-199298.56, 33.4], ["-199299", "33"]),
        ([-1e-9, 2e-5], ["0.000000", "0.000020"]),
    ]:
        assert run("core/format", "m.withError(...x)", given) == shown
    estimates = run("core/format", "x.map(m.roughDuration)", [0.2, 4.37, 1234])
    assert estimates == ["about 1 s", "about 4.4 s", "about 20 min"]

    def read(reader, text):
        return run("submit/typed", f"Promise.try(m.{reader}, x).catch(() => 'refused')", text)

    assert [read("number", text) for text in (" −1.5e3 ", ".5", "+2.")] == [-1500, 0.5, 2]
    assert {read("number", text) for text in ("1,5", "1 000", "0x10", "1e999", "3K")} == {"refused"}
    assert read("atoms(6)", "6; 1, 3 – 4 3") == [0, 2, 3, 5]
    assert {read("atoms(6)", text) for text in ("0", "7", "4-2", "-1", "1.5")} == {"refused"}


def test_an_isosurface_lies_on_its_level(run, tmp_path):
    shape, spacing = np.array([31, 27, 41]), np.array([0.13, 0.15, 0.1])
    origin, centre, radius = np.array([1.0, -4.0, 2.0]), np.array([3.03, -2.01, 3.96]), 1.2
    points = origin + np.stack(np.indices(shape), axis=-1) * spacing
    box = Atoms("He", [centre], cell=shape * spacing)
    with (tmp_path / "1s.cube").open("w") as file:
        write_cube(file, box, -np.exp(-2 * np.linalg.norm(points - centre, axis=-1)), origin=origin)
    text = (tmp_path / "1s.cube").read_text()

    surface = "m.isosurface(await m.readCube(x[0]), x[1])"
    assert run("viewer/isosurface", surface, [text, 0.05]) is None
    mesh = run("viewer/isosurface", surface, [text, -float(np.exp(-2 * radius))])
    vertices, normals = (
        np.array([[each[axis] for axis in "xyz"] for each in mesh[key]])
        for key in ("vertexArr", "normalArr")
    )
    outward = (vertices - centre) / radius
    assert np.linalg.norm(outward, axis=1) == pytest.approx(1, abs=0.01)
    assert np.einsum("ij,ij->i", outward, normals).min() > 0.99
    # The signed volume is right only if the mesh is closed and faces outward.
    volume = np.linalg.det(outward[np.reshape(mesh["faceArr"], (-1, 3))]).sum() / 6
    assert volume == pytest.approx(4 / 3 * np.pi, rel=0.03)


def test_a_flat_molecule_faces_the_camera_in_any_frame(run):
    flat = np.array([[0, 0, 0], [3, 0.2, 0], [-2, 0.1, 0], [0.5, 1, 0]])
    for turn in [Rotation.from_euler("y", 90, degrees=True), *Rotation.random(8, rng=1)]:
        view = run("viewer/camera", "m.framing(x)", (turn.apply(flat) + 7).tolist())
        seen = Rotation.from_quat(view["turn"]).apply(turn.apply(flat) + 7 - view["centre"])
        width, height, depth = np.ptp(seen, axis=0)
        assert width > 5 > height > 1e-9 > depth


def test_each_vendored_library_has_its_licence():
    vendor = Path(cusp_service.__file__).with_name("web") / "vendor"
    folders = [path for path in vendor.iterdir() if path.is_dir()]
    assert folders
    for folder in folders:
        assert (folder / "LICENSE").stat().st_size > 500
        assert f"| `{folder.name}` |" in (vendor / "README.md").read_text()
