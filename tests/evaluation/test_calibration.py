import numpy as np
import pytest
from scipy import stats

import upswing as up
from tests import catalogue
from tests.evaluation.definitions import assert_agrees, page_chance

STEP = up.Model(up.Gaussian(0, 1), up.Step(shift=1))
PAGE = up.CuSum(STEP)


@pytest.mark.parametrize(("mtfa", "exact"), [(117.596, 3), (1e3, 5.0707), (1e6, 11.9641)])
def test_pages_rule_gets_the_exact_threshold(mtfa, exact):
    """The exact values are from R's spc 0.6.7."""
    assert up.calibrate(PAGE, mtfa=mtfa, seed=1).threshold == pytest.approx(exact, abs=0.06)
    assert PAGE.threshold is None


@pytest.mark.parametrize(("probability", "horizon"), [(0.2, 50), (1e-5, 20), (0.5, 100_000)])
def test_a_probability_within_a_horizon(probability, horizon):
    threshold = up.calibrate(PAGE, probability=probability, horizon=horizon).threshold
    assert page_chance(1, threshold, horizon) == pytest.approx(probability, rel=0.08)


@pytest.mark.parametrize("shift", [0.01, 1, 10])
@pytest.mark.parametrize("mtfa", [1e9, 1e60])
def test_the_search_finds_thresholds_far_from_the_logarithm_of_the_mtfa(shift, mtfa):
    each_alone = up.ShiryaevRoberts(up.Model(up.Gaussian(0, 1), up.Step(shift=shift)), window=0)
    threshold = up.calibrate(each_alone, mtfa=mtfa).threshold
    assert stats.norm.sf(threshold / shift + shift / 2) * mtfa == pytest.approx(1, rel=0.08)


@pytest.mark.parametrize("name", catalogue.DETECTORS)
def test_every_detector_keeps_its_settings_and_gets_its_rate(name):
    slope = 0.3 if name == "CuSum" else up.Grid(0.1, 0.5, 3)
    options = {"change_probability": 0.01} if name == "Shiryaev" else {}
    given = getattr(up, name)(up.Model(up.Gamma(2, 3), up.Ramp(slope)), 8, **options)
    tuned = up.calibrate(given, mtfa=400)
    assert (type(tuned), tuned.window, tuned.model) == (type(given), 8, given.model)
    assert_agrees(up.mtfa(tuned, method="plain", seed=5), 400, 8)


@pytest.mark.parametrize(("mtfa", "count"), [(30, 6), (1e4, 10), (1e9, 16)])
def test_counts_get_the_nearest_safe_threshold(mtfa, count):
    assert stats.poisson.sf(count - 1, 2) < 1 / mtfa < stats.poisson.sf(count - 2, 2)
    each_alone = up.CuSum(up.Model(up.Poisson(2), up.Step(factor=1.5)), window=0)
    with pytest.warns(up.UpswingWarning, match="nearest on the safe side"):
        tuned = up.calibrate(each_alone, mtfa=mtfa)
    assert tuned.run([count - 1, count]).alarm.tolist() == [False, True]


COINS = up.CuSum(up.Model(up.Binomial(1, 0.5), up.Step(factor=3)), window=3)
SEASON = up.CuSum(up.Model(up.Poisson(np.arange(1.0, 200)), up.Step(factor=2)), window=3)


@pytest.mark.parametrize(
    ("detector", "options", "message"),
    [
        (PAGE, {}, "either mtfa="),
        (PAGE, {"probability": 0.1}, "both probability= and horizon="),
        (PAGE, {"mtfa": 0.001}, "mtfa is 0.001"),
        (PAGE, {"probability": 10, "horizon": 5}, "probability is 10"),
        (COINS, {"mtfa": 1000}, "the highest that .* can reach"),
        (COINS, {"probability": 0.1, "horizon": 100}, "the highest that .* can reach"),
        (SEASON, {"mtfa": 1000}, "end after 199"),
        (SEASON, {"mtfa": 100, "fitted_on": 20}, "a fit gives one number"),
        (SEASON, {"mtfa": 20, "quiet": np.ones(50)}, "varies by step"),
        (COINS, {"mtfa": 20, "smooth": 3}, "whole numbers"),
        (COINS, {"mtfa": 20, "quiet": np.arange(50)}, "position 2 is 2"),
        (PAGE, {"mtfa": 100, "fitted_on": 1}, "fitted_on is 1"),
        (PAGE, {"mtfa": 100, "block": 5}, "nothing to resample"),
        (PAGE, {"mtfa": 100, "quiet": [1, 2]}, "holds 2 values"),
        (PAGE, {"mtfa": 100, "smooth": 2, "method": "importance"}, "simulated directly"),
        (
            up.CuSum(up.Model(up.Poisson(0.001), up.Step(factor=2)), 5),
            {"mtfa": 100, "fitted_on": 5},
            "longer period",
        ),
    ],
)
def test_refusals(detector, options, message):
    with pytest.raises(up.UpswingError, match=message):
        up.calibrate(detector, **options)
