"""Isosurfaces, forces, charges, the density of states and relaxations, from form to picture."""

import json
import math
import re

import pytest
from playwright.sync_api import expect

from browsing import HYDROGEN_FILE, button, card, choose_files, column, drawn, pixels, shown_id
from cusp_schema.job import ANGSTROM_PER_BOHR
from real_stack import until
from sample_jobs import HYDROGEN, WATER

STRETCHED = {"molecule": HYDROGEN["molecule"] | {"positions": [[0, 0, 0], [0, 0, 1.9]]}}


def test_orbitals_density_forces_and_charges(visit, stack):
    bent = WATER["molecule"] | {"positions": [[0, 0, 0], [0, 1.7, 1.2], [0, -1.7, 1.2]]}
    page = visit(webgl=True)
    choose_files(page, {"water.json": json.dumps(bent)})
    for name in ("Forces", "Orbitals", "Density"):
        page.get_by_label(name, exact=True).check()
    button(page, "Run job").click()
    job = stack.finish(shown_id(page, "jobs"))
    result = stack.get(f"/v1/jobs/{job['id']}/result")

    # Water's HOMO is a p orbital on the oxygen, with a lobe on either side of the molecule.
    structure = card(page, "Structure")
    expect(structure).to_contain_text("HOMO at ±0.07 a.u.")
    surface = structure.get_by_label("Surface")
    expect(surface.get_by_role("option")).to_have_text(["None", "Density", "HOMO", "LUMO"])
    assert abs(drawn(page, "blue")["y"] - drawn(page, "orange")["y"]) > 0.1

    surface.select_option("Density")
    expect(structure).to_contain_text("Density at 0.05 a.u.")
    until(lambda: not pixels(page, "orange"))
    inner = drawn(page, "blue")["count"]
    structure.get_by_label("Isovalue").press("Home")
    until(lambda: drawn(page, "blue")["count"] > 2 * inner)

    surface.select_option("None")
    until(lambda: not pixels(page, "blue"))
    drawn(page, "green")
    largest = max(math.hypot(*force) for force in result["forces"])
    expect(structure).to_contain_text(f"a force of {float(f'{largest:.2g}')} Ha/bohr")
    structure.get_by_label("Forces").uncheck()
    until(lambda: not pixels(page, "green"))
    bare = drawn(page, "red")["count"]
    structure.get_by_label("Labels").select_option("Charges")
    until(lambda: drawn(page, "red")["count"] < bare)

    atoms = card(page, "Atoms")
    expect(column(atoms, 5)).to_have_text([f"{charge:+.3f}" for charge in result["charges"]])
    expect(column(atoms, 8)).to_have_text([f"{force[2]:.5f}" for force in result["forces"]])
    curve = card(page, "Density of states").locator(".curve").get_attribute("d")
    heights = [float(y) for y in re.findall(r" ([\d.]+)", curve)]
    [values] = result["density_of_states"]["values"]
    assert len(heights) == len(values)
    assert values[heights.index(min(heights))] == pytest.approx(max(values), rel=0.01)


@pytest.mark.slow
def test_an_open_shell_has_a_spin_density_and_two_densities_of_states(visit, stack):
    atom = {"species": ["Li"], "positions": [[0, 0, 0]], "units": "bohr"}
    outputs = {"spin_density": True, "orbitals": ["homo"], "spacing": 0.5}
    page = visit(f"jobs/{stack.submit({'molecule': atom, 'outputs': outputs})}")
    surface = page.get_by_label("Surface")
    names = ["None", "HOMO, spin down", "HOMO, spin up", "Spin density"]
    expect(surface.get_by_role("option")).to_have_text(names)
    surface.select_option("Spin density")
    expect(card(page, "Density of states").locator("figcaption")).to_have_text("Spin upSpin down")


def test_a_relaxation_with_a_clicked_atom_fixed_is_followed_step_by_step(visit, stack):
    page = visit(webgl=True)
    choose_files(page, {"hydroxide.xyz": "2\ncharge=0\nH 0 0 0\nO 0 0 1.1\n"})
    page.get_by_label("Relax geometry").check()
    view, oxygen = page.get_by_role("application"), drawn(page, "red")
    size = view.bounding_box()
    view.click(position={"x": oxygen["x"] * size["width"], "y": oxygen["y"] * size["height"]})
    expect(page.get_by_label("Fixed atoms")).to_have_value("2")
    button(page, "Remove hydroxide.xyz").click()
    choose_files(page, {"hydrogen.xyz": HYDROGEN_FILE.replace("0.74", "0.9")})
    button(page, "Run job").click()

    job = stack.finish(shown_id(page, "jobs"))
    assert job["job"]["relax"]["fixed"] == [1]
    steps = stack.get(f"/v1/jobs/{job['id']}/result")["relaxation"]["steps"]
    curve, atoms = card(page, "Relaxation"), card(page, "Atoms")
    expect(curve.locator(".dot")).to_have_count(len(steps))
    expect(atoms.get_by_role("row").last).to_have_text(re.compile(r"H2 \(fixed\).*0\.9000"))
    expect(curve).to_contain_text(f"{steps[-1]['energy']:.6f} Ha")
    relaxed = drawn(page, "grey")

    curve.get_by_role("slider").press("Home")
    expect(curve).to_contain_text(f"{steps[0]['energy']:.6f} Ha")
    expect(card(page, "Structure")).to_contain_text("Geometry at step 1.")
    until(lambda: abs(drawn(page, "grey")["x"] - relaxed["x"]) > 0.003)
    curve.locator(".dot").nth(1).click(force=True)
    expect(curve.get_by_role("slider")).to_have_value("2")


@pytest.mark.slow
def test_a_relaxation_out_of_steps_is_shown_and_copied_from_its_events(visit, stack):
    # There is no result, so the curve can only come from the stream that a running job has too.
    job_id = stack.submit(STRETCHED | {"task": "relax", "relax": {"max_steps": 2}})
    page = visit(f"jobs/{job_id}")
    expect(page.get_by_text("The job failed")).to_be_visible()
    expect(card(page, "Relaxation").locator(".dot")).to_have_count(2)

    page.get_by_role("link", name="Edit a copy").click()
    expect(page.get_by_label("Most steps")).to_have_value("2")
    page.get_by_text("compare settings, scan a bond").click()
    page.get_by_label("Scan a bond").check()
    # A scan starts at 0.8 times the present length, which the first step has shortened.
    assert float(page.get_by_label("From (Å)").input_value()) < 0.8 * 1.85 * ANGSTROM_PER_BOHR
