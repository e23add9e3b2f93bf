import numpy as np
import pytest
from scipy import optimize

import upswing as up
from tests import oracle
from tests.catalogue import FAMILIES, SETTINGS


@pytest.mark.parametrize("family", FAMILIES)
def test_no_nearby_baseline_is_likelier_than_the_fit(family):
    kind, truth = getattr(up, family), SETTINGS[family]
    values = up.Model(kind(**truth), up.Ramp(1)).simulate(40, seed=3)
    values[5] = np.nan
    extra = {"Binomial": {"trials": 20}, "Autoregressive": {"order": 2}}.get(family, {})
    fitted = {name: getattr(kind.fit(values, **extra), name) for name in truth}

    def likelihood(settings):
        terms = [oracle.log_density(family, settings, values, t, lambda x, _: x) for t in range(40)]
        return np.nansum(terms)

    best = likelihood(fitted)
    for name in truth.keys() - {"trials"}:
        for factor in (0.999, 1.001):
            assert likelihood({**fitted, name: fitted[name] * factor}) < best


@pytest.mark.parametrize(("a", "b"), [(0.05, 0.2), (0.3, 1e6), (20, 1e6), (3e4, 2e7)])
def test_beta_fit_holds_at_any_scale(a, b):
    values = up.Model(up.Beta(a, b), up.Ramp(1)).simulate(4000, seed=1)
    fitted = up.Beta.fit(values)
    assert (fitted.a, fitted.b) == pytest.approx((a, b), rel=0.15)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "Binomial"])
@pytest.mark.parametrize("values", [[], [np.nan] * 5, [0, 0, 0, 0], [np.inf, 0.5, 0.2]])
def test_data_that_cannot_be_fitted(family, values):
    with pytest.raises(up.UpswingError):
        getattr(up, family).fit(values)


def test_shape_fit_is_the_least_squares_one():
    def mean(age, shift, exponent):
        return 3 + shift * (age + 1) ** -exponent

    ages = np.arange(50.0)
    values = mean(ages, 8, 0.4) + np.random.default_rng(2).normal(0, 0.3, 50)
    shape = up.PowerDecay(up.Grid(1, 20, 3), up.Grid(0, 2, 3))
    fitted = up.fit_shape(up.Model(up.Gaussian(3, 1), shape), values).shape.parameters
    expected = optimize.curve_fit(mean, ages, values)[0]
    assert list(fitted.values()) == pytest.approx(expected, rel=1e-5)
