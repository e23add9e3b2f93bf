"""Redraw docs/report.png, the top of the demo's report. Needs Playwright, and Chromium on PATH."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from upswing.api.demo import REPORT, run_demo
from upswing.common.files import replacing

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "report.png"
WIDTH = 1200


def screenshot(report: Path, chromium: str) -> bytes:
    """From the top of the page to the end of the first row of charts."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.goto(report.as_uri())
        bottom = page.evaluate("document.querySelector('article').getBoundingClientRect().bottom")
        area = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 12}
        return page.screenshot(full_page=True, clip=area)


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        sys.exit("There is no chromium on PATH. Install it and run this again.")
    with tempfile.TemporaryDirectory() as folder:
        run_demo(Path(folder), seed=0)
        picture = screenshot(Path(folder) / REPORT, chromium)
    with replacing(PICTURE) as scratch:
        scratch.write_bytes(picture)
    print(f"Wrote {PICTURE}, {PICTURE.stat().st_size:,} bytes.")


if __name__ == "__main__":
    main()
