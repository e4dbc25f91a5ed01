import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from grid.report import render_report

OFFLINE_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


# Playwright keeps an event loop running in this thread, which must be gone before other tests start Prefect.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the report's tests need Chromium on PATH (on Debian: apt-get install chromium)")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a report from disk, and fails the test if the page logs an error or asks for anything but itself."""
    path = tmp_path / "report.html"
    page = browser.new_page(viewport={"width": 1366, "height": 800})
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: request.url.startswith("blob:") or requests.append(request.url))

    def open_report(tables, record):
        path.write_text(render_report(tables, record), encoding="utf-8")
        page.goto(path.as_uri())
        assert errors == []
        page.wait_for_selector("#profiles .legend")
        return page

    yield open_report
    page.close()
    assert errors == []
    assert requests == [path.as_uri()]
