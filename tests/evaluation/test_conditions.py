import warnings

import numpy as np
import pytest

import upswing as up
from tests import catalogue
from upswing.evaluation.theory.smoothness import largest_curvature

GEM = up.Model(up.Gaussian(mean=0.1, sd=100), up.ExponentialGrowth(rate=0.4))
COUNTY = up.Beta(20.6, 2.94e5)


def fading(exponent, family=None):
    return up.Model(family or up.Gaussian(mean=0, sd=2), up.PowerDecay(2, exponent))


def checked(model, **options):
    """The verdicts, after making sure that exactly the failures gave warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", up.UpswingWarning)
        found = up.check_conditions(model, **options)
    failed = [name for name, condition in found.items() if condition.holds is False]
    assert [warning.category for warning in caught] == [up.UpswingWarning] * len(failed)
    for name, warning in zip(failed, caught, strict=True):
        assert name.replace("_", "-") in str(warning.message)
    return found


def test_gem_meets_every_condition_in_its_strict_form():
    found = checked(GEM, window=25)
    assert all(condition.holds for condition in found.values())
    assert "relaxed" not in found["time_shift"].detail


def test_the_decaying_mean_needs_the_relaxed_form():
    found = checked(fading(0.2), window=50)
    assert all(condition.holds for condition in found.values())
    assert "relaxed" in found["time_shift"].detail


@pytest.mark.parametrize("family", [None, up.Poisson(1000), COUNTY])
@pytest.mark.parametrize("exponent", [0.1, 0.45, 0.5, 0.8])
def test_growth_holds_exactly_below_an_exponent_of_one_half(exponent, family):
    growth = checked(fading(exponent, family))["growth"]
    assert growth.holds is (exponent < 0.5)
    assert growth.value == pytest.approx(max(1 - 2 * exponent, 0), abs=0.005)


@pytest.mark.parametrize(
    "shape", [up.Wave(0.464, 3.894, 0.445), up.Wave(1, 20, 5), up.Bump(0.5, 500, 3)]
)
def test_a_wave_fails_the_growth_condition_however_late_it_peaks(shape):
    growth = checked(up.Model(COUNTY, shape))["growth"]
    assert growth.holds is False
    assert "log n" in growth.detail


def test_one_bad_end_of_a_grid_is_enough():
    assert checked(fading(up.Grid(0.1, 0.6, 6)), window=30)["growth"].holds is False


@pytest.mark.parametrize(
    ("family", "holds"),
    [(up.Poisson(10), True), (up.NegativeBinomial(10, 5), False), (up.Gamma(10, 5), False)],
)
def test_noise_that_grows_with_the_mean_fails_the_variance_condition(family, holds):
    assert checked(up.Model(family, up.ExponentialGrowth(0.1)))["variance"].holds is holds


def test_a_shape_that_alternates_fails_only_the_time_shift_condition():
    found = checked(up.Model(up.Gaussian(), up.Shape(lambda age: np.cos(np.pi * age), "shift")))
    assert [name for name in found if not found[name].holds] == ["time_shift"]


def test_a_season_is_no_failure():
    seasonal = up.Poisson(10 + 5 * np.sin(np.arange(300) / 8))
    found = checked(up.Model(seasonal, up.Step(factor=1.5)), window=30)
    assert all(condition.holds for condition in found.values())


@pytest.mark.parametrize(("window", "holds"), [(12, False), (20, False), (21, True), (None, True)])
def test_a_short_window_is_reported(window, holds):
    assert checked(GEM, window=window)["window"].holds is holds


def test_curvature_matches_the_papers_second_derivative():
    model = up.Model(GEM.family, up.ExponentialGrowth(up.Grid(0.1, 0.5, 5)))
    path, ages = model.simulate(21, seed=1), np.arange(21)
    terms = 0.1 / 100**2 * ages**2 * np.exp(0.4 * ages) * (0.2 * np.exp(0.4 * ages) - path)
    found = largest_curvature(model, path, 0, np.full(21, 3), radius=0)
    assert found == pytest.approx(np.abs(terms.cumsum()).max(), rel=1e-4)


def test_curvature_in_two_dimensions_is_the_largest_eigenvalue():
    def line(age, level, slope):
        return level + slope * age

    shape = up.Shape(line, "shift", level=up.Grid(0, 1, 3), slope=up.Grid(0, 0.1, 3))
    model, design = up.Model(up.Gaussian(), shape), np.vander(np.arange(8), 2)
    found = largest_curvature(model, model.simulate(8), 0, np.arange(8), radius=0.3)
    assert found == pytest.approx(np.linalg.eigvalsh(design.T @ design).max(), rel=1e-4)


def test_gem_is_smooth_with_the_papers_epsilon_and_not_with_one():
    model = up.Model(GEM.family, up.ExponentialGrowth(up.Grid(0.1, 0.5, 50)))
    assert checked(model, window=25, epsilon=up.gem_epsilon(model))["smoothness"].holds
    assert checked(model, window=25, epsilon=1)["smoothness"].holds is False


@pytest.mark.parametrize(
    ("size", "holds"), [(lambda age: (age + 1.0) ** -0.2, True), (lambda age: 3 * 0.8**age, False)]
)
def test_a_general_model_is_judged_by_simulation(size, holds):
    model = up.GeneralModel(
        lambda x, age: size(age) * x - size(age) ** 2 / 2,
        before=lambda random: random.normal(),
        after=lambda random, age: random.normal(size(age)),
    )
    found = checked(model, seed=1)
    assert [found[name].holds for name in ("growth", "variance", "time_shift")] == [holds] * 3


@pytest.mark.parametrize("family", catalogue.FAMILIES)
def test_a_step_meets_every_condition_in_every_family(family):
    noise = getattr(up, family)(**catalogue.SETTINGS[family])
    found = checked(up.Model(noise, up.Step(factor=up.Grid(1.5, 3, 4))))
    assert all(condition.holds for condition in found.values())


def test_no_change_at_all_fails_and_too_few_steps_cannot_tell():
    assert checked(up.Model(up.Gaussian(), up.Step(shift=0)))["growth"].holds is False
    assert checked(up.Model(up.Poisson([50] * 9), up.Step(factor=2)))["growth"].holds is None
