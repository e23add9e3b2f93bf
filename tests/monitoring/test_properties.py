"""What holds for every baseline and model."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy.signal import lfilter

import upswing as up
from tests.monitoring.helpers import day, frame, growing, negative_binomial, period, watch

MODELS = ("counts", "proportion", "gaussian", "lognormal")
METHODS = [(b, m) for b in ("moving", "seasonal", "fixed") for m in MODELS]
every_method = pytest.mark.parametrize(("baseline", "model"), [*METHODS, ("fixed", "beta-wave")])


def untidy(random, baseline, model, step):
    """A series with waves, gaps, zeros, corrections and spikes, and the options that read it."""
    steps = 140 + (730 // step if baseline == "seasonal" else 0)
    level = random.choice([0.5, 8, 300]) * np.exp(
        np.cumsum(random.normal(0, 0.07, steps)).clip(-3, 3)
    )
    values = negative_binomial(random, level * growing(steps, steps - 15, 0.15), 10)
    for replacement in (0, np.nan, -3, 20 * level.mean() // 1):
        start = random.integers(45, steps)
        values[start : start + random.choice([1, 3, 20])] = replacement
    options = {"model": model, "baseline": period(0, 39, step) if baseline == "fixed" else baseline}
    if model == "proportion":
        options["trials"] = np.nan_to_num(values).clip(0) + random.integers(0, 500, steps)
    if model == "beta-wave":
        options["people"] = np.full(steps, 1e7)
    else:
        options["direction"] = random.choice(["up", "up", "down", "both"])
    return values, options


def cut(options, steps):
    return {k: v[:steps] if isinstance(v, np.ndarray) else v for k, v in options.items()}


@every_method
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), step=st.sampled_from([1, 7]), smooth=st.sampled_from([1, 1, 3]))
def test_no_row_depends_on_later_rows(baseline, model, seed, step, smooth):
    random = np.random.default_rng(seed)
    values, options = untidy(random, baseline, model, step)
    options |= {"threshold": 5, "smooth": 1 if baseline == "seasonal" else smooth}
    if model == "counts" and seed % 2:
        values = np.where(np.isnan(values), np.nan, np.nancumsum(values))
        options["cumulative"] = True
    whole = watch(values, step, **options).table
    assert whole["statistic"].count() > 40
    assert whole["alarm"].equals(whole["statistic"] >= whole["threshold"])
    for steps in len(values) - random.integers(1, 90, 3):
        part = watch(values[:steps], step, **cut(options, steps)).table
        assert_frame_equal(part, whole.head(len(part)), check_exact=True)


@every_method
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), step=st.sampled_from([1, 7]))
def test_alarm_value_is_where_the_alarm_begins(baseline, model, seed, step):
    random = np.random.default_rng(seed)
    values, options = untidy(random, baseline, model, step)
    steps = len(values) - random.integers(12)
    values, options = values[:steps], cut(options, steps) | {"threshold": 5}
    values[-1] = max(np.nan_to_num(values[-1]), 1)
    if model == "proportion":
        options["trials"][-1] += 1
    needed = watch(values, step, **options).table["alarm_value"][-1]
    if needed is None or needed <= 0:
        return
    needed *= options.get("trials", options.get("people", [1]))[-1]
    side = -1 if options.get("direction") == "down" else 1
    counted = model in ("counts", "proportion")
    if (baseline, model) == ("moving", "gaussian"):  # a finer reading would change its resolution
        counted, needed = True, side * np.ceil(side * needed)
    beyond = round(needed) if counted else needed * (1 + side * 1e-3)
    short = round(needed) - side if counted else needed * (1 - side * 1e-3)
    for value, alarm in ((beyond, True), (short, False)):
        if value > 0 and (alarm or options.get("direction") != "both"):
            values[-1] = value
            assert watch(values, step, **options).table["alarm"][-1] in (alarm, None)


@every_method
def test_extreme_values_never_stop_a_run(baseline, model):
    random = np.random.default_rng(3)
    good, options = untidy(random, baseline, model, 7)
    rows = [np.full(good.size, each) for each in (0, 1, 1e-300, 1e15, 1e70, -1.0)]
    rows += [
        random.choice([0, 1e12, 1e55], good.size),
        np.where(np.arange(good.size) % 40, np.nan, 3),
    ]
    result = watch(np.vstack([good, *rows]), 7, threshold=5, **options)
    alone = watch(good, 7, threshold=5, **options).table
    assert_frame_equal(result.table.filter(series="000"), alone)
    assert not result.table["statistic"].is_infinite().any()
    assert not result.series["message"].str.contains("could not be computed").any()


@pytest.mark.parametrize(
    ("mean", "size", "step", "least"),
    [(1, 1, 1, 0), (5, 1, 1, 0), (5, 5, 1, 0.5), (5000, 5, 1, 0.5), (5, 1, 7, 0), (200, 5, 7, 0.5)],
)
def test_flat_counts_keep_the_budget(mean, size, step, least):
    shape = (250, 730) if step == 1 else (400, 300)
    result = watch(negative_binomial(np.random.default_rng(8), mean, size, shape), step)
    budget = (shape[1] - 28) * 2 / 365.25 if step == 1 else (shape[1] - 12) * 7 / 730.5
    assert least <= len(result.episodes) / shape[0] / budget <= 1.3


@pytest.mark.parametrize("options", [{"window": 5}, {"smooth": 4}])
def test_other_settings_are_calibrated_on_the_spot(options):
    counts = negative_binomial(np.random.default_rng(9), 10, 1, (200, 730))
    episodes = len(watch(counts, false_alarms=0.005, **options).episodes)
    assert 0.6 <= episodes / (200 * 702 * 0.005) <= 1.3


@pytest.mark.parametrize("model", MODELS)
def test_a_fixed_baseline_alarms_on_a_tenth_of_flat_series(model):
    random, shape = np.random.default_rng(10), (1200, 45)
    values = {
        "counts": negative_binomial(random, 20, 5, shape),
        "proportion": random.binomial(200, 0.2, shape),
        "gaussian": random.normal(0, 3, shape),
        "lognormal": random.lognormal(0, 0.5, shape),
    }[model]
    trials = 200 if model == "proportion" else None
    result = watch(values, trials=trials, model=model, baseline=period(0, 24), false_alarms=0.005)
    assert 0.06 <= result.episodes["series"].n_unique() / 1200 <= 0.13


def test_a_budget_across_series_is_shared_out():
    counts = np.random.default_rng(1).poisson(9, (10, 60))
    together = watch(counts, across_series=True, false_alarms=0.01)
    assert together.table["threshold"][0] == watch(counts, false_alarms=0.001).table["threshold"][0]
    assert "all 10 series together" in together.settings["False alarms"]
    rates = np.geomspace(0.05, 1e-9, 9)
    assert (
        np.diff([watch(counts[0], false_alarms=r).table["threshold"][0] for r in rates]) > 0
    ).all()


@pytest.mark.parametrize("baseline", ["moving", "seasonal", period(0, 99, 7)])
def test_a_larger_population_is_no_wave(baseline):
    people = np.where(np.arange(200) < 170, 1e5, 4e5)
    counts = np.random.default_rng(2).poisson(people / 1000)
    assert watch(counts, 7, baseline=baseline, threshold=9).table["alarm"].any()
    assert not watch(counts, 7, baseline=baseline, threshold=9, people=people).table["alarm"].any()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.arange(60) % 7 + 0.5, {"model": "counts"}, "not whole numbers"),
        (np.arange(60) % 3, {"model": "lognormal"}, "values are 0"),
        (np.arange(60) % 9 - 1.5, {"model": "lognormal"}, "-1.5 on 2021-01-04, is negative"),
        (np.arange(60) + np.arange(60) % 2, {"baseline": period(0, 39)}, "rises steadily"),
        (np.sin(np.arange(60) / 2), {"baseline": period(0, 24)}, "are alike"),
    ],
)
def test_data_that_break_the_model_get_a_warning(values, options, message):
    with pytest.warns(up.UpswingWarning) as caught:
        up.monitor(frame(values), by="place", threshold=5, **options)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "count"}, "Did you mean 'counts'"),
        ({"baseline": "seasnal"}, "Did you mean 'seasonal'"),
        ({"baseline": "2021-02-01..2021-01-01"}, "--baseline: .* ends before"),
        ({"baseline": "2015-01-01..2015-03-01"}, "needs 5 values"),
        ({"baseline": period(0, 59)}, "needs values after"),
        ({"model": "proportion"}, "--denominator"),
        ({"model": "beta-wave"}, "--baseline FROM..TO"),
        ({"model": "beta-wave", "baseline": period(0, 19)}, "--population"),
        ({"false_alarms": "often"}, "not a rate"),
        ({"false_alarms": 2}, "below 1"),
        ({"threshold": "nan"}, "--threshold cannot be"),
        ({"window": -1}, "--window is -1"),
        ({"window": 0, "baseline": period(0, 19)}, "--window 0"),
        ({"exclude": (day(3), day(9))}, "period or two dates"),
        ({"model": "lognormal", "population": 1000}, "no use for --population"),
        ({"start": day(99)}, "after the last step"),
    ],
)
def test_bad_options_say_what_to_do(options, message):
    with pytest.raises(up.UpswingError, match=message):
        watch(np.arange(60) % 5 + 1, **options)


def test_auto_says_what_it_chose():
    random = np.random.default_rng(4)
    kinds = {
        "counts": random.poisson(4, 80),
        "lognormal": random.lognormal(5, 0.5, 80),
        "gaussian": random.normal(10, 1, 80),
    }
    for model, values in kinds.items():
        assert watch(values).settings["Model"].startswith(f"{model} (chosen since")


def test_a_series_that_stopped_reporting_is_stale():
    values = np.full((2, 80), 20.0)
    values[1, -10:] = np.nan
    series = watch(values).series
    assert series.select("stale", "last_report").rows() == [(False, day(79)), (True, day(69))]
    assert series.schema["score"] == pl.Float64


def test_hourly_counts_with_a_daily_cycle_keep_the_budget_once_it_is_learnt():
    hours = np.arange(4800)
    counts = np.random.default_rng(3).poisson(
        20 * (1 + 0.6 * np.sin(hours * np.pi / 12)), (20, 4800)
    )
    times = np.datetime64("2024-01-01T00", "ms") + np.tile(hours, 20) * np.timedelta64(1, "h")
    table = frame(counts).with_columns(date=times)
    episodes = up.monitor(table, by="place", false_alarms=0.001, start="2024-02-12").episodes
    assert len(episodes) <= 1.3 * 0.001 * counts[:, 6 * 168 :].size


@pytest.mark.parametrize(("before", "after"), [(0.97, 0.75), (0.8, 0.99), (0.03, 0.25), (0.5, 0.7)])
def test_proportions_near_one_are_watched_as_closely_as_near_zero(before, after):
    values = np.random.default_rng(0).binomial(5000, np.where(np.arange(160) < 150, before, after))
    table = watch(values, trials=5000, direction="up" if after > before else "down").table
    assert table["alarm"][150:].any()
    assert not table["alarm"][:150].any()


@pytest.mark.parametrize("kind", ["positive and autocorrelated", "coarsely rounded"])
def test_awkward_readings_keep_the_budget(kind):
    noise = np.random.default_rng(5).standard_normal((120, 1000))
    if kind == "coarsely rounded":
        result = watch(np.round(0.25 * noise) / 10 + 5.01, model="gaussian")
    else:
        result = watch(np.exp(0.5 * lfilter([1], [1, -0.5], noise)), model="lognormal")
    assert len(result.episodes) <= 1.3 * noise.size * 2 / 365.25


@pytest.mark.parametrize("baseline", ["seasonal", period(0, 199, 7)])
@pytest.mark.parametrize("rate", [1e-4, 1e-10])
def test_a_huge_spike_alarms_at_any_budget(baseline, rate):
    counts = np.random.default_rng(0).poisson(20, 300)
    counts[250] = 100_000
    assert watch(counts, 7, baseline=baseline, false_alarms=rate).episodes["alarm"].to_list() == [
        day(250, 7)
    ]


@pytest.mark.parametrize("baseline", ["seasonal", period(0, 39, 7)])
def test_a_report_that_may_repay_a_correction_has_no_alarm_value(baseline):
    counts = np.r_[np.random.default_rng(0).poisson(6, 160), -3, np.nan, 1, 6]
    needed = watch(counts, 7, model="counts", baseline=baseline, threshold=5).table["alarm_value"]
    assert needed[-2] is None
    assert needed[-1] > 6
