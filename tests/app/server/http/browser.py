"""Chromium on the dashboard."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.server.house import House
from tests.shared import debian_program

playwright = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")
expect = playwright.expect
expect.set_options(timeout=60_000)


class ThreadedHouse(House):
    def send(self, messages):
        """Playwright keeps an event loop running in the test's own thread."""
        with ThreadPoolExecutor(1) as pool:
            pool.submit(super().send, messages).result()


@contextlib.contextmanager
def new_tab():
    program = debian_program("chromium", "chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        page = browser.new_page()
        page.set_default_timeout(60_000)
        yield page
        browser.close()


def _harmless(line):
    """A refusal that the page shows, or Chromium's hints on forms."""
    return "status of 4" in line.text or line.text.startswith("[DOM]")


@contextlib.contextmanager
def watched(page, *origins):
    """Fails the test on a script error, a breach of the CSP or a request to another host."""
    faults, own = [], (*origins, "data:")
    watchers = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda line: _harmless(line) or faults.append(line.text),
        "request": lambda request: request.url.startswith(own) or faults.append(request.url),
    }
    for event, watcher in watchers.items():
        page.on(event, watcher)
    yield page
    for event, watcher in watchers.items():
        page.remove_listener(event, watcher)
    assert not faults, faults


def visit(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    expect(page.locator("h1")).to_have_text(name)


def press(scope, name):
    scope.get_by_role("button", name=name).first.click()
