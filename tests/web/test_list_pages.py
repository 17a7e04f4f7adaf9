"""The lists of jobs, studies and workers; sign-in; a server that goes away."""

import json
import shlex

import pytest
from playwright.sync_api import expect

from browsing import MARKUP, button, card, column, download
from sample_jobs import HELIUM, on


def test_jobs_are_searched_filtered_and_paged(visit, stack, water):
    many = [on(HELIUM, queue="nobody") | {"name": f"50% #{number}?"} for number in range(52)]
    stack.http.post("/v1/studies?reuse=false", json={"molecules": many}).raise_for_status()
    page = visit("jobs")
    search = page.get_by_role("searchbox")
    search.press_sequentially("50% #")
    page.reload()
    expect(search).to_have_value("50% #")
    expect(column(page, 1).first).to_have_text("50% #51?")
    page.get_by_role("link", name="Older").click()
    expect(column(page, 1)).to_have_text(["50% #1?", "50% #0?"])

    page.get_by_label("State").select_option("Succeeded")
    expect(page.get_by_text("No jobs match")).to_be_visible()
    search.fill(water["id"])
    expect(column(page, 1).get_by_role("link")).to_have_text([MARKUP, "<i>tag</i>"])
    page.get_by_role("link", name="<i>tag</i>").click()
    expect(button(page, "Tag: <i>tag</i>")).to_be_visible()
    expect(column(page, 2)).to_have_text(["H2O"])


def test_studies_are_searched_and_workers_listed(visit, stack, scan):
    page = visit("studies")
    page.get_by_role("searchbox").fill(scan)
    expect(column(page, 1)).to_have_text([MARKUP])
    expect(column(page, 3)).to_have_text(["3 succeeded"])

    page.get_by_role("link", name="Workers").click()
    [worker] = stack.workers()
    expect(card(page, worker["host"])).to_contain_text(worker["id"])
    expect(card(page, worker["host"])).to_contain_text("of 2 cores in use")
    expect(card(page, "Service")).to_contain_text("DatabaseWorking")
    page.goto("/#/jobs/../workers")
    expect(page.get_by_text("There is no such page")).to_be_visible()


@pytest.mark.slow
def test_a_node_that_is_set_aside_is_shown_with_the_launchers_words(visit, new_stack):
    stack = new_stack(launcher="hostfile", cores="")
    (hosts := stack.folder / "hosts").write_text("one:2\ntwo:2\n")
    failing = shlex.join(["sh", "-c", f"echo {shlex.quote(MARKUP)}; exit 1"])
    page = visit("workers", server=stack.serve(hostfile=hosts, mpiexec=failing))
    notice = page.get_by_role("status").filter(has_text="two is set aside")
    expect(notice).to_contain_text(MARKUP, timeout=60_000)
    expect(page.get_by_text("one, two (2 cores")).to_be_visible()
    expect(card(page, "Service")).to_contain_text("2 of 2 nodes set aside (one, two), so jobs wait")


@pytest.mark.slow
def test_the_api_page_draws_itself_from_this_server_alone(visit):
    page = visit("workers")
    page.goto("/docs")
    expect(page.locator(".opblock-summary-path[data-path='/v1/qcschema']")).to_be_visible()


def test_sign_in_empty_lists_a_restart_and_a_revoked_token(visit, new_stack):
    stack = new_stack()
    token = json.loads(stack.run("token", "create", "ann", "--json").stdout)
    stack.serve(workers=0).http.headers["Authorization"] = f"Bearer {token['token']}"
    page = visit("studies", server=stack)

    def sign_in(text):
        page.get_by_label("Token").fill(text)
        page.keyboard.press("Enter")

    sign_in("wrong")
    expect(page.get_by_role("alert")).to_contain_text("This token is not valid")
    sign_in(f" {token['token']} ")
    expect(page.get_by_text("No studies yet")).to_be_visible()
    for name, text in {"Jobs": "No jobs yet", "Workers": "No worker is running"}.items():
        page.get_by_role("link", name=name).click()
        expect(page.get_by_text(text, exact=True)).to_be_visible()
    button(page, "Sign out").click()
    page.get_by_label("Stay signed in").check()
    sign_in(token["token"])
    expect(page.get_by_role("banner")).to_contain_text("ann")

    page.evaluate("sessionStorage.clear()")  # as closing the tab does
    page.reload()
    page.goto(f"{stack.url}/#/jobs/{stack.submit(HELIUM)}")
    expect(page.get_by_text("Waiting to start")).to_be_visible()
    stack.server.terminate()
    stack.server.wait()
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
    stack.serve()
    expect(page.get_by_text("Succeeded")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)
    assert download(page, "result.h5")[1].startswith(b"\x89HDF")

    stack.run("token", "revoke", token["id"])
    page.get_by_role("link", name="Studies").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")
