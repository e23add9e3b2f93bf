import numpy as np
import pytest

import upswing as up
from tests.evaluation.definitions import assert_agrees, first_alarms, mean_and_error

UNIT = up.Gaussian(0, 1)
STEP = up.Model(UNIT, up.Step(shift=1))
PAGE = up.CuSum(STEP, threshold=5)
SLOPES = up.Ramp(up.Grid(0.02, 0.2, 3))
MEMORY = up.Autoregressive(0, 1, [0.6, 0.2])
SEASON = 8 + 5 * np.sin(np.arange(150) / 5)


def fading(x, age, past):
    shift = 1.5 / (age + 1) ** 0.1
    return shift * (x - 0.5 * past.sum()) - shift**2 / 2


OWN = up.GeneralModel(
    fading,
    before=lambda random, past: 0.5 * past.sum() + random.normal(),
    after=lambda random, past, age: 0.5 * past.sum() + random.normal(1.5 / (age + 1) ** 0.1),
    lags=1,
)


@pytest.mark.parametrize(
    ("detector", "truth"),
    [
        (up.GLRCuSum(up.Model(UNIT, SLOPES), 30, 4), up.Model(up.Gaussian(0, 1.2), up.Ramp(0.04))),
        (up.MixtureCuSum(up.Model(MEMORY, SLOPES), 40, 3), up.Model(MEMORY, up.Ramp(0.2))),
        (up.CuSum(up.Model(MEMORY, up.Step(shift=4)), None, 4), None),
        (up.ShiryaevRoberts(up.Model(UNIT, SLOPES), None, 6), STEP),
        (up.Shiryaev(STEP, None, 3, change_probability=0.02), None),
        (up.CuSum(up.Model(up.Poisson(SEASON), up.ExponentialGrowth(0.03)), 25, 4), None),
        (up.CuSum(up.Model(up.NegativeBinomial(SEASON, 9), up.Ramp(0.3)), 25, 4), None),
        (up.CuSum(OWN, 10, 3), None),
    ],
)
def test_a_late_change_agrees_with_paths_run_one_at_a_time(detector, truth):
    steps = 70 if detector.model is OWN else 150
    alarms = first_alarms(detector, truth or detector.model, 300, steps, onset=20)
    expected = mean_and_error(alarms[alarms >= 20] - 19)
    assert_agrees(up.delay(detector, truth, onset=20), *expected)


def test_a_refined_grid_is_simulated_too():
    model = up.Model(UNIT, up.Step(shift=[1, 9]))
    found = up.run_lengths(up.GLRCuSum(model, 0, 1e-9, refine=True), paths=8)
    assert np.array_equal(
        found.lengths, up.run_lengths(up.GLRCuSum(model, 0, 1e-9), paths=8).lengths
    )


def test_the_worst_change_point_is_where_the_counts_are_lowest():
    level = np.repeat([30.0, 3.0, 30.0], [20, 100, 200])
    detector = up.CuSum(up.Model(up.Poisson(level), up.Step(factor=1.6)), 30, 5)
    worst = up.sadd(detector, onsets=[0, 5, 50, 150])
    assert worst.position == 50
    alarms = first_alarms(detector, detector.model, 500, 320, onset=50)
    assert_agrees(worst, *mean_and_error(alarms[alarms >= 50] - 49))


def test_wadd_matches_the_exact_delay():
    assert_agrees(up.wadd(PAGE), 10.376)  # R's spc 0.6.7


def test_a_missed_wave_is_capped_and_leaves_the_mean_unknown():
    wave = up.CuSum(up.Model(up.Gaussian(1, 1), up.Bump(0.7, 4, 2)), 10, 9)
    with pytest.warns(up.UpswingWarning, match="the mean is unknown"):
        found = up.delay(wave, max_steps=40)
    assert np.isnan(found.value) and 0 < found.capped < found.paths / 2


def test_a_curve_matches_the_exact_values_from_frequent_to_rare():
    curve = up.operating_curve(PAGE, thresholds=[12, 3, 8, 5])
    assert curve.threshold.tolist() == [3, 5, 8, 12] and not curve.capped.any()
    # R's spc 0.6.7
    assert (abs(curve.mtfa - [117.596, 930.887, 18965.7, 1036580]) < 4 * curve.mtfa_stderr).all()
    assert (abs(curve.delay - [6.40391, 10.376, 16.372, 24.3718]) < 4 * curve.delay_stderr).all()
    assert (curve.mtfa_stderr <= 0.02 * curve.mtfa).all()


def test_a_curve_spans_the_range_asked_for():
    curve = up.operating_curve(up.CuSum(STEP, 20), mtfa=(30, 1e5), points=5, precision=0.04)
    assert curve.mtfa[[0, -1]] == pytest.approx([30, 1e5], rel=0.25)
    assert curve.delay.size == 5 and (np.diff(curve.delay) > 0).all()


COUNTS = up.CuSum(up.Model(up.Poisson(SEASON), up.Step(factor=2)), 10, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: up.delay(up.GLRCuSum(up.Model(UNIT, SLOPES), 9, 4)), "Give truth="),
        (lambda: up.delay(PAGE, UNIT), "truth is Gaussian"),
        (lambda: up.delay(COUNTS, STEP), "cannot take"),
        (lambda: up.delay(COUNTS, onset=150), "end after 150"),
        (lambda: up.delay(PAGE.with_threshold(0), onset=3), "alarm falsely before position 3"),
        (lambda: up.sadd(PAGE, onsets=50), "such as range"),
        (lambda: up.wadd(COUNTS), "varies with the position"),
        (lambda: up.wadd(PAGE, up.Model(MEMORY, up.Ramp(1))), "depends on its past"),
        (lambda: up.operating_curve(PAGE, thresholds=[3], mtfa=(9, 99)), "not both"),
        (lambda: up.operating_curve(PAGE, mtfa=1000), "Give a range"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(up.UpswingError, match=message):
        call()
