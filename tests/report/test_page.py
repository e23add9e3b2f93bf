import re

import pytest

from tests.report.cases import DAYS, counts, monitor, watch
from upswing.common.errors import UpswingError
from upswing.monitoring.results.news import News
from upswing.report.html.page import render_report


def test_the_file_is_the_returned_page_and_is_the_same_each_time(awkward, tmp_path):
    page = awkward.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page == awkward.report()
    assert len(repr(page)) < 80


def test_a_report_is_not_written_over_data_or_into_nowhere(mixed, tmp_path):
    (data := tmp_path / "cases.csv").write_text("kept")
    with pytest.raises(UpswingError, match=r"cases\.csv\. End its name in \.html"):
        mixed.report(data)
    with pytest.raises(UpswingError, match="Check that the folder exists"):
        mixed.report(tmp_path / "missing" / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_the_notes_name_every_series_that_was_left_out():
    brief = {f"Brief {number}": counts(number, 9)[:3] for number in range(6)}
    page = watch({"Calm": counts(2, 9), **brief}).report()
    notes = page.split('id="notes"')[1]
    assert re.findall(r"Brief \d", notes) == list(brief)


def test_users_text_is_escaped_wherever_it_is_quoted():
    hostile = "<u>2024-01-01"
    result = monitor({"date": DAYS, hostile: counts(3, 90, onset=130)})
    news = News(frozenset({(hostile, 1)}), since="2024-05-01", revisions=(f"{hostile} changed.",))
    page = render_report(result._results, news)
    assert "<u>" not in page
    assert "&lt;u&gt;2024-01-01 changed." in page


def test_true_onsets_are_matched_missed_or_absent(mixed):
    truth = {"Fast": [DAYS[130].item()], "Calm": [DAYS[60].item()]}
    section = render_report(mixed._results, true_onsets=truth).split('id="onsets"')[1]
    outcomes = dict(re.findall(r'<th scope="row">(\w+).*"words">(.*)', section))
    delay = (mixed.episodes.filter(series="Fast")["alarm"][-1] - truth["Fast"][0]).days
    assert outcomes["Fast"] == f"Alarm after {delay} days"
    assert (outcomes["Calm"], outcomes["Past"]) == ("No alarm", "False alarm")
    assert "simulated" not in mixed.report()


def test_the_us_states_in_july_2021(shared):
    path = shared / "data/nyt_us_states.csv"
    result = monitor(path, by=["state"], value="cases", cumulative=True, end="2021-07-25")
    page, rising = result.report(), len(result.series.filter(stale=False, status="rising"))
    assert f"<title>{rising} of 55 series are rising as of 2021-07-25." in page
    assert page.count("<article") == 55
    assert len(page.encode()) < 1_500_000
