"""A real browser on the pages of a real stack."""

import pytest
from playwright.sync_api import sync_playwright

from browsing import MARKUP, launch
from real_stack import PATIENCE
from sample_jobs import HYDROGEN, WATER


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright's event loop would be in the way of other tests' own."""
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def open_page(browser):
    """Opens pages of a stack. None may throw, break its CSP, ask another host, or run a name."""
    pages, faults = [], []

    def open_one(stack, address="", *, webgl=False, **options):
        defaults = {"viewport": {"width": 1280, "height": 900}, "reduced_motion": "reduce"}
        page = browser.new_context(base_url=stack.url, **defaults | options).new_page()
        page.set_default_timeout(PATIENCE * 1000)
        if not webgl:  # drawing in software takes seconds, so only the tests that look pay for it
            page.context.add_init_script("OffscreenCanvas.prototype.getContext = () => null")
        own = (f"{stack.url}/", f"blob:{stack.url}/")

        def check_message(message):
            # The browser itself reports each refused request, and tests provoke those.
            if message.type == "error" and "Failed to load resource" not in message.text:
                faults.append(message.text)

        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        pages.append(page)
        page.goto(f"/#/{address}")
        return page

    yield open_one
    for page in pages:
        if page.evaluate("window.injected || document.querySelector('img[src=x]') !== null"):
            faults.append("a name became markup")
        page.context.close()
    assert not faults


@pytest.fixture
def visit(open_page, stack):
    """Opens an address of the shared stack."""
    return lambda address="", **options: open_page(stack, address, **options)


@pytest.fixture(scope="session")
def water(stack):
    """A finished job."""
    return stack.finish(stack.submit(WATER | {"name": MARKUP, "tags": ["<i>tag</i>"]}))


@pytest.fixture(scope="session")
def scan(stack):
    """The id of a study that scans H2 through its minimum; it may still be running."""
    lengths = {"atoms": [0, 1], "start": 1.0, "stop": 2.0, "points": 3, "units": "bohr"}
    study = {"name": MARKUP, "molecules": [HYDROGEN | {"name": MARKUP}], "scan": lengths}
    return stack.http.post("/v1/studies", json=study).raise_for_status().json()["id"]
