"""Light and dark, a narrow screen, the keyboard, and what a screen reader is told."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from browsing import HYDROGEN_FILE, button, card, choose_files, shown_id

_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def background(page):
    return page.evaluate("getComputedStyle(document.body).backgroundColor")


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 340)])
def test_every_page_fits_and_passes_axe(visit, water, scan, scheme, width):
    def check(ready):
        expect(ready).to_be_visible()
        assert page.evaluate(_OVERFLOW) == 0, page.url
        findings = Axe().run(page)
        assert not findings.violations_count, findings.generate_report()

    page = visit(webgl=scheme == "dark", scheme=scheme, width=width)
    files = {"x" * 150 + ".xyz": HYDROGEN_FILE.replace("0.74", "1.4") * 2, "bad.xyz": "?"}
    choose_files(page, files)
    for section in page.locator("summary").all():
        section.click()
    check(page.get_by_text("1 member cannot run"))
    for address, ready in {
        f"jobs/{water['id']}": card(page, "Orbital levels").get_by_role("img"),
        f"studies/{scan}": card(page, "3 of 3 jobs finished"),
        "jobs?tag=<i>tag</i>": page.get_by_role("link", name="<i>tag</i>"),
        f"studies?search={scan}": page.get_by_role("progressbar"),
        "workers": card(page, "Service"),
    }.items():
        page.goto(f"/#/{address}")
        check(ready)


def test_the_theme_follows_the_system_until_it_is_chosen(visit):
    page = visit("workers", scheme="dark")
    expect(button(page, "Use the light theme")).to_be_visible()
    dark = background(page)
    button(page, "Use the light theme").click()
    page.reload()
    expect(button(page, "Use the dark theme")).to_be_visible()
    assert background(page) != dark


def test_a_job_is_run_by_keyboard_alone(visit, stack):
    def tab_to(target):
        expect(target).to_be_enabled()
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("(element) => element === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {target}")

    page = visit()
    tab_to(button(page, "Hydrogen"))
    page.keyboard.press("Enter")
    expect(button(page, "Run job")).to_be_enabled()
    tab_to(page.get_by_role("radio", name="LDA", exact=True))
    page.keyboard.press("ArrowRight")
    tab_to(button(page, "Run job"))
    page.keyboard.press("Enter")
    job = stack.finish(shown_id(page, "jobs"))
    assert (job["formula"], job["job"]["functional"]) == ("H2", "lda-vwn")
    expect(page.get_by_role("heading", name="hydrogen")).to_be_focused()


def test_without_webgl_all_else_works(visit, water):
    page = visit(f"jobs/{water['id']}", webgl=False)
    expect(card(page, "Structure")).to_contain_text("It needs WebGL 2")
    expect(card(page, "Atoms")).to_contain_text("O1")
