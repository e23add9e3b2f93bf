import math

import numpy as np
import pytest
from scipy import stats

import upswing as up
from tests import catalogue
from upswing.evaluation.theory.growth_terms import moments
from upswing.models.base import Changes

GEM = up.Model(up.Gaussian(mean=0.1, sd=100), up.ExponentialGrowth(rate=0.4))
DECAY = up.Model(up.Gaussian(mean=0, sd=2), up.PowerDecay(shift=2, exponent=0.2))


def test_the_papers_examples_have_their_exact_sums():
    assert up.growth(GEM, [20, 21]) == pytest.approx([3.619, 8.059], abs=5e-4)
    assert up.growth(DECAY, 25) == pytest.approx(5.2503, abs=5e-5)


def test_the_summed_variance_of_gem_is_twice_the_growth_function():
    variance = moments(GEM, 21, GEM.parameter_grid.points).variance.sum()
    assert variance == pytest.approx(2 * up.growth(GEM, 21))


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("shape", catalogue.SHAPES)
@pytest.mark.parametrize("family", catalogue.FAMILIES)
def test_moments_match_the_ratios_of_simulated_changes(family, shape, varying):
    random = np.random.default_rng(4)
    model = catalogue.random_case(random, family, shape, known=True, varying=varying).model
    onset, ages, shift, paths, points = 3, 10, 4, 4000, model.parameter_grid.points
    changes = Changes(np.full(paths, onset), points.repeat(paths, axis=0))
    data = model.sample(random, paths, onset + shift + ages, changes)
    first, second = model.features(data, 0)
    found = moments(model, ages, points, onset, shifts=(0, shift))
    for row, start in enumerate((onset, onset + shift)):
        slopes, offsets = (
            np.broadcast_to(term, (ages, ages, 1))[..., 0].diagonal()
            for term in model.terms(start, start + ages, ages)
        )
        seen = slice(start, start + ages)
        sums = first[:, seen] @ slopes + second[:, seen] @ offsets
        assert found.mean[row].sum() == pytest.approx(sums.mean(), abs=4.5 * stats.sem(sums))
        assert found.variance[row].sum() == pytest.approx(sums.var(), rel=0.12)
    assert up.growth(model, ages, onset=onset) == pytest.approx(found.mean[0].sum())


def test_growth_is_the_sum_of_divergences_between_scipys_laws():
    counts, factors = np.arange(400), np.exp(0.1 * np.arange(12))
    before = stats.nbinom(3, 3 / 9).pmf(counts)
    expected = sum(
        stats.entropy(stats.nbinom(3, 3 / (3 + 6 * h)).pmf(counts), before) for h in factors
    )
    model = up.Model(up.NegativeBinomial(6, 3), up.ExponentialGrowth(0.1))
    assert up.growth(model, 12) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("shape", catalogue.SHAPES)
@pytest.mark.parametrize("family", catalogue.FAMILIES)
def test_the_inverse_undoes_growth(family, shape):
    model = catalogue.random_case(np.random.default_rng(2), family, shape, known=True).model
    evidence = up.growth(model, [0, 6.25, 9])
    assert up.growth_inverse(model, evidence) == pytest.approx([0, 6.25, 9])


def test_a_grid_has_one_answer_for_each_point():
    unsure = up.Model(GEM.family, up.ExponentialGrowth([0, 0.2, 0.4]))
    assert up.growth(unsure, [[5, 20]]).shape == (1, 2, 3)
    nothing, slow, fast = up.delay_bound(unsure, 0.001)
    assert (nothing, fast) == (math.inf, up.delay_bound(GEM, 0.001))
    assert up.window_for(unsure, 0.001, delta=1e-9) == math.ceil(slow)


def test_a_step_has_lordens_bound_however_small_it_is():
    faint = up.Model(up.Gaussian(0, 1), up.Step(shift=1e-4))
    assert up.delay_bound(faint, 1e-3) == pytest.approx(math.log(1e3) / 0.5e-8)
    assert up.growth(faint, 1e12) == pytest.approx(5000)
    assert up.growth(faint, 1e12, asymptotic=True) == pytest.approx(5000)


@pytest.mark.parametrize(("model", "steps"), [(GEM, 60), (DECAY, 200_000)])
def test_the_closed_forms_are_the_limits_of_the_sums(model, steps):
    exact = up.growth(model, steps)
    assert up.growth(model, steps, asymptotic=True) == pytest.approx(exact, rel=1e-3)
    assert up.growth_inverse(model, exact, asymptotic=True) == pytest.approx(steps, rel=1e-3)


@pytest.mark.parametrize("exponent", [0.2, up.Grid(0.1, 0.3, 3)])
def test_the_delay_at_a_high_threshold_is_the_bound(exponent):
    model, alpha = up.Model(DECAY.family, up.PowerDecay(2, exponent)), 1e-12
    detector = up.GLRCuSum(model, up.window_for(DECAY, alpha), up.bound_threshold(DECAY, alpha))
    found = up.delay(detector, truth=DECAY, seed=1)
    assert found.value == pytest.approx(up.delay_bound(DECAY, alpha), rel=0.08)


def test_the_inverse_is_for_the_worst_onset():
    model = up.Model(up.Poisson([8.0] * 50 + [2.0] * 50 + [8.0] * 50), up.Step(factor=2))
    each = 2 * math.log(2) - 1
    assert up.growth_inverse(model, 7, onset=0) == pytest.approx(7 / (8 * each))
    assert up.growth_inverse(model, 7) == pytest.approx(7 / (2 * each))
    with pytest.raises(up.UpswingError, match="longer arrays"):
        up.growth_inverse(model, 1000)


def test_a_missing_expectation_brings_no_evidence():
    model = up.Model(up.Poisson([4, np.nan, 4]), up.Step(factor=2))
    assert up.growth(model, 3) == pytest.approx(8 * (2 * math.log(2) - 1))


def test_a_falling_level_is_followed_only_as_far_as_needed():
    model = up.Model(up.Poisson(10), up.Ramp(-0.3))
    assert up.growth(model, up.growth_inverse(model, 7)) == pytest.approx(7)
    with pytest.raises(up.UpswingError, match="to 0 or below at age 33"):
        up.growth_inverse(model, 1000)


def test_a_general_model_is_simulated():
    def ratio(x, age):
        return (age + 1.0) ** -0.2 * x / 2 - (age + 1.0) ** -0.4 / 2

    model = up.GeneralModel(
        ratio,
        before=lambda random: random.normal(0, 2),
        after=lambda random, age: random.normal(2 * (age + 1) ** -0.2, 2),
    )
    found = up.growth(model, 25, seed=1)
    assert found == pytest.approx(5.2503, abs=4 * math.sqrt(2 * 5.2503 / 400))
    assert up.growth_inverse(model, found, seed=1) == pytest.approx(25)
    assert up.growth(model, 25, seed=2) != found
    with pytest.raises(up.UpswingError, match="needs a sampler"):
        up.growth(up.GeneralModel(ratio), 5)


def test_a_law_that_depends_on_the_onset_is_judged_at_its_worst():
    def size(onset):
        return np.where(onset < 20, 4.0, 2.0)

    model = up.GeneralModel(
        lambda x, onset: size(onset) * x - size(onset) ** 2 / 2,
        before=lambda random: random.normal(),
        after=lambda random, onset: random.normal(size(onset)),
    )
    assert up.growth(model, 5, onset=3) == pytest.approx(40, rel=0.05)
    assert up.growth_inverse(model, 40) == pytest.approx(20, rel=0.05)


def test_a_wave_that_fades_too_soon_has_no_window():
    def bump(height):
        return up.Model(up.Poisson(5), up.Bump(height, 5, 2))

    assert up.delay_bound(bump(-1), 0.001) == math.inf
    with pytest.raises(up.UpswingError, match="fades too soon"):
        up.window_for(bump(-1), 0.001)
    with pytest.warns(up.UpswingWarning, match="1 of the 2"):
        assert up.window_for(bump([-1, 1]), 0.001) == up.window_for(bump(1), 0.001)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: up.growth(GEM, -1), "steps is -1"),
        (lambda: up.growth(GEM, 1e12), "too large for memory"),
        (lambda: up.growth_inverse(GEM, math.nan), "evidence is nan"),
        (lambda: up.growth(GEM.shape, 3), "Give a model"),
        (lambda: up.growth(up.Model(up.Poisson(3), up.Ramp(1)), 3, asymptotic=True), "closed form"),
        (lambda: up.window_for(GEM, 0.001, delta=1), "delta is 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(up.UpswingError, match=message):
        call()
