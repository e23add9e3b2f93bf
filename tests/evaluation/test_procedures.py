"""Calibrated procedures, tried on series that are made, smoothed and fitted one at a time."""

from dataclasses import fields

import numpy as np
import pytest
from scipy import signal

import upswing as up
from tests import catalogue
from upswing.evaluation.simulation.refitting import refitted_statistics

GROWTH = up.ExponentialGrowth(up.Grid(0.02, 0.2, 4))
ROW_FITTED = [name for name in catalogue.FAMILIES if "fit_rows" in vars(getattr(up, name))]


def fit(family, values):
    if isinstance(family, up.Binomial):
        return family.fit(values, family.trials)
    if isinstance(family, up.Autoregressive):
        return family.fit(values, order=family.coefficients.size)
    return family.fit(values)


def trailing_mean(values, days):
    return np.convolve(values, np.ones(days) / days, "valid")


def highest_statistics(detector, series, fitted_on):
    family, shape = detector.model.family, detector.model.shape
    models = [up.Model(fit(family, values[:fitted_on]), shape) for values in series]
    return np.array(
        [
            up.GLRCuSum(model, detector.window).run(values[fitted_on:]).statistic.max()
            for model, values in zip(models, series, strict=True)
        ]
    )


def assert_share(alarms, probability, precision):
    spread = np.hypot(
        np.sqrt(probability * (1 - probability) / alarms.size), precision * probability
    )
    assert abs(alarms.mean() - probability) < 3.5 * spread


@pytest.mark.parametrize("name", ROW_FITTED)
def test_fits_of_many_rows_are_the_familys_own(name):
    family = getattr(up, name)(**catalogue.SETTINGS[name])
    model = up.Model(family, up.Step(factor=2))
    data = np.array([model.simulate(25, seed=seed) for seed in range(150)])
    fits, usable = family.usable_fits(data)
    assert usable.all()
    for row, values in enumerate(data):
        expected = fit(family, values)
        for setting in {field.name for field in fields(family)} - {"trials"}:
            assert fits[setting][row] == pytest.approx(getattr(expected, setting), rel=1e-8)


@pytest.mark.parametrize("shape", [GROWTH, up.Step(shift=[0.5, 1.5])])
@pytest.mark.parametrize("name", ROW_FITTED)
def test_shared_tables_stay_close_to_each_paths_own(name, shape):
    model = up.Model(getattr(up, name)(**catalogue.SETTINGS[name]), shape)
    detector = up.GLRCuSum(model, 12 if shape is GROWTH else None)
    series = np.array([model.simulate(110, seed=seed) for seed in range(120)])
    fits, _ = model.family.usable_fits(series[:, :60])
    shared = refitted_statistics(detector.rule, model, fits, series[:, 60:]).max(axis=1)
    errors = shared / highest_statistics(detector, series, 60) - 1
    assert abs(np.mean(errors)) < 0.015 and np.std(errors) < 0.05


def test_fits_that_turn_the_change_round_do_not_share_a_table():
    model = up.Model(up.Gaussian(0.01, 1), up.Step(factor=5))
    detector = up.GLRCuSum(model, 12)
    series = np.random.default_rng(1).normal(0.01, 1, (200, 60))
    fits, _ = model.family.usable_fits(series[:, :20])
    shared = refitted_statistics(detector.rule, model, fits, series[:, 20:]).max(axis=1)
    assert shared == pytest.approx(highest_statistics(detector, series, 20), abs=0.4)


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        (up.Poisson(0.5), lambda random, size: random.poisson(0.5, size)),
        (up.NegativeBinomial(20, 5), lambda random, size: random.negative_binomial(5, 0.2, size)),
        (
            up.Autoregressive(5, 1, [0.6]),
            lambda random, size: (
                5 + signal.lfilter([1], [1, -0.6], random.normal(size=(size[0], 99)))[:, -size[1] :]
            ),
        ),
    ],
)
def test_a_fitted_baseline_keeps_the_promise(family, draw):
    detector = up.GLRCuSum(up.Model(family, GROWTH), 12)
    tuned = up.calibrate(detector, probability=0.2, horizon=40, fitted_on=20, precision=0.03)
    highest = highest_statistics(detector, draw(np.random.default_rng(1), (800, 60)), 20)
    assert_share(highest >= tuned.threshold, 0.2, 0.03)
    assert tuned.threshold > up.calibrate(detector, probability=0.2, horizon=40).threshold + 0.3


def test_trials_that_vary_by_step():
    trials, random = np.resize([5, 40, 0, 90], 40), np.random.default_rng(1)
    detector = up.GLRCuSum(up.Model(up.Binomial(trials, 0.2), GROWTH), 12)
    threshold = up.calibrate(detector, probability=0.2, horizon=40, fitted_on=8).threshold
    alarms = [
        detector.run(random.binomial(trials, 0.2), p=p).statistic.max() >= threshold
        for p in random.binomial(270, 0.2, 800) / 270
    ]
    assert_share(np.array(alarms), 0.2, 0.02)


def test_a_family_without_a_fit_for_many_rows():
    pair = up.MultivariateGaussian([0, 0], np.eye(2), direction=[1, 0])
    detector = up.CuSum(up.Model(pair, up.Step(shift=1)), 8)
    threshold = up.calibrate(
        detector, probability=0.3, horizon=20, fitted_on=10, precision=0.05
    ).threshold
    alarms = []
    for values in np.random.default_rng(1).normal(size=(500, 30, 2)):
        own = up.MultivariateGaussian(values[:10].mean(0), np.cov(values[:10].T, bias=True), [1, 0])
        alarms.append(
            up.CuSum(up.Model(own, up.Step(shift=1)), 8, threshold).run(values[10:]).alarm
        )
    assert_share(np.any(alarms, axis=1), 0.3, 0.05)


def test_the_case_study_alarms_on_one_flat_series_in_ten():
    """With a coarser grid than the paper's; benchmarks/calibration.py has the whole."""
    wave = up.Wave(up.Grid(0.1, 5, 5), up.Grid(1, 7, 4), up.Grid(0.1, 5, 4))
    detector = up.GLRCuSum(up.Model(up.Beta(20.6, 2.94e5), wave), window=20)
    tuned = up.calibrate(detector, mtfa=1000, fitted_on=20, smooth=4, precision=0.03)
    days = np.random.default_rng(1).gamma(20.6 / 4, 4 / 2.94e5, (1200, 123))
    highest = highest_statistics(detector, [trailing_mean(raw, 4) for raw in days], 20)
    assert 0.07 < np.mean(highest >= tuned.threshold) < 0.12
    assert np.mean(highest >= 16.8333) > 0.2


def mean_length(detector, series):
    return np.mean([detector.run(values).first_alarm + 1 for values in series])


def test_smoothing_alone_keeps_the_meaning_of_an_mtfa():
    detector = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), 20)
    tuned = up.calibrate(detector, mtfa=100, smooth=4)
    raw = np.random.default_rng(1).normal(0, 2, (1500, 1500))
    assert mean_length(tuned, [trailing_mean(row, 4) for row in raw]) == pytest.approx(100, rel=0.1)


def test_blocks_carry_dependence_that_the_model_lacks():
    noise = np.random.default_rng(1).normal(size=(1501, 1500))
    series = signal.lfilter([0.8], [1, -0.6], noise.ravel()).reshape(noise.shape)
    detector = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), 20)
    quiet = series[:200].ravel()
    tuned = up.calibrate(detector, mtfa=100, quiet=quiet)
    assert mean_length(tuned, series[200:]) == pytest.approx(100, rel=0.12)
    shuffled = up.calibrate(detector, mtfa=100, quiet=quiet, block=1)
    assert mean_length(shuffled, series[200:500]) < 60
    with pytest.warns(up.UpswingWarning, match="more quiet data"):
        up.calibrate(detector, mtfa=100, quiet=quiet[:100], block=1)
