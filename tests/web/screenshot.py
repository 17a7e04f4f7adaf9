"""Renews docs/images/web.png: PYTHONPATH=tests python tests/web/screenshot.py"""

import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from browsing import card, drawn, launch
from cusp_schema.readers import read_file
from real_stack import Stack

ROOT = Path(__file__).parents[2]


def take(stack):
    [benzene] = read_file(ROOT / "examples/benzene.xyz").molecules
    outputs = {"orbitals": ["homo", "lumo"], "density": True}
    job_id = stack.submit({"name": "benzene", "molecule": benzene.model_dump(), "outputs": outputs})
    stack.finish(job_id)
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1296, "height": 1128})
        page.goto(f"{stack.url}/#/jobs/{job_id}")
        expect(card(page, "Density of states")).to_be_visible()
        drawn(page, "orange")
        page.get_by_role("application").press("+")
        page.get_by_role("application").blur()
        page.screenshot(path=ROOT / "docs/images/web.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        running = Stack(folder)
        try:
            take(running.serve())
        finally:
            running.close()
