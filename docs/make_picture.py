"""Photograph the first screen of a run's report for the README: python docs/make_picture.py RESULTS"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

OFFLINE_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
WIDTH = 1280


def make_picture(report: Path, picture: Path, chromium: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE_FLAGS)
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.goto(report.resolve().as_uri())
        page.wait_for_selector("#profiles .legend")
        # End beneath the first chart, however many warnings stand above it.
        bottom = page.locator("#profiles").evaluate("section => section.getBoundingClientRect().bottom")
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 12})
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder that holds report.html")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("report.png"))
    arguments = parser.parse_args()
    report = arguments.results / "report.html"
    if not report.is_file():
        parser.error(f"{report} does not exist")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        parser.error("no Chromium on PATH")
    make_picture(report, arguments.out, chromium)


if __name__ == "__main__":
    main()
