"""From a file, a text or an example to a job or a study."""

import json
import math
import re

import pytest
from playwright.sync_api import expect

from browsing import (
    HYDROGEN_FILE,
    MARKUP,
    WATER_FILE,
    button,
    card,
    choose_files,
    drawn,
    leave_queued,
    shown_id,
)
from sample_jobs import HYDROGEN, WATER, on

_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of files) {
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  }
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def run_job(page, stack):
    button(page, "Run job").click()
    return stack.job(shown_id(page, "jobs"))["job"]


def test_an_example_is_shown_and_costed_and_runs_under_a_name_of_markup(visit, stack):
    page = visit(webgl=True)
    expect(button(page, "Run job")).to_be_disabled()
    button(page, "Water").click()
    expect(card(page, "Molecule")).to_contain_text("H2O3 atomscharge 0")
    drawn(page, "red")
    cost = stack.http.post("/v1/estimate", json=WATER).json()
    expect(card(page, "Estimated cost")).to_contain_text(f"Unknowns{cost['dofs']:,}")

    page.get_by_label("Name").fill(MARKUP)
    button(page, "Run job").click()
    job_id = shown_id(page, "jobs")
    expect(page.get_by_text("Succeeded")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page).to_have_title(f"{MARKUP} · Cusp DFT")
    assert float(page.locator(".headline .value").inner_text()) == pytest.approx(-75.909, abs=3e-3)

    page.get_by_role("link", name="New", exact=True).click()
    expect(card(page, "Recent jobs").locator(f"[href$='{job_id}']")).to_have_text(MARKUP)
    expect(page.get_by_label("Name")).to_have_value("")


def test_pasted_bohr_is_doubted_until_the_units_are_set(visit, stack):
    page = visit()
    button(page, "Paste text").click()
    page.get_by_label("Geometry as text").fill("O 0 0 0\nH 0 1.431 1.108\nH 0 -1.431 1.108")
    button(page, "Add this molecule").click()
    expect(card(page, "Molecule").get_by_role("status")).to_contain_text("bohr")
    expect(button(page, "Run job despite 1 warning")).to_be_visible()

    page.get_by_label("Units").select_option("Bohr")
    page.get_by_label("Charge", exact=True).fill("+1")
    page.get_by_role("radio", name="Tight").check()
    page.get_by_role("radio", name="PBE").check()
    leave_queued(page)
    job = run_job(page, stack)
    assert (job["molecule"]["units"], job["molecule"]["charge"]) == ("bohr", 1)
    assert (job["name"], job["accuracy"], job["functional"]) == ("H2O", "tight", "pbe")


def test_one_frame_of_another_programs_input_with_moments_and_a_frozen_atom(visit, stack):
    page = visit()
    expect(card(page, "Molecule")).to_contain_text("ORCA")
    job = "%scf GuessMix 45 end\n* xyz 0 1\nH 0$ 0$ 0$\nH 0 0 {}\n*\n"
    choose_files(page, {"h2.inp": job.format(0.7) + "$new_job\n" + job.format(0.8)})
    expect(card(page, "Molecule").get_by_role("status")).to_contain_text("GuessMix")

    page.get_by_label("Only this frame").fill("-1")
    page.get_by_label("Magnetic moments").fill("1, -1")
    expect(card(page, "Molecule")).to_contain_text("moments +1, -1")
    page.get_by_role("radio", name="Relax").check()
    expect(page.get_by_label("Fixed atoms")).to_have_value("1")
    leave_queued(page)
    job = run_job(page, stack)
    assert (job["name"], job["relax"]["fixed"]) == ("h2 frame 1", [0])
    assert job["molecule"]["magnetic_moments"] == [1, -1]


def test_dropped_files_become_a_study_once_the_bad_ones_are_waived(visit, stack):
    page = visit()
    leave_queued(page)
    files = {
        "notepad.xyz": WATER_FILE.replace("\n", "\r\n").encode("utf-16"),
        "frames.xyz": (HYDROGEN_FILE + HYDROGEN_FILE.replace("0.74", "0.0")).encode(),
        f"{MARKUP}.xyz": b"1\n\nQq 0 0 0\n",
    }
    page.evaluate(_DROP, [[name, list(content)] for name, content in files.items()])
    refusals = card(page, "Molecule").get_by_role("alert")
    expect(refusals).to_contain_text(f"{MARKUP}.xyz: line 3")
    expect(refusals).to_contain_text("frames #2")
    page.get_by_role("slider", name="Molecule").press("End")
    expect(card(page, "Molecule")).to_contain_text("frames #1 hydrogenH22 atoms")
    expect(button(page, "Run study")).to_be_disabled()

    page.get_by_label("Run the other 2 jobs anyway").check()
    button(page, "Run study").click()
    results = stack.get(f"/v1/studies/{shown_id(page, 'studies')}/results")
    assert [row["name"] for row in results["rows"]] == ["notepad", "frames #1 hydrogen"]


@pytest.mark.slow
def test_a_grid_and_a_scan_with_invalid_members(visit, stack):
    page = visit()
    choose_files(page, {"water.xyz": WATER_FILE})
    leave_queued(page)
    page.get_by_text("compare settings, scan a bond").click()
    for name in ("LDA", "PBE"):
        page.get_by_role("checkbox", name=name, exact=True).check()
    page.get_by_label("Scan a bond").check()
    page.get_by_label("Atom that moves").select_option("H3")
    for label, text in {"From (Å)": "0.9", "To (Å)": "1.1", "Points": "2"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_label("Compare charges").fill("−1, 11")
    expect(card(page, "Estimated cost")).to_contain_text("water, pbe, charge 11, 1.1 angstrom")
    page.get_by_label("Run the other 4 jobs anyway").check()
    button(page, "Run study").click()

    rows = stack.get(f"/v1/studies/{shown_id(page, 'studies')}/results")["rows"]
    assert [(row["functional"], row["charge"], row["distance"]) for row in rows] == [
        (functional, -1, length) for functional in ("lda", "pbe") for length in (0.9, 1.1)
    ]
    oxygen, _, moved = stack.job(rows[-1]["id"])["job"]["molecule"]["positions"]
    assert math.dist(oxygen, moved) == pytest.approx(1.1)
    expect(page.get_by_text("Left out as invalid: 4 members")).to_be_visible()


def test_a_json_job_keeps_its_settings_unless_they_are_changed(visit, stack):
    given = on(HYDROGEN, queue="nobody", priority="high") | {"accuracy": 3e-4, "temperature": 300}
    page = visit()
    choose_files(page, {"job.json": json.dumps(given | {"tags": ["a b", "c"]})})
    expect(page.get_by_role("radio", name="0.0003")).to_be_checked()
    expect(page.get_by_role("radio", name="LDA-VWN")).to_be_checked()
    page.get_by_role("radio", name="PBE").check()
    first = run_job(page, stack)
    assert (first["accuracy"], first["temperature"], first["functional"]) == (3e-4, 300, "pbe")
    assert (first["resources"]["priority"], first["tags"]) == ("high", ["a b", "c"])

    page.get_by_role("link", name="Edit a copy").click()
    expect(page.get_by_role("radio", name="PBE")).to_be_checked()
    page.get_by_text("spin, numerics, resources").click()
    page.get_by_label("Temperature (K)").fill("")
    assert run_job(page, stack) == first | {"temperature": 500}


def test_bad_settings_are_named_and_nothing_is_lost(visit):
    page = visit()
    button(page, "Hydrogen").click()
    page.get_by_text("spin, numerics, resources").click()
    temperature = page.get_by_label("Temperature (K)")
    temperature.fill("1,000")
    expect(temperature).to_have_accessible_description("Use a decimal point, and no commas.")
    expect(button(page, "Run job")).to_be_disabled()
    temperature.fill("1e9")
    expect(card(page, "Estimated cost").get_by_role("alert")).to_contain_text("10000")
    expect(button(page, "Run job")).to_be_disabled()

    page.get_by_role("link", name="Workers").click()
    expect(card(page, "Service")).to_be_visible()
    page.go_back()
    expect(temperature).to_have_value("1e9")
    page.get_by_label("Multiplicity").fill("2")
    expect(card(page, "Molecule").get_by_role("alert")).to_contain_text("does not fit 2 electrons")


def test_pressing_again_after_a_lost_answer_runs_the_job_once(visit, stack):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page = visit()
    choose_files(page, {"answer-lost.xyz": HYDROGEN_FILE})
    leave_queued(page)
    page.route("**/v1/jobs", lose_the_answer, times=1)
    button(page, "Run job").click()
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
    button(page, "Run job").click()
    job_id = shown_id(page, "jobs")
    assert [job["id"] for job in stack.get("/v1/jobs", search="answer-lost")["items"]] == [job_id]


def test_a_relaxed_scan_of_an_angle_holds_what_was_typed(visit, stack):
    page = visit()
    choose_files(page, {"water.xyz": WATER_FILE})
    leave_queued(page)
    page.get_by_role("radio", name="Relax geometry").check()
    held = page.get_by_label("Held distances, angles and dihedrals")
    held.fill("1-4")
    expect(held).to_have_accessible_description(re.compile("atoms from 1 to 3"))
    held.fill("1 - 2")
    page.get_by_text("compare settings, scan a bond").click()
    page.get_by_label("Scan a bond").check()
    page.get_by_label("Scanned coordinate").select_option("Angle")
    expect(page.get_by_label("From (°)")).to_have_value("84")
    page.get_by_label("Points").fill("2")
    button(page, "Run study").click()

    rows = stack.get(f"/v1/studies/{shown_id(page, 'studies')}/results")["rows"]
    assert [row["angle"] for row in rows] == [84, 124]
    assert stack.job(rows[0]["id"])["job"]["relax"]["hold"] == [[2, 0, 1], [0, 1]]
    page.get_by_role("link", name=rows[0]["name"]).click()
    expect(card(page, "Calculation")).to_contain_text("HeldH3–O1–H2, O1–H2")


def test_a_functional_is_searched_and_its_job_in_a_field_shows_the_method(visit, stack):
    page = visit()
    button(page, "Hydrogen").click()
    search = page.get_by_label("Or search for another")
    offered = page.locator(f"[id='{search.get_attribute('list')}'] option")
    expect(offered).to_have_count(len(stack.get("/v1/functionals")))
    search.fill("b3lyb")
    expect(card(page, "Estimated cost").get_by_role("alert")).to_contain_text("no known functional")
    search.fill("BLYP")
    expect(page.get_by_role("radio", name="LDA", exact=True)).not_to_be_checked()
    page.get_by_text("spin, numerics, resources").click()
    page.get_by_label("Uniform electric field").fill("0, 0, −0.01")
    job = run_job(page, stack)
    assert (job["functional"], job["field"]) == ("blyp", [0, 0, -0.01])

    expect(card(page, "Method")).to_contain_text("FunctionalBLYP")
    result = stack.get(f"/v1/jobs/{shown_id(page, 'jobs')}/result")
    expect(card(page, "Citations").get_by_role("listitem")).to_have_text(
        result["method"]["citations"]
    )
    term = result["energy"]["components"]["field"]
    expect(card(page, "Energy terms")).to_contain_text(f"Electric field{term:.8f}")
    expect(card(page, "Total energy")).to_contain_text(f"HOMO{result['homo'] * 27.211386:.2f} eV")


def test_other_functionals_and_fields_are_compared(visit, stack):
    page = visit()
    choose_files(page, {"hydrogen.xyz": HYDROGEN_FILE})
    leave_queued(page)
    page.get_by_text("compare settings, scan a bond").click()
    page.get_by_role("checkbox", name="PBE", exact=True).check()
    page.get_by_label("And these").fill("pbe, RevPBE")
    page.get_by_label("Compare electric fields").fill("0, 0, 0; 0, 0.001, 0")
    expect(page.get_by_label("Uniform electric field")).to_be_disabled()
    button(page, "Run study").click()
    rows = stack.get(f"/v1/studies/{shown_id(page, 'studies')}/results")["rows"]
    assert [(row["functional"], row["field_y"]) for row in rows] == [
        (functional, field) for functional in ("pbe", "revpbe") for field in (0, 0.001)
    ]
    expect(card(page, "In a field")).to_be_visible()
    expect(button(card(page, "Jobs"), "Field y (a.u.)")).to_be_visible()


def test_auto_finds_the_multiplicity_and_the_jobs_page_shows_the_spin(visit, stack):
    page = visit()
    choose_files(page, {"nitrogen.xyz": "N 0 0 0"})
    page.get_by_label("Multiplicity, or auto").fill("Auto")
    expect(card(page, "Molecule")).to_contain_text("multiplicity of lowest energy")
    assert run_job(page, stack)["molecule"]["multiplicity"] == "auto"
    expect(card(page, "Calculation")).to_contain_text("Multiplicity4, the one of lowest energy")
    expect(card(page, "Total energy")).to_contain_text("⟨S²⟩3.75")
    expect(card(page, "Atoms")).to_contain_text("+3.000")


def test_multiplicities_are_compared_without_the_moments_that_stand_for_one(visit, stack):
    page = visit()
    columns = "Properties=species:S:1:pos:R:3:initial_magmoms:R:1"
    choose_files(page, {"hydrogen.xyz": f"2\n{columns}\nH 0 0 0 1\nH 0 0 0.74 1"})
    expect(page.locator(".understood")).to_contain_text("moments")
    page.get_by_text("compare settings, scan a bond").click()
    page.get_by_label("Compare multiplicities").fill("3, auto")
    expect(page.locator(".understood")).not_to_contain_text("moments")
    page.get_by_role("button", name=re.compile("^Run")).click()
    study = shown_id(page, "studies")
    expect(card(page, "Jobs")).to_contain_text("1 (auto)")
    expect(card(page, "2 of 2 jobs finished")).to_be_visible()
    dots = card(page, "By molecule").locator("svg .dot")
    expect(dots).to_have_count(2)
    triplet, singlet = (float(dot.get_attribute("cy")) for dot in dots.all())
    assert triplet < singlet - 100  # higher on the screen, since they share their zero
    rows = stack.get(f"/v1/studies/{study}/results")["rows"]
    assert [(row["multiplicity"], row["warnings"]) for row in rows] == [(3, None), (1, None)]
