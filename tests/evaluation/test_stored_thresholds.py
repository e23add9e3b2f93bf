"""The stored thresholds are a cache of the calibrator."""

import math

import numpy as np
import pytest

import upswing as up
from scripts.thresholds import default_calibrations
from tests.monitoring.helpers import watch
from upswing.common.workers import open_executor
from upswing.evaluation.calibration.baselines import simulate_curve, stored_curves, threshold_on


def test_exactly_the_default_settings_are_stored():
    assert {each.key for each in default_calibrations().values()} == set(stored_curves())


@pytest.mark.parametrize(
    "name",
    [
        "MovingBaseline counts day up",
        "MovingBaseline counts week both",
        "MovingBaseline lognormal day down",
        "SeasonalBaseline counts month up",
    ],
)
def test_a_stored_threshold_gives_its_rate_on_fresh_series(name):
    calibration, effort, false_alarm_rate = default_calibrations()[name], 0.5, 0.01
    with open_executor(jobs=1) as executor:
        thresholds, levels = np.transpose(simulate_curve(calibration, effort, 99, executor))
    stored = threshold_on(stored_curves()[calibration.key], false_alarm_rate)
    flat = calibration.flat_series
    error = (false_alarm_rate * effort * flat.series * flat.steps) ** -0.5
    assert abs(np.interp(stored, thresholds, levels) - math.log(false_alarm_rate)) < 4 * error < 0.4


def test_every_argument_is_part_of_the_key():
    changes = [{}, {"model": "proportion"}, {"every": "week"}, {"every": "2h"}]
    changes += [{"model": "proportion", "every": step} for step in ("2h", "3h")]
    changes += [{"direction": "both"}, {"window": 5}, {"smooth": 2}]
    detectors = [up.MovingBaseline(**{"model": "counts"} | each, threshold=4) for each in changes]
    assert len({detector.calibration for detector in detectors}) == len(changes)


def test_a_rate_that_cannot_be_reached_gets_a_warning():
    with pytest.warns(up.UpswingWarning, match="0.5 for each step cannot be reached"):
        up.MovingBaseline("counts", false_alarms=0.5)
    counts = np.random.default_rng(1).poisson(20, 100)
    with pytest.warns(up.UpswingWarning, match="cannot be reached"):
        up.monitor(counts, false_alarms=0.5)
    assert watch(counts, false_alarms=0.02).table["threshold"][0] < 4
