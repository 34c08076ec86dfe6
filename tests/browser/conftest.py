"""Chromium on the real server. A test fails on any console error, and on any request for another host."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driving import LAPTOP, PATIENCE_MS

# The shell draws the same pages as Chromium, without the cost of a window for each test.
BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]


# Not for the session: Django refuses database access while Playwright's event loop is open.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        installed = next(filter(None, map(shutil.which, BROWSERS)), None)
        if not installed and not shutil.which(playwright.chromium.executable_path):
            pytest.fail("The browser tests need Chromium. Install it, or leave them out with --ignore tests/browser.")
        expect.set_options(timeout=PATIENCE_MS)
        loopback_only = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=installed, args=loopback_only)


@pytest.fixture
def stranger(browser, server):
    """A page that is not signed in. Addresses may be given as paths."""
    faults = []

    def watch(request):
        if not request.url.startswith((f"{server.url}/", "data:", "blob:")):
            faults.append(f"A request for {request.url}")

    with browser.new_context(base_url=server.url, viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", watch)
        context.on("console", lambda message: message.type == "error" and faults.append(message.text))
        context.on("weberror", lambda failure: faults.append(str(failure.error)))
        yield context.new_page()
    assert faults == []


@pytest.fixture
def page(stranger, server):
    """The local user's home page."""
    stranger.goto(server.sign_in_link)
    return stranger
