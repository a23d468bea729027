"""Headless Chromium, and a page of it that is open on a server."""

import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.shared import unavailable
from tests.web.serving import Server

expect.set_options(timeout=60_000)

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 360, "height": 640}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        unavailable("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a breach of the policy or a request to elsewhere."""
    page = browser.new_page(locale="en-US", viewport=DESKTOP)
    page.faults = faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
    page.on("request", lambda it: it.url.startswith("http://127.0.0.1:") or faults.append(it.url))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def server(page):
    with Server() as server:
        page.goto(server.url)
        expect(page.locator("#list")).to_have_text("Nothing is in force")
        yield server


def assert_accessible(page):
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()


def coast(page, code):
    return page.locator(f'#map .line[data-shape="dcr_tsunami_region/{code}"]')


def marks(page):
    return page.locator("#map [data-shape]")
