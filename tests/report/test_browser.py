"""The report in real Chromium. `show` fails a test on any request, dialog or console message."""

import polars as pl
import pytest

from tests.report.cases import SHOWN_NAMES


def names(page):
    return page.locator("#ranking tbody th").all_inner_texts()


def sort(page, title):
    page.locator("#ranking").get_by_role("button", name=title).click()
    return names(page)


def test_it_opens_with_the_answer_and_the_most_urgent(show, mixed):
    page = show(mixed.report())
    assert page.inner_text("h1") == "2 of 5 monitored series are rising as of 2024-05-29."
    assert "cases by place" in page.inner_text(".kicker")
    assert set(names(page)[:2]) == {"Fast", "Slow"}
    assert names(page)[-2:] == ["Lapsed", "Brief"]
    assert "<span" not in page.inner_text("body")
    page.get_by_role("link", name="Slow").click()
    assert page.inner_text("article:target h3") == "Slow"


def test_sorting(show, mixed):
    page = show(mixed.report())
    urgent = names(page)
    assert sort(page, "Series") == sorted(urgent)
    assert sort(page, "Series") == sorted(urgent, reverse=True)
    values = dict(mixed.series.select("series", "value").iter_rows())
    assert max(values.values()) > 1000  # so a thousands separator is among the cells
    assert [values[name] for name in sort(page, "Latest")] == sorted(values.values())[::-1]
    shown = dict(mixed.series.select("series", pl.col("score").round(1)).drop_nulls().iter_rows())
    *judged, last = sort(page, "Evidence")
    assert ([shown[name] for name in judged], last) == (sorted(shown.values())[::-1], "Brief")
    assert sort(page, "Doubling time")[:2] == ["Fast", "Slow"]
    assert sort(page, "Doubling time")[:2] == ["Slow", "Fast"]  # empty cells stay last
    assert sort(page, "Status") == urgent


def test_searching_narrows_the_table_and_the_charts(show, mixed):
    page = show(mixed.report())
    for text, expected in {
        "AST": {"Fast", "Past"},
        "rising ast": {"Fast"},
        "stale": {"Lapsed"},
    }.items():
        page.fill("#search", text)
        assert set(names(page)) == expected
        assert set(page.locator("article:visible h3").all_inner_texts()) == expected
    page.fill("#search", "nowhere")
    assert page.inner_text("#count").strip() == "No series matches."
    page.fill("#search", "")
    assert len(names(page)) == 6


def test_no_alarm_anywhere_gives_a_complete_report(show, calm):
    page = show(calm.report())
    assert page.inner_text("h1") == "None of the 2 series is rising as of 2024-05-29."
    assert page.inner_text(".lead") == (
        "There was no alarm from 2024-01-04 to 2024-05-29. "
        "None was possible before 2024-01-04: earlier values only set the baseline."
    )
    assert page.locator("article > figure path.evidence").count() == 2
    assert page.locator("path.episode").count() == 0
    assert "one false alarm in 20 years" in page.inner_text("#settings")
    assert "about one every 3,652 days" in page.inner_text("#settings")


def test_names_stay_text(show, awkward):
    page = show(awkward.report())
    assert sorted(names(page)) == sorted(SHOWN_NAMES)
    assert sorted(page.locator("article h3").all_inner_texts()) == sorted(SHOWN_NAMES)
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    for text, name in {
        "<script>": SHOWN_NAMES[0],
        "ile-de": "Île-de-France",
        "京": "東京都",
    }.items():
        page.fill("#search", text)
        assert names(page) == [name]


def test_many_series_are_paged_and_all_can_be_found(show, many):
    html = many.report()
    page = show(html)
    assert len(names(page)) == page.locator("article").count() == 100
    assert "the 100 most urgent of the 130 series" in page.inner_text("#charts > p")
    page.click("#more")
    everything = names(page)
    assert len(everything) == 130
    page.fill("#search", everything[-1])
    assert everything[-1] in names(page)
    assert len(names(show(html, java_script_enabled=False))) == 130


@pytest.mark.parametrize("case", ["mixed", "awkward"])
def test_it_fits_a_phone_with_legible_charts(show, request, case):
    page = show(request.getfixturevalue(case).report(), width=360)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("document.querySelector('#ranking').getBoundingClientRect().right") <= 360
    boxes = "all => all.map(each => each.getBoundingClientRect().toJSON())"
    labels = page.locator("figure span").evaluate_all(boxes)
    assert len(labels) > 50
    assert min(label["height"] for label in labels) >= 12
    for place, one in enumerate(labels):
        assert 0 <= one["left"] < one["right"] <= 360
        for other in labels[:place]:
            across = one["left"] < other["right"] and other["left"] < one["right"]
            assert not (across and one["top"] < other["bottom"] and other["top"] < one["bottom"])


def test_print_keeps_every_column_on_the_sheet(show, mixed):
    page = show(mixed.report(), width=688)  # A4 less its margins
    page.emulate_media(media="print")
    assert page.locator("#ranking thead th:visible").count() == 9
    assert page.evaluate("document.documentElement.scrollWidth") == 688
    assert not page.is_visible("#search")


def test_in_a_notebook_it_works_and_leaves_the_notebook_alone(show, mixed):
    page = show(f"<!doctype html><h1>Notebook</h1>{mixed.report()._repr_html_()}")
    report = page.frame_locator("iframe")
    report.locator("#search").fill("calm")
    assert names(report) == ["Calm"]
    report.get_by_role("link", name="Settings").click()
    assert report.locator("#settings").is_visible()
    assert page.locator("h1").all_inner_texts() == ["Notebook"]
