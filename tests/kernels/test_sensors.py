"""The moving baseline for sensors against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import upswing as up
from tests.oracles import moving_sensors
from tests.oracles.series import SIGNS


def troubled(correlation, seed, steps=1500):
    """Heavy tails, gaps, a spike, a step, a burst and a stuck stretch."""
    random = np.random.default_rng(seed)
    values = 50 + lfilter([1], [1, -correlation], random.standard_t(5, steps))
    values[400] += 40
    values[600:] -= 6
    values[900:1000] += random.normal(0, 4, 100)
    values[1200:1260] = values[1199]
    values[60:][random.random(steps - 60) < 0.02] = np.nan
    return values


@pytest.mark.parametrize(
    ("direction", "correlation", "digits"), [("up", 0.8, 9), ("down", -0.4, 9), ("both", 0.3, 1)]
)
def test_the_statistic(direction, correlation, digits):
    values = troubled(correlation, seed=1).round(digits)
    statistic, expected = moving_sensors.assess(values, SIGNS[direction], assumed=10_000)
    trace = up.MovingBaseline("gaussian", direction=direction).run(values)
    assert trace.episode.max() >= 2
    assert_allclose(trace.expected, expected)
    assert_allclose(trace.statistic, statistic, atol=1e-6)


@pytest.mark.parametrize(("every", "period", "slots"), [("1h", 24, 24), ("15min", 96, 48)])
def test_a_clear_cycle_is_taken_off_and_the_rest_is_judged_afresh(every, period, slots):
    steps = np.arange(10 * period + 300)
    values = 9 * np.sin(2 * np.pi * steps / period) + np.random.default_rng(2).normal(
        size=steps.size
    )
    values = values[: 21 * period]  # before a weekly cycle can be learnt
    forecast = moving_sensors.cycle_forecast(values, period, slots)
    statistic, level = moving_sensors.assess(values, (1, -1), assumed=10_000, cycle=forecast)
    trace = up.MovingBaseline("gaussian", every=every, direction="both").run(values)
    late = slice(3 * period + 150, None)
    assert_allclose(trace.expected[late], (level + forecast)[late], atol=1e-9)
    assert_allclose(trace.statistic[late], statistic[late], atol=1e-6)


@pytest.mark.parametrize(("direction", "side"), [("up", 1), ("down", -1)])
@pytest.mark.parametrize("correlation", [-0.4, 0.8])
def test_the_alarm_value_just_reaches_the_threshold(direction, side, correlation):
    values, detector = troubled(correlation, 3), up.MovingBaseline("gaussian", direction=direction)
    needed = detector.run(values).alarm_value
    steps = np.flatnonzero(~np.isnan(needed))[::37]
    assert steps.size > 30
    for step in steps:
        tried = [np.r_[values[:step], needed[step] + side * nudge] for nudge in (-1e-6, 1e-6)]
        assert [detector.run(each).alarm[-1] for each in tried] == [False, True]


@pytest.mark.parametrize("model", ["gaussian", "counts"])
def test_any_division_of_a_stream_with_cycles_gives_the_same_numbers(model):
    random, hours = np.random.default_rng(4), np.arange(20_000)
    level = 30 + 15 * np.sin(hours * np.pi / 12) + 20 * (hours % 168 < 120)
    values = np.where(random.random(hours.size) < 0.03, np.nan, random.poisson(level))
    values[:7], values[5000:5400] = np.nan, np.nan
    detector = up.MovingBaseline(model, every="1h", direction="both")
    state, ends = detector.new_state(), np.unique(random.integers(1, hours.size, 300))
    parts = []
    for begin, part in zip([0, *ends.tolist()], np.split(values, ends), strict=True):
        parts.append(detector.advance(state, part, begin))
        detector.check_state(state, begin + part.size)
    whole = detector.run(values)
    assert np.nanmean(abs(whole.expected - level)[-2000:]) < 4
    for name in ("statistic", "expected", "alarm_value", "episode"):
        assert_array_equal(np.hstack([getattr(each, name) for each in parts]), getattr(whole, name))
