"""Faults reported against other surveillance tools, each tested as a kind."""

from datetime import date, timedelta

import numpy as np
import pytest

from upswing.tables.options import ReadOptions
from upswing.tables.panel import Mark
from upswing.tables.read import read_panel


def daily(*cells):
    days = (date(2024, 1, 1) + timedelta(place) for place in range(len(cells)))
    rows = [f"{day},{cell}" for day, cell in zip(days, cells, strict=True) if cell is not None]
    return "\n".join(["date,cases", *rows, ""])


def test_week_53_without_a_case_is_there_with_zero(read):
    out = read("onset\n2020-12-22\n2020-12-27\n2021-01-04\n", "--line-list", "--every", "week")
    assert out.dates == ["2020-12-21", "2020-12-28", "2021-01-04"]
    assert out.values == [2, 0, 1]
    assert date.fromisoformat(out.dates[1]).isocalendar()[:2] == (2020, 53)


def test_the_end_of_december_can_be_in_week_one(read, refused):
    out = read("onset\n2024-12-29\n2024-12-30\n", "--line-list", "--every", "week")
    weeks = [date.fromisoformat(day).isocalendar()[:2] for day in out.dates]
    assert weeks == [(2024, 52), (2025, 1)]
    assert read("week,n\n2024-W52,1\n2025-W01,1\n").dates == out.dates
    message = refused("week,n\n2024-W52,1\n2024-W53,1\n2025-W01,1\n")
    assert "row 3" in message and "2024-W53" in message


@pytest.mark.parametrize(("weeks", "first"), [("iso", "2024-03-04"), ("mmwr", "2024-03-10")])
def test_a_sunday_falls_by_the_calendar_that_is_named(read, weeks, first):
    out = read("onset\n2024-03-10\n", "--line-list", "--every", "week", "--weeks", weeks)
    assert out.dates == [first]
    assert f"{weeks.upper()} weeks" in out.said
    assert read("onset\n2024-03-10\n", "--line-list", "--weeks", weeks).rows == out.rows


@pytest.mark.parametrize(("every", "zeros"), [("week", 3), ("day", 21)])
def test_zeros_follow_the_last_case_up_to_the_end(read, every, zeros):
    out = read("onset\n2024-03-05\n", "--line-list", "--every", every, "--end", "2024-03-26")
    assert out.values == [1] + [0] * zeros


def test_empty_absent_and_zero_are_three_things(saved, read):
    text = daily(4, "", None, 0, 5)
    (series,) = read_panel(saved(text), ReadOptions()).series
    np.testing.assert_array_equal(series.values, [4, np.nan, np.nan, 0, 5])
    assert series.marks.tolist() == [0, Mark.EMPTY, Mark.ABSENT, 0, 0]
    assert "1 absent step, 1 empty cell" in read(text).said
    assert read(text, "--missing", "zero").values == [4, 0, 0, 0, 5]


def test_a_correction_is_kept_and_marked(saved, read):
    text = daily(100, 110, 105, 120)
    (series,) = read_panel(saved(text), ReadOptions(cumulative=True)).series
    assert series.marks.tolist() == [0, 0, Mark.CORRECTION, 0]
    out = read(text, "--cumulative")
    assert out.values == [None, 10, -5, 15]
    assert "1 downward correction" in out.said


@pytest.mark.parametrize("gap", [None, "", "<5"])
def test_a_catch_up_covers_its_gap(saved, gap):
    text = daily(100, 110, gap, gap, gap, 150, 160)
    (series,) = read_panel(saved(text), ReadOptions(cumulative=True)).series
    np.testing.assert_array_equal(series.values, [np.nan, 10, np.nan, np.nan, np.nan, 40, 10])
    assert series.spans.tolist() == [1, 1, 1, 1, 1, 4, 1]
    assert np.flatnonzero(series.marks & Mark.CATCH_UP).tolist() == [5]


@pytest.mark.parametrize("cell", ["<5", "< 10", "≤3", "*", "Suppressed", "1-4"])
@pytest.mark.parametrize("options", [(), ("--missing", "zero")])
def test_a_late_suppressed_cell_is_missing_and_counted(read, cell, options):
    out = read(daily(*[7] * 498, cell, 7), *options)
    assert out.values == [7] * 498 + [None, 7]
    assert "1 suppressed cell" in out.said and cell in out.said


def test_codes_stay_as_typed(read):
    codes = ["01001", "1001", "1e3", "NA", "null", "true"]
    text = "place,date,n\n" + "".join(f"{code},2024-01-01,1\n" for code in codes)
    assert read(text, "--by", "place").names == codes


def test_day_and_month_are_settled_by_the_column_or_by_the_user(read, refused):
    doubtful = "date,n\n01/02/2024,1\n02/02/2024,2\n"
    assert read(doubtful + "13/02/2024,3\n").dates[0] == "2024-02-01"
    assert read(doubtful + "02/13/2024,3\n").dates[0] == "2024-01-02"
    message = refused(doubtful)
    assert "--date-order" in message and "01/02/2024" in message and "row 2" in message
    assert read(doubtful, "--date-order", "dmy").dates == ["2024-02-01", "2024-02-02"]
    assert read(doubtful, "--date-order", "mdy").dates == ["2024-01-01", "2024-02-01"]
    assert "row" in refused(doubtful + "13/02/2024,3\n02/14/2024,4\n")


def test_two_rows_for_one_date_are_named(read, refused):
    text = "A title\n\ndate,sex,n\n2024-01-01,f,1\n\n2024-01-02,f,2\n2024-01-01,m,4\n"
    message = refused(text)
    assert "rows 4 and 7" in message
    assert all(fix in message for fix in ("--by 'sex'", "--where 'sex=f'", "--sum"))
    assert read(text, "--sum").values == [5, 2]
    assert read(text, "--where", "sex=m").values == [4]
    assert read(text, "--by", "sex").names == ["f", "m"]
