"""One job, from the queue to its result."""

import io
import json
import re
from pathlib import Path

import h5py
import pytest
from playwright.sync_api import expect
from scipy.constants import N_A, value

from browsing import MARKUP, button, card, column, download, drawn, pixels
from cusp_schema.readers import read_file
from real_stack import until
from sample_jobs import WATER, on

PER_HARTREE = {
    "Ha": 1,
    "eV": value("Hartree energy in eV"),
    "kJ/mol": value("Hartree energy") * N_A / 1000,
}


def state(page):
    return page.locator(".page-head .state")


def test_the_energy_and_its_error_bar_in_each_unit(visit, water):
    page = visit(f"jobs/{water['id']}")
    for unit, factor in PER_HARTREE.items():
        page.get_by_role("radio", name=unit, exact=True).check()
        expect(page.locator(".headline .unit")).to_have_text(unit)
        energy, error = re.findall(r"-?[\d.]+", page.locator(".headline").inner_text())
        decimals = len(error.partition(".")[2])
        assert energy == f"{water['energy'] * factor:.{decimals}f}"
        assert float(error) == pytest.approx(water["error_estimate"] * factor, rel=0.05)
    page.reload()
    expect(page.locator(".headline .unit")).to_have_text("kJ/mol")


def test_the_plots_and_tables_hold_the_result(visit, stack, water):
    result = stack.get(f"/v1/jobs/{water['id']}/result")
    page = visit(f"jobs/{water['id']}")
    residuals = card(page, "SCF convergence").locator("svg .series-0 .dot")
    expect(residuals).to_have_count(result["scf"]["iterations"])
    residuals.last.hover(force=True)
    expect(page.locator(".tip")).to_contain_text(f"{result['scf']['history'][-1]['energy']:.8f}")

    levels, energies = card(page, "Orbital levels"), result["eigenvalues"][0]
    expect(levels.locator(".level")).to_have_count(len(energies) - 1)  # all but oxygen's 1s
    expect(levels.locator(".electron, .paired")).to_have_count(8)
    levels.get_by_text("All levels").click()
    expect(column(levels, 2)).to_have_text([f"{energy:.5f}" for energy in reversed(energies)])
    expect(levels.get_by_role("row", name=f"HOMO {energies[4]:.5f} 2.000")).to_be_visible()

    expect(card(page, "Time by phase").locator(".bar")).to_have_count(
        len(result["timing"]["phases"])
    )
    kinetic = result["energy"]["components"]["kinetic"]
    expect(card(page, "Energy terms")).to_contain_text(f"Kinetic{kinetic:.8f}")
    expect(column(card(page, "Atoms"), 3)).to_have_text(["0.0000", "0.7573", "-0.7573"])
    expect(card(page, "Log")).to_contain_text("Total energy")


def test_downloads_and_turning_the_molecule_by_keyboard(visit, water):
    page = visit(f"jobs/{water['id']}", webgl=True)
    name, content = download(page, "result.h5")
    assert re.fullmatch(r"[\w-]+-result\.h5", name)
    with h5py.File(io.BytesIO(content)) as file:
        assert file["energy/total"][()] == water["energy"]
    assert json.loads(download(page, "result.json")[1])["energy"]["total"] == water["energy"]
    assert json.loads(download(page, "qcschema.json")[1])["return_result"] == water["energy"]

    before = drawn(page, "red")
    page.get_by_role("application").press("+")
    until(lambda: drawn(page, "red")["count"] > 1.3 * before["count"])
    for _ in range(6):
        page.get_by_role("application").press("ArrowUp")
    until(lambda: (drawn(page, "red")["y"] - 0.5) * (before["y"] - 0.5) < 0)
    button(page, "Reset the view").click()
    until(lambda: pixels(page, "red") == before)


def test_steps_appear_live_and_the_job_is_cancelled_retried_and_deleted(visit, stack):
    [benzene] = read_file(Path(__file__).parents[2] / "examples/benzene.xyz").molecules
    long_job = {"molecule": benzene.model_dump(), "accuracy": "reference", "functional": "pbe"}
    job_id = stack.submit(on(long_job, ranks=1))
    try:
        page = visit(f"jobs/{job_id}")
        dots = card(page, "SCF convergence").locator("svg .series-0 .dot")
        expect(dots.first).to_be_visible()
        expect(dots.nth(dots.count())).to_be_visible()
        expect(state(page)).to_have_text("Running")
        expect(card(page, "Total energy")).to_contain_text("Not converged yet")
        button(page, "Cancel").click()
        expect(state(page)).to_have_text("Cancelled")

        button(page, "Retry").click()
        expect(card(page, "Calculation")).to_contain_text("Attempts2")
        button(page, "Cancel").click()
        expect(state(page)).to_have_text("Cancelled")
    finally:
        stack.http.post(f"/v1/jobs/{job_id}/cancel")

    button(page, "Delete").click()
    button(page, "Go back").click()
    assert stack.job(job_id)["state"] == "cancelled"
    button(page, "Delete").click()
    button(page.get_by_role("dialog"), "Delete").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Jobs")
    page.go_back()
    expect(page.get_by_text("There is no such job")).to_be_visible()


def test_a_job_says_why_it_waits_fails_or_is_doubtful(visit, stack):
    bohr_as_angstrom = {"molecule": WATER["molecule"] | {"units": "angstrom"}, "name": MARKUP}
    page = visit(f"jobs/{stack.submit(on(bohr_as_angstrom, queue='nobody'))}")
    expect(page.locator(".notice.info")).to_contain_text("No worker serves the queue 'nobody'")
    expect(page.locator(".notice.warning")).to_contain_text("bohr")

    long = WATER | {"accuracy": "reference"}  # A small job ends before the worker looks.
    failed = stack.finish(stack.submit(on(long, time_limit=0.001)), "failed")
    page.goto(f"/#/jobs/{failed['id']}")
    expect(page.get_by_role("alert")).to_contain_text(failed["error"][1:].replace("`", ""))
    expect(card(page, "Total energy")).not_to_contain_text("±")
    expect(button(page, "Retry")).to_be_visible()


@pytest.mark.slow
def test_two_spins_have_levels_of_their_own_and_bare_nuclei_none(visit, stack):
    atom = {"species": ["Li"], "positions": [[0, 0, 0]], "units": "bohr"}
    lithium, nucleus = (stack.submit({"molecule": atom | {"charge": q}}) for q in (0, 3))
    page = visit(f"jobs/{lithium}")
    levels = card(page, "Orbital levels")
    expect(levels.get_by_role("img")).to_contain_text("Spin upSpin down")
    levels.get_by_text("All levels").click()
    expect(levels.get_by_role("row", name=re.compile(r" up \S+ 1.000"))).to_have_count(2)
    expect(levels.get_by_role("row", name=re.compile(r" down \S+ 1.000"))).to_have_count(1)

    page.goto(f"/#/jobs/{nucleus}")
    expect(page.locator(".headline")).to_have_text("0.00000000 ± 0 Ha")
    expect(page.locator(".notice.warning")).to_contain_text("no electrons")
    expect(levels).to_have_count(0)
