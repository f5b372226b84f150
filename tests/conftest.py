"""Fixtures that several test files share."""

import os
import re
import shutil
from pathlib import Path

import pytest

collect_ignore = ["released"]  # its notebooks are inputs of test_released.py, and not for nbval

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Playwright's event loop ends with the module, before kernels need one."""
    from playwright.sync_api import sync_playwright

    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        reason = "No Chromium or Chrome on PATH. Install one, or set CHROMIUM to its path."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    """``open_page(path, width=1100)`` gives a Playwright page showing that HTML file.

    A request for anything but the file itself is blocked, and listed in ``page.outside``; so is
    one that the page's own security policy stopped first. With ``within=folder``, the page may
    also load the files that exist in that folder.
    """
    contexts = []

    def open_(path, width=1100, within=None):
        address = Path(path).resolve().as_uri()
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}))
        page = contexts[-1].new_page()
        page.outside = []

        def gate(route):
            if route.request.url == address:
                route.continue_()
            else:
                page.outside.append(route.request.url)
                route.abort()

        def notice(message):
            if "Content Security Policy" in message.text:
                page.outside.append(message.text)

        def missing(request):
            if request.failure == "net::ERR_FILE_NOT_FOUND":
                page.outside.append(request.url)

        allowed = re.escape(f"{within.resolve().as_uri()}/") if within else "$"
        page.route(re.compile(f"^(?!{allowed})"), gate)
        page.on("requestfailed", missing)
        page.on("console", notice)
        page.goto(address)
        return page

    yield open_
    for context in contexts:
        context.close()
