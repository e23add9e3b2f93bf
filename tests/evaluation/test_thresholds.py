import math

import numpy as np
import pytest
from scipy.special import lambertw

import upswing as up
from upswing.detectors.baselines.fixed.case_study import WAVES

NOISE = up.Gaussian(mean=0.1, sd=100)


def growing(rate):
    return up.Model(NOISE, up.ExponentialGrowth(rate))


def test_the_case_study_has_the_published_threshold():
    model = up.Model(up.Beta(20.6, 2.94e5), WAVES)
    assert up.paper_threshold(model, 0.001) == pytest.approx(16.8333, abs=5e-5)


@pytest.mark.parametrize("alpha", [1e-2, 1e-6, 1e-30])
@pytest.mark.parametrize("epsilon", [0.3, 1, 5])
@pytest.mark.parametrize(
    ("shape", "volume", "ball", "dimension"),
    [
        (up.Ramp(up.Grid(0.1, 0.6, 5)), 0.5, 2, 1),
        (up.PowerDecay(2, up.Grid(0.1, 0.3, 5)), 0.2, 2, 1),
        (up.PowerDecay([1, 2, 4], up.Grid(0.1, 0.3, 5)), 0.6, math.pi, 2),
        (WAVES, 4.9 * 19 * 4.9, 4 * math.pi / 3, 3),
    ],
)
def test_the_threshold_is_the_larger_root(shape, volume, ball, dimension, epsilon, alpha):
    power = epsilon * dimension / 2
    scale = (alpha * ball / volume / math.e) ** (1 / power)
    expected = -power * lambertw(-scale / power, k=-1).real
    assert up.paper_threshold(up.Model(NOISE, shape), alpha, epsilon) == pytest.approx(expected)


def test_an_equation_without_a_root_says_where_the_roots_begin():
    narrow = growing(up.Grid(0.4, 0.401, 3))
    peak = 0.001 / 2 * math.sqrt(0.5) * math.exp(0.5)
    with pytest.raises(up.UpswingError, match=f"no root.*{peak:.3g}"):
        up.paper_threshold(narrow, 1.001 * peak)
    assert 0.5 < up.paper_threshold(narrow, 0.999 * peak) < 0.55


def test_known_parameters_need_only_log_alpha():
    for threshold in (up.bound_threshold, up.paper_threshold):
        assert threshold(growing(0.4), math.exp(-4)) == pytest.approx(4)


def test_the_bound_keeps_its_promise_on_a_grid_where_log_alpha_does_not():
    def loud_in_one_place(x, place):
        return 3 * x[place.astype(int)] - 4.5

    model = up.GeneralModel(loud_in_one_place, parameters={"place": range(60)}, dimension=60)
    data = np.random.default_rng(1).standard_normal((20_000, 60))
    statistic = up.GLRCuSum(model, window=0).run(data).statistic
    assert 0 < (statistic >= up.bound_threshold(model, 0.02)).mean() < 0.02
    assert (statistic >= -math.log(0.02)).mean() > 0.02


def test_the_rule_for_epsilon():
    assert up.gem_epsilon(growing(up.Grid(0.2, 0.5, 4)), delta=0.2) == pytest.approx(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: up.bound_threshold(growing(0.4), 1000), "alpha is 1000"),
        (lambda: up.paper_threshold(up.CuSum(growing(0.4)), 0.1), "detector's .model"),
        (lambda: up.paper_threshold(growing(0.4), 0.1, epsilon=0), "epsilon is 0"),
        (lambda: up.gem_epsilon(growing(up.Grid(0, 0.5, 50))), "Start the grid above 0"),
        (lambda: up.gem_epsilon(up.Model(NOISE, up.Ramp(1))), "ExponentialGrowth"),
        (lambda: up.gem_epsilon(growing(0.4), delta=0), "delta is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(up.UpswingError, match=message):
        call()
