"""Situations that other surveillance tools got wrong, each on many simulated series."""

import numpy as np
import polars as pl
import pytest

import upswing as up
from tests.monitoring.helpers import (
    day,
    frame,
    growing,
    negative_binomial,
    period,
    positions,
    reported_on,
    watch,
)

DAYS = np.arange(280)


@pytest.fixture
def random():
    return np.random.default_rng(11)


def alarmed(result, first, last):
    """The share of series with an alarm in those days."""
    within = result.table.filter(pl.col("date").is_between(day(first), day(last)))
    return within.group_by("series").agg(pl.col("alarm").any())["alarm"].mean()


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("gap", [0, 1, 9, 40])
@pytest.mark.parametrize("baseline", ["moving", "seasonal", "fixed"])
def test_zeros_then_one_case_then_thirty(step, gap, baseline):
    values = np.array([0] * (800 if step == 1 else 150) + [1] + [0] * gap + [30])
    baseline = period(0, 99, step) if baseline == "fixed" else baseline
    alarms = watch(values, step, baseline=baseline).table["alarm"]
    assert alarms[-1]
    assert not alarms[:-1].any()


@pytest.mark.parametrize("level", [3, 30, 3000])
@pytest.mark.parametrize("closed", [[140], [140, 141], [144], [143, 144, 147]])
def test_weekends_and_holidays_caught_up_later(random, level, closed):
    reporting = (DAYS % 7 < 5) & ~np.isin(DAYS, closed)
    assert watch(reported_on(np.full(280, level), reporting)).episodes.is_empty()
    noisy = watch(reported_on(random.poisson(level, (100, 280)), reporting))
    assert alarmed(noisy, 138, 165) <= 0.1  # the budget allows 0.14


@pytest.mark.parametrize("level", [3, 40, 4000])
def test_reporting_thins_out_and_a_later_wave_is_found(random, level):
    twice, once = np.isin(DAYS % 7, (0, 3)), DAYS % 7 == 0
    reporting = np.select([DAYS < 80, DAYS < 160], [True, twice], once)
    counts = random.poisson(growing(280, 240, 0.08, level), (60, 280))
    result = watch(reported_on(counts, reporting))
    assert alarmed(result, 80, 110) <= 0.12
    assert alarmed(result, 160, 190) <= 0.12
    assert alarmed(result, 240, 268) >= 0.95


@pytest.mark.parametrize("every", [10, 14])
@pytest.mark.parametrize("skipped", [0, 7, 14])
def test_rare_reports_are_catch_ups_also_after_a_longer_wait(random, every, skipped):
    reporting = np.where(DAYS < 140, DAYS % every == 0, (DAYS - skipped) % every == 0)
    reporting[140 : 140 + skipped] = False
    table = watch(reported_on(random.poisson(500, 280), reporting | (DAYS < 50))).table
    late = table.filter(pl.col("date") > day(190), pl.col("value") > 0)
    assert (late["note"] == "catch-up").all()
    assert late["expected"].to_list() == pytest.approx(late["value"].to_list(), rel=0.1)
    assert not table["alarm"].any()


@pytest.mark.parametrize("level", [3, 10, 100, 10_000])
def test_one_backlog_day_is_an_outlier(random, level):
    counts = random.poisson(level, (60, 150))
    counts[:, 100] = 10 * level
    result = watch(counts)
    assert alarmed(result, 100, 125) <= 0.12
    assert (result.table.filter(date=day(100))["note"] == "outlier").all()
    dropped = watch(counts, exclude=day(100)).table
    assert (dropped.filter(date=day(100))["note"] == "excluded").all()
    missing = watch(np.where(np.arange(150) == 100, np.nan, counts)).table
    assert dropped["statistic"].equals(missing["statistic"])


@pytest.mark.parametrize("level", [0, 0.5, 5, 50])
@pytest.mark.parametrize("baseline", ["moving", "seasonal", period(0, 200)])
def test_a_spike_then_zeros_ends_its_episode(random, level, baseline):
    counts = np.hstack([random.poisson(level, (4, 760)), np.zeros((4, 24))])
    counts[:, 760:764] = 12 * level + 40
    result = watch(counts, baseline=baseline)
    assert result.table.filter(date=day(763))["episode"].is_not_null().all()
    assert result.episodes["end"].is_not_null().all()
    opening = result.episodes.select("series", date="alarm").join(result.table, ["series", "date"])
    assert (opening["value"] > 0).all()


@pytest.mark.parametrize(("level", "rate"), [(5, 0.08), (100, 0.05), (100, 0.12)])
def test_one_sustained_rise_is_one_episode_with_its_growth(random, level, rate):
    result = watch(negative_binomial(random, growing(160, 100, rate, level), 30, (80, 160)))
    episodes = result.episodes.filter(pl.col("last_alarm") >= day(105))
    assert episodes["series"].n_unique() == 80
    assert len(episodes) <= 84
    episodes = episodes.filter(pl.col("alarm") >= day(100))  # the others began as a false alarm
    assert len(episodes) >= 64
    assert abs(np.median(positions(episodes["onset"])) - 100) <= 6
    within = (episodes["onset_earliest"] <= day(100)) & (episodes["onset_latest"] >= day(100))
    assert within.mean() >= 0.85
    covered = (episodes["growth_rate_low"] <= rate) & (rate <= episodes["growth_rate_high"])
    assert covered.mean() >= 0.85
    assert episodes["doubling_time"].median() == pytest.approx(np.log(2) / rate, rel=0.1)
    extra = growing(160, 100, rate, level).sum() - 160 * level
    assert episodes["excess"].median() == pytest.approx(extra, rel=0.1)


@pytest.mark.parametrize("slope", [0.05, 0.5])
@pytest.mark.parametrize("baseline", ["moving", period(0, 249)])
def test_a_ramp_is_found_with_its_onset(random, baseline, slope):
    values = random.normal(200, 1, (60, 380)) + slope * (np.arange(380) - 299).clip(0)
    result = watch(values, baseline=baseline, false_alarms=0.001)
    assert result.settings["Model"].startswith("gaussian")
    episodes = result.episodes.filter(pl.col("end").is_null())
    assert len(episodes) == 60
    assert np.median(positions(episodes["alarm"])) < 340
    assert np.median(np.abs(positions(episodes["onset"]) - 300)) <= 8
    assert episodes["slope"].median() == pytest.approx(slope, rel=0.15)


@pytest.mark.parametrize("model", ["counts", "gaussian", "lognormal"])
@pytest.mark.parametrize("baseline", ["moving", "seasonal", period(0, 99, 7)])
def test_a_fall_is_found_only_when_asked_for(random, model, baseline):
    counts = random.poisson(growing(160, 150, -0.3, 400), (5, 160))
    for direction, status in (("down", "falling"), ("both", "falling"), ("up", "quiet")):
        result = watch(counts, 7, model=model, baseline=baseline, direction=direction)
        assert (result.series["status"] == status).all()


def test_a_past_outbreak_hardly_moves_the_threshold(random):
    season = 30 * np.exp(0.5 * np.sin(np.arange(320) * 2 * np.pi / 52.18))
    clean = negative_binomial(random, season, 30, (20, 320))
    struck = clean.copy()
    struck[:, 200:212] *= 6

    def needed(values, **options):
        table = watch(values, 7, **options).table.filter(pl.col("date") >= day(250, 7))
        return table["alarm_value"].mean()

    assert needed(struck, baseline="seasonal") == pytest.approx(
        needed(clean, baseline="seasonal"), rel=0.06
    )
    flat = {"baseline": period(0, 249, 7), "threshold": 6}
    assert needed(struck, exclude=period(200, 211, 7), **flat) == pytest.approx(
        needed(clean, **flat), rel=0.06
    )


@pytest.mark.parametrize("trials", [5, 5000, [5, 5000, 50]])
@pytest.mark.parametrize("share", [0.1, 0.6])
def test_any_denominator_keeps_the_budget_and_finds_a_rise(random, trials, share):
    trials = np.resize(trials, 730)
    flat = watch(random.binomial(trials, share, (100, 730)), trials=trials)
    assert len(flat.episodes) <= 1.3 * 2 * 100 * 702 / 365.25
    assert flat.table["expected"].mean() == pytest.approx(share, rel=0.03)
    rising = np.minimum(growing(730, 700, 0.12, 0.05), 0.95)
    assert alarmed(watch(random.binomial(trials, rising, (20, 730)), trials=trials), 700, 729) > 0.9


@pytest.mark.parametrize(
    ("baseline", "need"),
    [("moving", "4 values"), ("seasonal", "2 years"), (period(0, 99), "5 values")],
)
def test_a_short_or_empty_series_does_not_stop_the_others(random, baseline, need):
    values = np.vstack([random.poisson(20, 800), np.zeros(800), np.full((2, 800), np.nan)])
    values[1, [50, 770]], values[2, -3:] = 1, 4
    with pytest.warns(up.UpswingWarning) as caught:
        result = up.monitor(frame(values), by="place", baseline=baseline)
    assert any("'002' is not monitored" in str(warning.message) for warning in caught)
    assert result.series["status"].to_list()[1:] == ["quiet", "not monitored", "not monitored"]
    assert need in result.series["message"][2]
    assert result.table.filter(series="000")["alarm"].count() > 50


@pytest.mark.parametrize("level", [10, 1000])
@pytest.mark.parametrize("baseline", ["moving", period(0, 59)])
def test_corrections_and_gaps_in_totals_raise_no_alarm(level, baseline):
    totals = level * np.arange(1.0, 161) + np.arange(160) % 2
    totals[80] -= 6 * level
    totals[120:126] = np.nan
    result = watch(totals, cumulative=True, baseline=baseline)
    assert result.episodes.is_empty()
    notes = dict(result.table.select("date", "note").rows())
    assert (notes[day(80)], notes[day(126)]) == ("correction", "catch-up")


@pytest.mark.parametrize("model", ["counts", "lognormal"])
@pytest.mark.parametrize("baseline", ["seasonal", period(0, 149, 7)])
def test_a_wave_that_has_turned_is_easing_and_keeps_its_growth(random, baseline, model):
    log_factor = 0.5 * np.r_[np.zeros(160), np.arange(1, 9), np.arange(7, 2, -1)]
    counts = random.poisson(200 * np.exp(log_factor), (10, log_factor.size))
    result = watch(counts, 7, baseline=baseline, model=model, threshold=8)
    assert (result.series["status"] == "easing").all()
    assert result.episodes.filter(pl.col("end").is_null())["growth_rate"].median() == pytest.approx(
        0.5, rel=0.1
    )
    at_the_top = watch(counts[:, :168], 7, baseline=baseline, model=model, threshold=8)
    assert (at_the_top.series["status"] == "rising").all()
