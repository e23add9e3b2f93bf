"""Completeness and nowcasts against the delays that were simulated, and the verdicts they give."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.history.scenes import day
from tests.late_reports.scenes import (
    DAYS,
    DELAYS,
    SHARES,
    corrected,
    known_on,
    means,
    monitored,
    reports,
    totals,
)

NOWCAST = ["completeness", "nowcast", "nowcast_low", "nowcast_high"]


def by_age(result, ages=SHARES.size):
    return result.table["completeness"].to_numpy()[::-1][:ages]


@pytest.mark.parametrize("rate", [0.0, 0.1, -0.1])
def test_the_completeness_is_the_simulated_one_whatever_the_trend(rate):
    result = corrected(reports(means(2000, rate)))
    np.testing.assert_allclose(by_age(result), SHARES, atol=0.025)
    old = result.table.head(60)
    assert (old["completeness"] == 1).all()
    assert all(old[name].equals(old["value"]) for name in NOWCAST[1:])


def test_a_delay_that_has_changed_is_followed():
    delays = np.where(np.arange(DAYS)[:, None] < DAYS - 70, DELAYS[::-1], DELAYS)
    np.testing.assert_allclose(by_age(corrected(reports(means(), 0, delays))), SHARES, atol=0.07)


def test_a_long_delay_is_not_cut_short():
    result = corrected(reports(means(days=400), 0, np.full(80, 1 / 80)), 399)
    np.testing.assert_allclose(by_age(result, 80), np.arange(1, 81) / 80, atol=0.05)


def test_corrections_that_take_cases_away_give_a_nowcast_below_the_count():
    first = reports(means(1000), 0, np.ones(1))
    taken_back = first.with_columns(
        pl.col("reported") + pl.duration(days=2), cases=-pl.col("cases") // 5
    )
    last = corrected(pl.concat([first, taken_back])).table.row(-1, named=True)
    assert last["completeness"] == pytest.approx(1.25, abs=0.02)
    assert last["nowcast_low"] < 0.8 * last["value"] < last["nowcast_high"] < last["value"]


def test_a_first_version_that_carries_all_history_teaches_no_long_delay():
    rows = reports(means(2000)).with_columns(pl.col("reported").clip(day(DAYS - 20)))
    np.testing.assert_allclose(by_age(corrected(rows)), SHARES, atol=0.03)


def test_days_with_no_publication_change_no_verdict_and_teach_nothing():
    weekday = pl.col("reported").dt.weekday()
    to_monday = pl.duration(days=pl.when(weekday > 5).then(8 - weekday).otherwise(0))
    rows = reports(means(2000, 0.08)).with_columns(pl.col("reported") + to_monday)
    friday, sunday = corrected(rows, DAYS - 3), corrected(rows, DAYS - 1)
    np.testing.assert_allclose(by_age(friday), SHARES, atol=0.025)
    assert_frame_equal(sunday.series, friday.series)
    assert sunday.table["note"].to_list()[-3:] == [None, "incomplete", "incomplete"]


def test_a_series_whose_reports_have_stopped_is_stale_and_not_falling():
    both = pl.concat([reports(means()), known_on(reports(means(), region="South"), DAYS - 13)])
    series = corrected(both, direction="both").series
    assert series["status", "stale"].rows() == [("quiet", False), ("quiet", True)]


@pytest.mark.parametrize("level", [0.3, 5, 300])
def test_intervals_hold_the_final_counts(level):
    rows = pl.concat(reports(means(level), seed, region=str(seed)) for seed in range(60))
    recent = corrected(rows).table.filter(pl.col("date") > day(DAYS - 6))
    final = totals(rows).rename({"region": "series"})
    recent = recent.join(final, on=["series", "date"], how="left").fill_null(0)
    held = recent.select(pl.col("cases").is_between("nowcast_low", "nowcast_high").mean()).item()
    assert 0.86 < held < (0.98 if level > 100 else 1)  # small counts hit the whole-numbered ends
    assert recent["nowcast"].sum() == pytest.approx(recent["cases"].sum(), rel=0.15 / level**0.3)
    assert (recent["nowcast_low"] >= recent["value"]).all()


def test_later_dates_and_other_series_change_no_row():
    rows = known_on(reports(means(30, 0.1)), DAYS - 1)
    whole = corrected(rows).table
    without_later = corrected(rows.filter(pl.col("date") < day(DAYS - 3))).table
    assert_frame_equal(without_later.head(DAYS - 3), whole.head(DAYS - 3))
    other = reports(means(500), 1, DELAYS[::-1], "South")
    assert_frame_equal(corrected(pl.concat([rows, other])).table.head(DAYS), whole)


@pytest.mark.parametrize(
    ("options", "steps", "step", "rate", "rising_for"),
    [
        ({}, DAYS, 1, 0.08, 9),
        ({}, 60, 7, 0.25, 5),
        ({"baseline": "seasonal"}, 200, 7, 0.15, 4),
        ({"baseline": f"{day(0)}..{day(60)}"}, DAYS, 1, 0.03, 9),
    ],
)
def test_a_hidden_rise_is_found_and_no_fall_is_made_up(options, steps, step, rate, rising_for):
    last = step * (steps - 1)
    rows = known_on(reports(means(300, rate, steps, rising_for), step=step), last)
    assert corrected(rows, last, **options).series["status"].item() == "rising"
    assert monitored(totals(rows), **options)[0].series["status"].item() != "rising"
    flat = reports(means(300, 0, steps), step=step)
    assert corrected(flat, last, direction="both", **options).series["status"].item() == "quiet"


def test_reports_that_all_come_at_once_give_the_results_of_their_counts():
    rows = reports(means(50, 0.1), 0, np.ones(1))
    assert_frame_equal(corrected(rows).table.drop(NOWCAST), monitored(totals(rows))[0].table)


def test_only_a_calibrated_threshold_allows_for_judging_a_date_on_several_mornings():
    rows = reports(means())
    usual = monitored(totals(rows))[0].table["threshold"][0]
    assert corrected(rows).table["threshold"][0] > usual
    assert corrected(rows, threshold=usual).table["threshold"][0] == usual


def test_growth_is_that_of_the_counts_in_full():
    episode = corrected(reports(means(2000, 0.1))).episodes.row(-1, named=True)
    assert episode["growth_rate"] == pytest.approx(0.1, abs=0.012)


@pytest.mark.parametrize(("versions", "message"), [(2, "too few earlier"), (7, "only 6 days")])
def test_too_little_history_is_said(versions, message):
    rows = reports(means()).with_columns(pl.col("reported").clip(day(DAYS - versions)))
    result, warned = monitored(known_on(rows, DAYS - 1), reported="reported")
    assert message in warned and message in result.series["message"].item()
    assert result.table["nowcast"].is_null().all() == (versions == 2)


def test_a_proportion_needs_no_estimate():
    rows = reports(means(400)).with_columns(tests="cases", cases=pl.col("cases") // 4)
    result = corrected(rows, value="cases", denominator="tests", direction="both")
    assert "nowcast" not in result.table.columns
    assert result.series["value"].item() == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("steps", [1, 5, 30])
def test_incomplete_steps_are_shown_and_not_judged(steps):
    counts = totals(reports(means(100, 0.08, rising_for=45), 0, np.ones(1)))
    result, cut = monitored(counts, incomplete=steps)[0], monitored(counts.head(DAYS - steps))[0]
    assert_frame_equal(result.series, cut.series)
    assert_frame_equal(result.episodes, cut.episodes)
    assert_frame_equal(result.table.head(DAYS - steps), cut.table)
    tail = result.table.tail(steps)
    assert tail["value"].to_list() == counts["cases"].tail(steps).to_list()
    assert set(tail["note", "statistic"].rows()) == {("incomplete", None)}


def test_a_series_with_only_incomplete_steps_is_not_monitored():
    result, warned = monitored(totals(reports(means())), incomplete=DAYS)
    assert result.series["status"].item() == "not monitored" and "too incomplete" in warned
