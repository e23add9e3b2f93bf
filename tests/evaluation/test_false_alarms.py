import numpy as np
import pytest
from scipy import stats

import upswing as up
from tests import catalogue
from tests.evaluation.definitions import assert_agrees, first_alarms, mean_and_error, page_chance

UNIT = up.Gaussian(0, 1)
SEASON = up.Poisson(6 + 4 * np.sin(np.arange(120) / 6))


def step(shift):
    return up.Model(UNIT, up.Step(shift=shift))


def ramps(family):
    return up.Model(family, up.Ramp(up.Grid(0.05, 0.5, 3)))


def general(log_ratio=lambda x: 2 * x - 2):
    return up.GeneralModel(
        log_ratio, before=lambda random: random.normal(), after=lambda random: random.normal(2)
    )


HARD = {
    "one step overshoots": up.CuSum(step(6), 5, 0.5),
    "window too short": up.CuSum(step(0.3), 5, 1.9),
    "skewed, window too short": up.CuSum(up.Model(up.Gamma(2, 1), up.Ramp(0.1)), 5, 1.5),
    "falling counts": up.CuSum(up.Model(up.Poisson(2), up.Step(factor=0.5)), 6, 4),
    "rare counts": up.CuSum(up.Model(up.Poisson(0.02), up.Step(factor=30)), None, 5),
    "bounded": up.GLRCuSum(up.Model(up.Binomial(3, 0.4), up.Step(factor=[0.4, 2, 4])), 4, 5),
    "mixture": up.MixtureCuSum(ramps(up.NegativeBinomial(5, 2)), 12, 3, weights=[1, 0, 3]),
    "many small terms": up.ShiryaevRoberts(step(0.2), 20, 4.4),
    "recursion on a grid": up.ShiryaevRoberts(step([1, 2]), None, 6),
    "prior drift": up.Shiryaev(step(1), None, 5, change_probability=0.1),
    "prior drift in a window": up.Shiryaev(ramps(UNIT), 10, 0.5, change_probability=0.01),
    "dependent": up.GLRCuSum(ramps(up.Autoregressive(1, 1, [0.5, -0.2])), 12, 4.5),
    "whole history": up.CuSum(up.Model(up.Gaussian(1, 1), up.Bump(0.3, 4, 2)), None, 2.5),
}


@pytest.mark.parametrize("case", HARD)
def test_importance_sampling_agrees_with_plain_simulation(case):
    plain = up.mtfa(HARD[case], method="plain", seed=1)
    sampled = up.mtfa(HARD[case], method="importance", precision=0.01, seed=2)
    assert (plain.method, sampled.method) == ("plain", "importance")
    assert_agrees(sampled, plain.value, plain.stderr)


@pytest.mark.parametrize("family", catalogue.FAMILIES)
def test_every_family_agrees_with_paths_run_one_at_a_time(family):
    model = up.Model(getattr(up, family)(**catalogue.SETTINGS[family]), up.ExponentialGrowth(0.12))
    detector = up.CuSum(model, window=7, threshold=1)
    expected = mean_and_error(first_alarms(detector, model, 400, 1500) + 1)
    assert_agrees(up.mtfa(detector, seed=1), *expected)
    rare = detector.with_threshold(2.5)
    plain = up.spfa(rare, horizon=30, starts=[0], method="plain", precision=0.05)
    assert_agrees(
        up.spfa(rare, horizon=30, starts=[0], method="importance"), plain.value, plain.stderr
    )


@pytest.mark.parametrize(
    ("detector", "chance"),
    [
        (up.CuSum(step(0.5), 0, 4), stats.norm.sf(8.25)),
        (up.CuSum(step(10), None, 1), stats.norm.sf(5.1)),  # a second step adds next to nothing
        (up.CuSum(up.Model(up.Poisson(2), up.Step(factor=2)), 0, 10), stats.poisson.sf(17, 2)),
    ],
)
def test_rare_alarms_on_single_values_match_the_tail(detector, chance):
    assert_agrees(up.mtfa(detector), 1 / chance)


@pytest.mark.parametrize(
    ("figure", "exact"),
    [
        (lambda seed: up.mtfa(up.CuSum(step(2), None, 12), precision=0.05, seed=seed), 792_557),
        (lambda seed: up.mtfa(up.CuSum(step(2), None, 3), precision=0.05, seed=seed), 93.8476),
    ],
)
def test_the_standard_error_is_the_scatter_between_seeds(figure, exact):
    """The exact values are from R's spc 0.6.7."""
    scores = [(found.value - exact) / found.stderr for found in map(figure, range(40))]
    assert abs(np.mean(scores)) < 0.5 and 0.7 < np.std(scores) < 1.3


@pytest.mark.parametrize(
    ("threshold", "horizon", "start"),
    [(3, 20, 0), (3, 5, 40), (9, 1, 0), (9, 8, 0), (9, 30, 25), (9, 2000, 0), (9, 50_000, 900)],
)
def test_probabilities_match_a_markov_chain(threshold, horizon, start):
    found = up.spfa(up.CuSum(step(1), None, threshold), horizon=horizon, starts=[start])
    exact = page_chance(1, threshold, horizon, start) if horizon > 1 else stats.norm.sf(9.5)
    assert_agrees(found, exact, exact * 0.001)
    assert found.stderr <= 0.02 * found.value


def test_the_local_probability_is_the_worst_over_starts():
    found = up.spfa(up.CuSum(step(1), None, 6), horizon=5, precision=0.05)
    assert found.position > 0
    assert_agrees(found, page_chance(1, 6, 5, start=200))


def test_settings_that_vary_by_step():
    model = up.Model(SEASON, up.Step(factor=1.6))
    detector = up.CuSum(model, window=10, threshold=3.5)
    alarms = first_alarms(detector, model, 3000, 120)
    expected = mean_and_error(alarms[alarms >= 80] < 110)
    for method in ("plain", "importance"):
        assert_agrees(up.spfa(detector, horizon=30, starts=[80], method=method), *expected)
    with pytest.raises(up.UpswingError, match="end after 120"):
        up.spfa(detector, horizon=121)
    with pytest.warns(up.UpswingWarning, match="unknown.*vary by step end there"):
        assert np.isnan(up.mtfa(detector.with_threshold(6)).value)


def test_a_general_model_gets_importance_sampling_only_for_a_true_ratio():
    """The exact values are from R's spc 0.6.7."""
    found = up.mtfa(up.CuSum(general(), threshold=12), precision=0.05)
    assert found.method == "importance"
    assert_agrees(found, 792_557)
    halved = up.CuSum(general(lambda x: x - 1), threshold=1.5)
    with pytest.raises(up.UpswingError, match="true ratio"):
        up.mtfa(halved, method="importance")
    assert_agrees(up.mtfa(halved, precision=0.05), 93.8476)


def test_capped_runs_are_reported_and_not_counted_as_alarms():
    with pytest.warns(up.UpswingWarning, match="had no alarm within 120 steps"):
        found = up.mtfa(up.CuSum(step(1), None, 3), max_steps=120)
    assert found.capped > 0.3 * found.paths
    assert_agrees(found, 117.596)


def test_run_lengths_against_the_geometric():
    memoryless = up.run_lengths(up.CuSum(step(1), 0, 1.5), paths=4000)
    assert memoryless.lengths.size == 4000 and memoryless.distance < 1.5 / 4000**0.5
    assert_agrees(memoryless.mean, 1 / stats.norm.sf(2))
    geometric, seen = memoryless.quantiles([0.25, 0.5, 0.9])
    assert (
        geometric.tolist() == stats.geom.ppf([0.25, 0.5, 0.9], 1 / memoryless.mean.value).tolist()
    )
    assert seen == pytest.approx(geometric, rel=0.12)
    assert up.run_lengths(up.ShiryaevRoberts(step(0.05), None, 4), paths=500).distance > 0.3
    with pytest.warns(up.UpswingWarning):
        capped = up.run_lengths(up.CuSum(step(1), 0, 1.5), max_steps=60)
    assert np.isinf(capped.lengths).sum() == capped.mean.capped > 0


def test_a_threshold_that_is_always_reached():
    assert up.mtfa(up.CuSum(step(1), 5, 0)) == up.Estimate(1, 0, 0, method="exact")
    assert up.mtfa(up.ShiryaevRoberts(step(1), 5, -50)).value == 1


COINS = up.CuSum(up.Model(up.Binomial(1, 0.5), up.Step(factor=3)), window=3, threshold=5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: up.mtfa(up.CuSum(step(1))), "has no threshold"),
        (lambda: up.mtfa(step(1)), "The detector is Model"),
        (lambda: up.mtfa(COINS), "out of reach"),
        (lambda: up.spfa(COINS, horizon=10), "out of reach"),
        (lambda: up.mtfa(COINS, method="plain", max_steps=99), "no alarm within 99 steps"),
        (lambda: up.mtfa(COINS, method="plane"), "Did you mean 'plain'"),
        (lambda: up.mtfa(COINS, precision=2), "precision is 2"),
        (lambda: up.mtfa(COINS, seed=-1), "seed is -1"),
        (lambda: up.spfa(COINS, horizon=0), "horizon is 0"),
        (lambda: up.spfa(COINS, horizon=5, starts=[]), "starts is"),
        (lambda: up.mtfa(up.CuSum(step(1), 9, 0.1), method="importance"), "too frequent"),
        (
            lambda: up.mtfa(up.ShiryaevRoberts(step([0, 1]), None, 9), method="importance"),
            "forgets",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(up.UpswingError, match=message):
        call()
