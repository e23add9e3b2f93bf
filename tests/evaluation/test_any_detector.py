"""Detectors, families and shapes from outside the package, against exact figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upswing as up
from tests.outside import Doubling, Page, Shewhart, Waiting

NORMAL = up.Gaussian(0, 1)
RISE = up.Model(NORMAL, up.Step(shift=1))
PAGE_MTFA, PAGE_DELAY = 117.596, 6.404  # at threshold 3, from the integral equation


def assert_near(estimate, exact, other_error=0.0):
    assert abs(estimate.value - exact) < 3.5 * np.hypot(estimate.stderr, other_error)


@pytest.mark.parametrize("warm_up", [0, 150])
def test_the_mtfa_counts_the_steps_that_are_not_judged(warm_up):
    detector = Shewhart(warm_up, threshold=2)
    assert_near(up.mtfa(detector, noise=NORMAL), warm_up + 1 / stats.norm.sf(2))
    assert up.run_lengths(detector, noise=NORMAL, paths=400).lengths[0] == warm_up + 1


def test_a_state_is_carried_from_one_stretch_to_the_next():
    assert_near(up.mtfa(Page(3), noise=RISE, precision=0.03), PAGE_MTFA)
    assert_near(up.delay(Page(3), RISE), PAGE_DELAY)


def test_delays_after_a_later_onset():
    detector, exact = Shewhart(50, threshold=2.5), 1 / stats.norm.sf(1.5)
    assert_near(up.delay(detector, RISE, onset=70, precision=0.03), exact)
    worst = up.sadd(detector, RISE, onsets=[20, 70], precision=0.05)
    assert worst.position == 20
    assert_near(worst, 30 + exact)


def test_the_local_probability_looks_beyond_the_warm_up():
    found = up.spfa(Shewhart(400, threshold=2), horizon=10, noise=NORMAL, precision=0.1)
    assert found.position >= 400
    assert_near(found, 1 - stats.norm.cdf(2) ** 10)


@pytest.mark.parametrize("warm_up", [0, 30])
def test_calibration_gives_the_exact_rate(warm_up):
    tuned = up.calibrate(Shewhart(warm_up, threshold=-5), mtfa=100, noise=NORMAL)
    assert warm_up + 1 / stats.norm.sf(tuned.threshold) == pytest.approx(100, rel=0.07)
    tuned = up.calibrate(Shewhart(warm_up), probability=0.3, horizon=50, noise=NORMAL)
    assert 1 - stats.norm.cdf(tuned.threshold) ** (50 - warm_up) == pytest.approx(0.3, rel=0.07)


def test_a_probability_is_calibrated_on_many_paths_at_once():
    class Batched(Shewhart):
        def statistics(self, paths):
            assert self.threshold is None
            return paths

        def advance(self, state, values, position):
            raise AssertionError

    tuned = up.calibrate(Batched(threshold=9), probability=0.1, horizon=1, noise=NORMAL)
    assert stats.norm.sf(tuned.threshold) == pytest.approx(0.1, rel=0.07)


def test_smoothed_and_resampled_data():
    options = {"probability": 0.2, "horizon": 1, "precision": 0.04}
    smoothed = up.calibrate(Shewhart(), noise=NORMAL, smooth=4, **options)
    assert stats.norm.sf(2 * smoothed.threshold) == pytest.approx(0.2, rel=0.14)
    resampled = up.calibrate(Shewhart(), quiet=np.linspace(0, 1, 500), **options)
    assert 1 - resampled.threshold == pytest.approx(0.2, rel=0.14)


def test_an_mtfa_shorter_than_the_warm_up_gets_a_warning():
    with pytest.warns(up.UpswingWarning, match="not judged"):
        up.calibrate(Shewhart(100), mtfa=20, noise=NORMAL)


def test_the_operating_curve_takes_its_noise_from_the_truth():
    curve = up.operating_curve(Shewhart(), RISE, thresholds=[1, 2], precision=0.03)
    assert curve.mtfa == pytest.approx(1 / stats.norm.sf([1, 2]), rel=0.1)
    assert curve.delay == pytest.approx(1 / stats.norm.sf([0, 1]), rel=0.1)


@pytest.mark.parametrize("window", [None, 30])
def test_the_papers_detector_on_other_noise(window):
    detector = up.CuSum(RISE, window, threshold=3)
    assert_near(up.mtfa(detector, noise=up.Gaussian(1, 1)), PAGE_DELAY)
    tuned = up.calibrate(detector, mtfa=PAGE_DELAY, noise=up.Gaussian(1, 1))
    assert tuned.threshold == pytest.approx(3, abs=0.2)
    assert up.mtfa(detector, noise=NORMAL) == up.mtfa(detector)


def test_noise_that_remembers_goes_on_across_stretches():
    noise = up.Autoregressive(0, 0.2, [0.98])
    paths = up.Model(noise, up.Ramp(1)).sample(np.random.default_rng(1), 1500, 2000)
    lengths = (paths >= 0.5).argmax(axis=1) + 1
    found = up.mtfa(Shewhart(threshold=0.5), noise=noise, precision=0.04)
    assert_near(found, lengths.mean(), stats.sem(lengths))


def test_an_outside_family_and_shape_equal_their_built_in_twins():
    own = up.CuSum(up.Model(Waiting(2), Doubling(5)), 15)
    twin = up.CuSum(up.Model(up.Gamma(2, 1), up.ExponentialGrowth(np.log(2) / 5)), 15)
    own, twin = (up.calibrate(each, mtfa=5000) for each in (own, twin))
    assert own.threshold == pytest.approx(twin.threshold, abs=0.1)
    assert_near(up.mtfa(own, seed=1), 5000, 100)
    exact = up.delay(twin, seed=1)
    assert_near(up.delay(own.with_threshold(twin.threshold)), exact.value, exact.stderr)


COUNTER = up.CuSum(up.Model(up.Poisson(3), up.Ramp(1)), 5, threshold=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: up.mtfa(Page(3)), "Give noise="),
        (lambda: up.calibrate(Page(), mtfa=100), "Give noise="),
        (lambda: up.calibrate(Page(), mtfa=100, smooth=2), "Give noise="),
        (lambda: up.delay(Page(3)), "Give truth="),
        (lambda: up.wadd(Page(3), RISE), "Use sadd"),
        (lambda: up.mtfa(Page(3), noise=up.Gaussian), "Give a family"),
        (lambda: up.mtfa(Page(3), noise=pd.Series([1.0])), "Give a family"),
        (lambda: up.mtfa(Page(3), noise=up.MultivariateGaussian([0], [[1]])), "same dimension"),
        (lambda: up.mtfa(Page(3), noise=NORMAL, method="importance"), "Leave out method"),
        (lambda: up.calibrate(Page(), mtfa=9, noise=NORMAL, method="importance"), "Leave out"),
        (lambda: up.calibrate(Page(), mtfa=99, noise=NORMAL, fitted_on=9), "no baseline to fit"),
        (lambda: up.calibrate(Page(), mtfa=99, noise=NORMAL, quiet=range(99)), "Give one"),
        (lambda: up.spfa(Page(3), horizon=9, noise=up.Gaussian([0, 0], 1)), "end after 2"),
        (lambda: up.mtfa(COUNTER, noise=NORMAL), "cannot take"),
        (lambda: up.calibrate(COUNTER, mtfa=99, noise=NORMAL, fitted_on=9), "cannot take"),
    ],
)
def test_refusals_name_the_fix(call, message):
    with pytest.raises(up.UpswingError, match=message):
        call()
