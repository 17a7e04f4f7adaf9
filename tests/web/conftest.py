"""A real browser on the pages of a real stack."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from browsing import MARKUP, launch
from real_stack import PATIENCE
from sample_jobs import HYDROGEN, WATER

_NO_WEBGL = "OffscreenCanvas.prototype.getContext = () => null"


@pytest.fixture(scope="module")
def tab(stack):
    """Not for the session: Playwright's event loop would be in the way of other tests' own."""
    with sync_playwright() as playwright:
        context = launch(playwright).new_context(base_url=stack.url, reduced_motion="reduce")
        context.set_default_timeout(PATIENCE * 1000)
        yield context.new_page()


@pytest.fixture
def visit(tab, stack):
    """Opens an address. The page may not throw, break its CSP, ask another host, or run a name."""
    faults = []

    def check_message(message):
        # The browser itself reports each refused request, and tests provoke those.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def check_page():
        if tab.evaluate("window.injected || document.querySelector('img[src=x]') !== null"):
            faults.append("a name became markup")
        tab.evaluate("localStorage.clear(); sessionStorage.clear()")
        tab.goto("about:blank")

    def open_page(address="", *, server=stack, webgl=False, scheme="light", width=1280):
        own = (f"{server.url}/", f"blob:{server.url}/")
        for event, listener in {
            "console": check_message,
            "pageerror": lambda error: faults.append(error.stack or error.message),
            "request": lambda asked: asked.url.startswith(own) or faults.append(asked.url),
        }.items():
            tab.on(event, listener)
            undo.callback(tab.remove_listener, event, listener)
        if not webgl:  # drawing in software takes seconds, so only the tests that look pay for it
            undo.enter_context(tab.add_init_script(_NO_WEBGL))
        tab.set_viewport_size({"width": width, "height": 900})
        tab.emulate_media(color_scheme=scheme)
        tab.goto(f"{server.url}/#/{address}")
        undo.callback(check_page)
        return tab

    with ExitStack() as undo:
        yield open_page
    assert not faults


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
