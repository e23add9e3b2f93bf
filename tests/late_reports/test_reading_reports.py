"""`--reported` and `--as-of`: what is read, and what is said about faulty rows."""

import io

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.history.scenes import day, line_list
from tests.late_reports.scenes import (
    DAYS,
    DELAYS,
    corrected,
    known_on,
    means,
    monitored,
    reports,
    totals,
    versions,
)
from upswing import UpswingError
from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel

ROWS = known_on(reports(means(20, 0.1)), DAYS - 1)


def read(text, **options):
    return read_panel(io.StringIO(text.replace(" ", "\n")), ReadOptions(**options))


def values(text, **options):
    return read(text, **options).series[0].values.tolist()


def test_rows_add_up_and_steps_are_zero_as_far_as_reports_can_have_reached():
    text = (
        "date,told,n 2024-03-01,2024-03-03,4 2024-03-01,2024-03-03,4 2024-03-01,2024-03-05,-1 "
        "2024-03-02,2024-03-08,2 2024-03-04,2024-03-08,1"
    )
    assert values(text, reported="told") == [7, 2, 0, 1, 0, 0]
    assert values(text, reported="told", end="2024-03-04") == [8, 0]


def test_a_line_list_its_counts_and_their_versions_give_one_table():
    cases = ROWS.select(
        pl.col("date", "reported", "region").gather(np.repeat(np.arange(len(ROWS)), ROWS["cases"]))
    )
    stacked, wanted = versions(ROWS, range(DAYS)), corrected(ROWS).table
    assert_frame_equal(corrected(cases, line_list=True).table, wanted)
    assert_frame_equal(monitored(stacked, as_of="version")[0].table, wanted)
    only_changes = stacked.unique(["date", "cases"], keep="first", maintain_order=True)
    assert_frame_equal(monitored(only_changes, as_of="version")[0].table, wanted)


@pytest.mark.parametrize("options", [{}, {"every": "week"}])
def test_no_report_after_the_end_affects_anything(options):
    later = pl.DataFrame(
        {"date": [day(-300), day(90)], "reported": day(101), "region": ["North", "New"], "cases": 9}
    )
    with_later = pl.concat([ROWS, later], how="vertical_relaxed")
    then, now = (corrected(rows, 100, **options) for rows in (known_on(ROWS, 100), with_later))
    for name in ("table", "series", "episodes"):
        assert_frame_equal(getattr(now, name), getattr(then, name))


def test_a_row_that_a_whole_version_drops_has_gone_back_to_zero():
    rows = [
        (date, version) for version in (4, 5, 6) for date in (1, 2, 3) if (date, version) != (2, 6)
    ]
    text = "date,v,n " + " ".join(f"2024-03-0{date},2024-03-0{version},1" for date, version in rows)
    assert values(text, as_of="v")[:3] == [1, 0, 1]
    assert values(text, as_of="v", end="2024-03-05")[:3] == [1, 1, 1]


def test_versions_of_a_line_list_are_counted_each_by_itself():
    stacked = pl.concat(
        line_list(totals(known_on(ROWS, number))).with_columns(version=day(number))
        for number in (50, 51, 52)
    )
    (series,) = read_panel(stacked, ReadOptions(line_list=True, as_of="version")).series
    assert series.values.sum() == known_on(ROWS, 52)["cases"].sum()


def test_an_empty_count_is_missing_unless_a_later_version_fills_it():
    text = "date,v,n 2024-03-01,2024-03-02, 2024-03-01,2024-03-03,5 2024-03-02,2024-03-03,"
    np.testing.assert_equal(values(text, as_of="v"), [5, np.nan])
    np.testing.assert_equal(values(text, reported="v"), [np.nan, np.nan])


@pytest.mark.parametrize(
    ("row", "fault", "wanted"),
    [
        ("2024-03-02,2024-03-01,5", "before its event", [1, 6, 1]),
        ("2042-03-02,2024-03-01,5", "before its event", [1, 1, 1]),
        ("2024-03-02,,5", "no date of report", [1, 6, 1]),
        ("2024-03-02,2042-03-02,5", "far later", [1, 6, 1]),
    ],
)
def test_a_faulty_date_of_report_gets_a_warning_with_its_row(row, fault, wanted):
    good = " ".join(f"2024-03-0{number},2024-03-0{number},1" for number in (1, 2, 3))
    panel = read(f"date,told,n {good} {row}", reported="told")
    (warning,) = panel.warnings
    assert "row 5, column 'told'" in warning and fault in warning
    assert panel.series[0].values.tolist() == wanted


def test_reports_may_be_dated_by_their_week_or_by_a_step_number():
    by_week = "date,told,n 2024-01-03,2024-W01,2 2024-01-04,2024-W02,3 2024-01-05,2024-W01,1"
    panel = read(by_week, reported="told", end="2024-W01")
    assert (panel.series[0].values.tolist(), panel.warnings) == ([2, 0, 1], ())
    assert values("t,told,n 0,1,2 0,2,1 1,2,4 2,4,1", reported="told", date="t") == [3, 4, 1, 0]


def test_a_week_that_is_not_over_is_seen_as_earlier_weeks_were_on_that_weekday():
    wednesday = 7 * 19 + 2
    last = corrected(reports(means(500)), wednesday, every="week").table.row(-1, named=True)
    assert last["date"] == day(7 * 19)
    assert last["completeness"] == pytest.approx(np.cumsum(DELAYS)[:3].sum() / 7, rel=0.05)


def test_steps_within_the_day_have_delays_too():
    rows = known_on(reports(means(2000)), DAYS - 1)
    hours = (pl.col("date", "reported") - day(0)).dt.total_days() * pl.duration(hours=1)
    table = monitored(rows.with_columns(hours + pl.datetime(2024, 1, 1)), reported="reported")[
        0
    ].table
    np.testing.assert_allclose(table["completeness"][::-1][:8], np.cumsum(DELAYS), atol=0.025)


def test_versions_and_additions_are_not_taken_for_each_other():
    with pytest.raises(UpswingError, match="Give --as-of 'version'"):
        monitored(versions(ROWS, range(100, DAYS)), reported="version")
    with pytest.raises(UpswingError, match="Give --reported 'reported'"):
        monitored(known_on(reports(means(200)), DAYS - 1), as_of="reported")
    with pytest.raises(UpswingError, match="--reported 'reported', or --as-of"):
        monitored(ROWS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reported": "told"}, "no column 'told'"),
        ({"reported": "region", "by": None, "date": "date"}, "does not hold dates"),
        ({"reported": "date", "date": "date"}, "a column of its own"),
        ({"reported": "reported", "as_of": "reported"}, "not both"),
        ({"reported": "reported", "cumulative": True}, "takes no --cumulative"),
        ({"reported": "reported", "model": "gaussian"}, "are for counts"),
        ({"reported": "reported", "end": "2023-01-01"}, "had been reported by --end"),
        ({"reported": "reported", "incomplete": "learn"}, "already says"),
        ({"sum": True, "incomplete": "learn"}, "Give --state"),
        ({"sum": True, "incomplete": -1}, "whole number of steps"),
        ({"sum": True, "incomplete": 2.5}, "whole number of steps"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(UpswingError, match=message):
        monitored(ROWS, **options)


def test_one_faulty_version_is_no_sign_of_the_wrong_option():
    tripled = totals(ROWS).with_columns(2 * pl.col("cases"), reported=day(DAYS))
    assert corrected(pl.concat([ROWS, tripled.select(ROWS.columns)]), DAYS).table.height > DAYS
    emptied = versions(ROWS, [DAYS]).with_columns(pl.col("cases") // 10)
    stacked = pl.concat([versions(ROWS, range(100, DAYS)), emptied])
    assert monitored(stacked, as_of="version")[0].table.height > DAYS


def test_swapped_columns_are_named_as_such():
    with pytest.raises(UpswingError, match="each other's column"):
        monitored(ROWS, date="reported", reported="date")


def test_two_rows_for_one_version_are_refused_or_added_up():
    text = "date,v,n 2024-03-01,2024-03-02,1 2024-03-02,2024-03-02,4 2024-03-01,2024-03-02,2"
    with pytest.raises(UpswingError, match="rows 2 and 4"):
        read(text, as_of="v")
    assert values(text, as_of="v", sum=True) == [3, 4]
