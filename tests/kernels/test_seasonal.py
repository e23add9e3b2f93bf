"""The seasonal baseline against its definition, and its false alarms against the rate asked for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import upswing as up
from tests.oracles import seasonal
from tests.oracles.detectors import MODELS, eventful
from tests.oracles.series import SIGNS, evened, exposure_of, on_scale


def compare(model, values, per_step, every="week", direction="up", threshold=5):
    """Gives the steps at which the statistic started afresh."""
    step_days, onsets = {"day": (1, 21), "week": (7, 12)}[every]
    if per_step:
        counts = evened(values, per_step["span"]) * per_step["span"]
        exposure = exposure_of(per_step) * per_step["span"]
        mean, variance, _ = seasonal.forecast(counts, exposure, step_days, True)
        scores = seasonal.count_scores(counts, mean, variance)
        mean = mean / per_step.get("denominator", 1)
    else:
        readings = on_scale(values, model)
        forecast = seasonal.forecast(readings, np.ones(len(values)), step_days, False)
        scores = seasonal.reading_scores(readings, *forecast)
        mean = np.exp(forecast[0]) if model == "lognormal" else forecast[0]
    statistic, restarts = seasonal.statistic(scores, onsets, SIGNS[direction], threshold)

    detector = up.SeasonalBaseline(model, every=every, direction=direction, threshold=threshold)
    trace = detector.run(values, **per_step)
    assert_allclose(trace.expected, mean, rtol=1e-6)
    assert_allclose(trace.workings.evidence, statistic, rtol=1e-5, atol=1e-5)
    sides = detector.changes.side[trace.workings.assessment.point]
    has_stopped = (sides * scores < 1) | ((sides > 0) & (values == 0) & bool(per_step))
    shown = np.where(has_stopped, statistic.clip(max=0), statistic)
    assert_allclose(trace.statistic, shown, rtol=1e-5, atol=1e-5)
    return restarts


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("direction", "threshold"), [("up", 5), ("down", 4), ("both", 8)])
def test_weekly_series_with_outbreaks(model, direction, threshold):
    values, per_step = eventful(model, threshold, steps=300, season=0.3)
    assert compare(model, values, per_step, "week", direction, threshold)


@pytest.mark.parametrize("level", [0.01, 0.3, 2])
def test_sparse_counts(level):
    assert compare("counts", *eventful("counts", 1, level=level, season=0.3), threshold=3)


def test_daily_counts_have_weekdays():
    assert compare("counts", *eventful("counts", 2, steps=960), "day")


def test_a_late_start_and_years_that_are_forgotten():
    values, per_step = eventful("counts", 3, steps=560, season=0.3)
    values[:5] = np.nan
    assert compare("counts", values, per_step)


def test_nothing_is_forecast_from_too_few_values():
    values, _ = eventful("gaussian", 4, steps=330)
    values[20:110] = np.nan
    assert compare("gaussian", values, {})


@pytest.mark.parametrize(
    ("model", "level", "size"), [("counts", 5, 1), ("counts", 140, 20), ("gaussian", 10, None)]
)
def test_false_alarms_come_at_about_the_rate_asked_for(model, level, size):
    """The worst kind of series gets the whole rate, and no kind gets less than half of it."""
    random, false_alarm_rate, years = np.random.default_rng(7), 0.01, np.arange(520) / 52.18
    mean = level * np.exp(0.5 * np.sin(2 * np.pi * years) + 0.02 * years)
    detector = up.SeasonalBaseline(model, every="week", false_alarms=false_alarm_rate)
    multiples = []
    for _ in range(120):
        draws = random.negative_binomial(size, size / (size + mean)) if size else None
        trace = detector.run(draws if size else random.normal(mean))
        multiples.append(
            trace.episode.max() / np.isfinite(trace.statistic).sum() / false_alarm_rate
        )
    multiple, error = np.mean(multiples), np.std(multiples, ddof=1) / np.sqrt(len(multiples))
    print(f"{multiple:.2f} ± {error:.2f} times the rate asked for")
    assert error < 0.06
    assert 0.5 < multiple < 1 + 3 * error
