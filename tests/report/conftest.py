import shutil

import pytest

from tests.report.cases import AWKWARD_NAMES, counts, watch

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def mixed():
    """Two series rising, one quiet, one with a past wave, one stale and one too short."""
    return watch(
        {
            "Slow": counts(1, 1200, onset=125, doubling=14),
            "Calm": counts(2, 9),
            "Fast": counts(3, 90, onset=130, doubling=5),
            "Past": counts(4, 40, onset=50, doubling=6, peak=70),
            "Lapsed": counts(5, 20)[:120],
            "Brief": counts(6, 20)[:3],
        }
    )


@pytest.fixture(scope="session")
def calm():
    return watch({"North": counts(2, 9), "South": counts(5, 20)}, false_alarms="1 per 20 years")


@pytest.fixture(scope="session")
def awkward():
    return watch({name: counts(3, 90, onset=130) for name in AWKWARD_NAMES})


@pytest.fixture(scope="session")
def many():
    return watch({f"Area {seed}": counts(seed, 30, onset=90 + seed // 2) for seed in range(130)})


@pytest.fixture(scope="session")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if found is None:
        pytest.skip("needs Chromium on PATH (Debian's package is chromium)")
    playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=_FLAGS)


@pytest.fixture
def show(browser, tmp_path):
    """Open HTML from a file. The test fails on any request, dialog or console message."""
    pages, faults = [], []

    def opened(html, width=1200, **options):
        path = tmp_path / f"{len(pages)}.html"
        path.write_text(html, encoding="utf-8")
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options)
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []
