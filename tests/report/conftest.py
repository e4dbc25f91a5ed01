import pytest

from grid.report import render_report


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
