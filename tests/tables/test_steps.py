"""Stray dates, changes of spacing, and rows that share a step."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upswing.common.errors import UpswingError
from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel

MONDAY = datetime.date(2024, 1, 1)


def day(number):
    return MONDAY + datetime.timedelta(days=int(number))


def panel_of(days, values, **options):
    table = {"date": [str(day(number)) for number in days], "n": list(map(float, values))}
    return read_panel(table, ReadOptions(**options))


def daily(values, header="date,n"):
    return header + "\n" + "".join(f"{day(i)},{value}\n" for i, value in enumerate(values))


@pytest.mark.parametrize("options", [(), ("--weeks", "mmwr")])
def test_a_wednesday_among_sundays(read, files, options):
    output = read(files / "sunday_weeks_one_stray.csv", *options)
    assert output.dates == [str(day(6 + 7 * week)) for week in range(40)]
    assert None not in output.values
    assert "row 11: '2024-03-06' is read as 2024-03-10" in output.said


@given(st.data(), st.integers(0, 6), st.sampled_from([7, 14]), st.integers(24, 60))
def test_a_few_stray_dates_set_neither_the_step_nor_the_weekday(data, weekday, step, length):
    regular = weekday + step * np.arange(length)
    strays = data.draw(st.sets(st.integers(0, length - 1), min_size=1, max_size=3))
    days = regular.copy()
    for row in strays:
        days[row] += data.draw(st.sampled_from([-3, -2, -1, 1, 2, 3]))
    panel = panel_of(days, np.arange(length) % 5)
    (series,) = panel.series
    assert series.dates.tolist() == list(map(day, regular))
    assert series.values.tolist() == (np.arange(length) % 5).tolist()
    assert all(f"row {row}: " in " ".join(panel.warnings) for row in strays)


def test_a_stray_row_with_no_free_step_is_left_out_and_named():
    panel = panel_of([*range(0, 140, 7), 31], [5] * 20 + [99])
    assert panel.series[0].values.tolist() == [5] * 20
    assert "row 20: '2024-02-01' is left out" in panel.warnings[0]


def test_a_stray_time_in_a_log(read):
    minutes = [10 * i + 3 * (i == 7) for i in range(30)]
    rows = "".join(f"2024-01-01 {m // 60:02}:{m % 60:02},{m % 7}.5\n" for m in minutes)
    output = read("time,level\n" + rows)
    assert len(output.rows) == 30 and "Step: 10 minutes" in output.said
    assert "row 9: '2024-01-01 01:13' is read as 2024-01-01T01:10:00" in output.said


def test_a_mistyped_year_is_named_with_its_row(read, files):
    assert "row 87: '2042-03-26'" in read(files / "wave_mistyped_year.csv").said
    weekly = "".join(f"{day(7 * week)},{week % 4}\n" for week in range(30))
    assert "row 32: '2025-07-28'" in read(f"date,n\n{weekly}2025-07-28,3\n").said


def test_daily_reports_that_become_weekly_raise_no_alarm(read, alarms, files):
    path = files / "days_then_weeks.csv"
    assert "changes from 1 day to 7 days at 2024-02-25" in read(path).said
    assert alarms(path) == []
    assert read(path, "--every", "week").values[-5:] == [725, 733, 665, 736, 705]


@given(
    st.sampled_from([(1, 7), (1, 14), (7, 28), (1, 3)]),
    st.integers(15, 40),
    st.integers(8, 20),
    st.booleans(),
    st.booleans(),
    st.integers(0, 1000),
)
def test_a_change_of_spacing_is_named_and_keeps_the_level(
    spacings, close, wide, totals, flip, seed
):
    gaps = np.repeat(spacings, [close, wide])[:: -1 if flip else 1]
    days = np.r_[0, np.cumsum(gaps)]
    covered = np.r_[gaps[0], gaps] / spacings[0] if totals else np.ones(len(days))
    panel = panel_of(days, np.random.default_rng(seed).poisson(400 * covered))
    (series,) = panel.series
    assert f"at {day(days[wide if flip else close])}" in " ".join(panel.warnings)
    for_one_step = (series.values / series.spans)[~np.isnan(series.values)]
    assert len(for_one_step) >= len(days) - 1
    assert np.abs(for_one_step - 400).max() < 100  # five standard deviations


@given(st.integers(0, 1000))
def test_rows_missing_by_chance_are_no_change_of_spacing(seed):
    random = np.random.default_rng(seed)
    days = np.flatnonzero(random.random(120) < 0.8)
    panel = panel_of(days, random.poisson(30, len(days)))
    assert (panel.series[0].spans == 1).all()
    assert "spacing" not in " ".join(panel.warnings)


def test_a_week_pasted_twice_counts_once_unless_rows_are_added(read, files):
    path = files / "week_pasted_twice.csv"
    once = read(path, "--by", "area")
    assert once.values[:6] == [14, 9, 11, 10, 9, 14]
    assert "2 rows, from row 10, the same in every cell" in once.said
    assert read(path, "--by", "area", "--sum").values[3] == 20
    assert read(path, "--by", "area", "--line-list", "--every", "week").values[3] == 2


@given(st.data(), st.lists(st.integers(0, 50), min_size=3, max_size=30))
def test_copies_of_rows_change_nothing(data, values):
    copies = data.draw(st.lists(st.integers(0, len(values) - 1), min_size=1, max_size=10))
    rows = data.draw(st.permutations([*range(len(values)), *copies]))
    panel = panel_of(rows, [values[row] for row in rows])
    assert panel.series[0].values.tolist() == values
    assert "the same in every cell" in " ".join(panel.warnings)


WAYS = {"sum": sum, "mean": np.mean, "first": lambda v: v[0], "last": lambda v: v[-1], "max": max}


@given(
    st.lists(st.lists(st.integers(0, 50), min_size=1, max_size=3), min_size=14, max_size=14),
    st.sampled_from(list(WAYS)),
    st.sampled_from([1, 7]),
)
def test_combining_follows_its_definition(rows_by_day, how, length):
    days = [number for number, rows in enumerate(rows_by_day) for _ in rows]
    values = [value for rows in rows_by_day for value in rows]
    panel = panel_of(days, values, combine=how, every=f"{length} days")
    expected = [
        WAYS[how]([value for rows in rows_by_day[first : first + length] for value in rows])
        for first in range(0, 14, length)
    ]
    assert panel.series[0].values.tolist() == pytest.approx(expected)


def test_sum_is_combine_sum():
    assert ReadOptions(combine="sum") == ReadOptions(sum=True)
    with pytest.raises(UpswingError, match="contradicts --combine mean"):
        ReadOptions(sum=True, combine="mean")


@pytest.mark.parametrize(
    "spelt",
    [
        lambda tenth: f"2024-01-01 10:00:{tenth / 10:04.1f}",
        lambda tenth: str(1704103200000 + 100 * tenth),
        lambda tenth: f"{tenth / 10}",
    ],
)
def test_readings_faster_than_a_second_are_averaged(read, refused, spelt):
    text = "time,level\n" + "".join(f"{spelt(tenth)},{tenth}.5\n" for tenth in range(200))
    assert "--combine mean" in refused(text)
    assert read(text, "--combine", "mean").values == [10 * second + 5 for second in range(20)]


@pytest.mark.parametrize(
    ("values", "header", "warned"),
    [
        ([20.5, 19.5] * 7, "date,n", True),
        ([20] * 14, "date,kiln", True),
        ([12, 25, 18, 9, 21, 30, 15] * 2, "date,temperature", True),
        ([12, 25, 18, 9, 21, 30, 15] * 2, "date,n", False),
    ],
)
def test_every_warns_when_it_adds_what_are_no_counts(read, values, header, warned):
    text = daily(values, header)
    assert ("--combine mean" in read(text, "--every", "week").said) == warned
    averaged = read(text, "--every", "week", "--combine", "mean")
    assert averaged.values[0] == pytest.approx(np.mean(values[:7]))
    assert "Warning" not in averaged.said


@pytest.mark.parametrize(
    ("every", "days"), [("3days", 3), ("2 weeks", 14), ("14d", 14), ("48h", 2)]
)
def test_every_takes_several_days_or_weeks(read, every, days):
    output = read(daily([1] * 90, "date,cases"), "--every", every)
    assert set(np.diff(np.array(output.dates, dtype="datetime64[D]")).astype(int)) == {days}
    assert set(output.values[1:]) == {days}


@pytest.mark.parametrize("how", ["sum", "mean", "last"])
def test_a_history_combines_as_one_run_does(command, saved, tmp_path, how):
    rows = [f"{day(i // 2)},{20 + i % 7}\n" for i in range(168)]
    options = (
        "--combine",
        how,
        "--every",
        "2days",
        "--model",
        "counts",
        "--out",
        "-",
        "--threshold",
        8,
    )
    state = ("--state", tmp_path / "history.db")
    assert command("monitor", saved("date,n\n" + "".join(rows[:100])), *options, *state)[0] == 0
    whole = saved("date,n\n" + "".join(rows))
    status, out, _ = command("monitor", whole, *options, *state)
    assert (status, out) == command("monitor", whole, *options)[:2]


@pytest.mark.parametrize("gaps", [[7], [2, 2, 3] * 6, [3, 4] * 4], ids=str)
def test_totals_over_uneven_gaps_or_over_the_first_wide_one(gaps):
    gaps = np.r_[np.ones(40, dtype=int), gaps]
    totals = panel_of(np.cumsum(gaps), 100 * gaps)
    (series,) = totals.series
    assert set((series.values / series.spans)[np.cumsum(gaps) - 1]) == {100}
    assert f"at {day(40)}" in totals.warnings[0]
    assert (panel_of(np.cumsum(gaps), [100] * len(gaps)).series[0].spans == 1).all()


def test_a_jump_after_a_gap_is_no_total_once_daily_rows_go_on():
    panel = panel_of([*range(40), 46, 47, 48], [100] * 40 + [700] * 3)
    assert (panel.series[0].spans == 1).all()
