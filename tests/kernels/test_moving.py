"""The moving baseline against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import upswing as up
from tests.oracles import moving_readings
from tests.oracles.detectors import eventful
from tests.oracles.moving_counts import DAILY, WEEKLY, MovingCounts
from tests.oracles.series import SIGNS, exposure_of, on_scale


def compare_counts(model, values, per_step, every="day", direction="up"):
    rules, binomial = DAILY if every == "day" else WEEKLY, model == "proportion"
    series = values, per_step["span"], exposure_of(per_step)
    slow = MovingCounts(*series, rules, SIGNS[direction], binomial)
    detector = up.MovingBaseline(model, every=every, direction=direction, threshold=5)
    trace = detector.run(values, **per_step)
    assert trace.alarm.any()
    assert_allclose(trace.expected * per_step.get("denominator", 1), slow.expected)
    assert_allclose(trace.statistic, slow.statistic, atol=1e-7)
    assert_allclose(trace.workings.assessment.trend, slow.trend)
    return slow


@pytest.mark.parametrize("model", ["counts", "proportion"])
@pytest.mark.parametrize("every", ["day", "week"])
@pytest.mark.parametrize(("direction", "level"), [("up", 3), ("down", 200), ("both", 30)])
def test_counts(model, every, direction, level):
    compare_counts(model, *eventful(model, level, level=level), every, direction)


def test_counts_with_weekends_on_monday_a_long_silence_and_a_sudden_outbreak():
    values, per_step = eventful("counts", 1, steps=330)
    for monday in range(14, 140, 7):
        if np.isfinite(values[monday - 2 : monday + 1]).all():
            values[monday - 2 : monday + 1] = 0, 0, values[monday - 2 : monday + 1].sum()
    values[150:185] *= 0
    values[220] = 20_000
    assert compare_counts("counts", values, per_step).jumped[220]


@pytest.mark.parametrize(("every", "reach"), [("day", (10, 16)), ("week", (5, 6))])
@pytest.mark.parametrize(("direction", "seed"), [("up", 1), ("both", 2)])
def test_positive_measurements(every, reach, direction, seed):
    values = eventful("lognormal", seed)[0]
    logarithms = on_scale(values, "lognormal")
    statistic, expected = moving_readings.assess(logarithms, SIGNS[direction], *reach)
    detector = up.MovingBaseline("lognormal", every=every, direction=direction, threshold=5)
    trace = detector.run(values)
    assert trace.alarm.any()
    assert_allclose(trace.expected, np.exp(expected))
    assert_allclose(trace.statistic, statistic, atol=1e-7)
