"""A study's progress, plot, table and export."""

import csv
import io
import json

import pytest
from playwright.sync_api import expect

from browsing import MARKUP, button, card, column, download, shown_id
from sample_jobs import HELIUM, HYDROGEN, on


def submit(stack, **study):
    return stack.http.post("/v1/studies?reuse=false", json=study).raise_for_status().json()["id"]


def dots(plot, attribute):
    found = plot.locator("svg .dot")
    return found.evaluate_all("(all, key) => all.map((dot) => +dot.getAttribute(key))", attribute)


def test_a_scan_is_plotted_sorted_and_exported(visit, stack, scan):
    page = visit(f"studies/{scan}")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(card(page, "3 of 3 jobs finished")).to_contain_text("3 succeeded")
    rows = stack.get(f"/v1/studies/{scan}/results")["rows"]
    plot, table = card(page, "Bond scan"), card(page, "Jobs")
    expect(plot).to_contain_text("Bond length (bohr)")
    expect(plot.locator("svg .dot")).to_have_count(3)
    short, middle, long = dots(plot, "cy")
    assert middle > max(short, long)  # the lowest on the screen

    by_energy = [f"{row['distance']:.4f}" for row in sorted(rows, key=lambda row: row["energy"])]
    for direction, lengths in {"ascending": by_energy, "descending": by_energy[::-1]}.items():
        button(table, "Energy (Ha)").click()
        expect(table.locator("[aria-sort]")).to_have_attribute("aria-sort", direction)
        expect(column(table, 3)).to_have_text(lengths)

    exported = csv.DictReader(io.StringIO(download(page, "CSV")[1].decode("utf-8-sig")))
    assert [float(row["energy (hartree)"]) for row in exported] == [row["energy"] for row in rows]
    assert json.loads(download(page, "JSON")[1])["rows"] == rows

    plot.locator("svg .dot").nth(1).hover(force=True)
    expect(page.locator(".tip")).to_contain_text(MARKUP)
    plot.locator("svg .dot").nth(1).click(force=True)
    assert shown_id(page, "jobs") == rows[1]["id"]
    page.get_by_role("link", name="This job's study").click()
    assert shown_id(page, "studies") == scan


@pytest.mark.slow
def test_convergence_with_accuracy_has_a_curve_for_each_molecule(visit, stack):
    molecules = [HELIUM | {"name": "helium"}, HYDROGEN | {"name": "hydrogen"}]
    study = submit(stack, molecules=molecules, grid={"accuracy": ["standard", 3e-3]})
    page = visit(f"studies/{study}")
    expect(card(page, "4 of 4 jobs finished")).to_contain_text("4 succeeded")
    plot = card(page, "Convergence with accuracy")
    expect(plot.locator("figcaption span")).to_have_text(["helium", "hydrogen"])
    expect(plot.locator(".whisker")).to_have_count(2)
    finer, coarser, _, _ = dots(plot, "cx")
    assert coarser < finer
    helium, _, hydrogen, _ = dots(plot, "cy")
    assert helium == hydrogen  # each curve's finest point is its zero

    plot.get_by_label("Against", exact=True).select_option("Molecule")
    expect(card(page, "By molecule").get_by_role("img")).to_contain_text("HeH2")


@pytest.mark.slow
def test_a_large_study_is_paged_cancelled_retried_and_deleted(visit, stack):
    lengths = {"atoms": [0, 1], "start": 1, "stop": 2, "points": 130, "units": "bohr"}
    study = submit(stack, molecules=[on(HYDROGEN, queue="nobody")], scan=lengths)
    page = visit(f"studies/{study}")
    expect(card(page, "0 of 130 jobs finished")).to_contain_text("No worker serves the queue")
    expect(page.get_by_text("Nothing to plot")).to_be_visible()
    button(page, "Next").click()
    expect(column(page, 1)).to_have_count(30)

    def confirm(name):
        button(page, name).click()
        button(page.get_by_role("dialog"), name).click()

    confirm("Cancel the rest")
    expect(page.get_by_role("progressbar")).to_have_attribute("aria-valuenow", "130")
    button(page, "Retry 130 cancelled").click()
    expect(card(page, "0 of 130 jobs finished")).to_contain_text("130 queued")
    confirm("Cancel the rest")
    confirm("Delete")
    expect(page.get_by_role("heading", level=1)).to_have_text("Studies")
    assert stack.http.get(f"/v1/studies/{study}").status_code == 404


@pytest.mark.slow
def test_a_scan_of_an_angle_shows_degrees_and_the_results_warnings(visit, stack):
    positions = [[0, 0, 0], [1.65, 0, 0], [0.8, 1.45, 0]]
    ion = {"species": ["H"] * 3, "positions": positions, "units": "bohr", "charge": 1}
    study = submit(
        stack,
        molecules=[ion],
        scan={"atoms": [1, 0, 2], "start": 50, "stop": 70, "points": 2},
        settings={"accuracy": "reference", "numerics": {"order": 2}},
    )
    page = visit(f"studies/{study}")
    expect(card(page, "Angle scan")).to_contain_text("Angle (°)")
    expect(page.get_by_text("Warnings on 2 jobs")).to_be_visible()
    expect(column(card(page, "Jobs"), 3)).to_have_text(["50.00", "70.00"])
    expect(column(card(page, "Jobs"), 1).first).to_contain_text("numerics.order")
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.get_by_role("row", name="molecule 1, 70 degrees")).to_contain_text("1 warning")
