"""What `completeness=` and `completeness_error=` must do, under any baseline that learns."""

import numpy as np
import pytest

import upswing as up

TAIL = np.array([0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2])
KINDS = {
    "moving days": (lambda: up.MovingBaseline("counts", every="day"), 120, 0.12),
    "moving weeks": (lambda: up.MovingBaseline("counts", every="week"), 60, 0.3),
    "seasonal weeks": (lambda: up.SeasonalBaseline("counts", every="week"), 200, 0.12),
}


@pytest.fixture(params=KINDS.values(), ids=KINDS)
def kind(request):
    return request.param


def so_far(steps, rate=0.0, level=200, seed=0):
    """Counts whose last steps are thinned by `TAIL`, and each step's completeness."""
    completeness = np.r_[np.ones(steps - TAIL.size), TAIL]
    means = level * np.exp(rate * (np.arange(steps) - (steps - 11)).clip(0))
    return np.random.default_rng(seed).poisson(means * completeness).astype(float), completeness


def test_completeness_acts_as_exposure(kind):
    make, steps, rate = kind
    counts, completeness = so_far(steps, rate)
    thinned = make().run(counts, completeness=completeness)
    as_population = make().run(counts, population=completeness)
    np.testing.assert_allclose(thinned.statistic, as_population.statistic)
    np.testing.assert_allclose(thinned.expected, as_population.expected)
    np.testing.assert_array_equal(thinned.value, counts)
    assert thinned.alarm[-1]
    assert make().run(counts).statistic[-1] < thinned.statistic[-1] - 1


def test_an_error_weakens_the_evidence_of_its_own_step_and_no_earlier_one(kind):
    make, steps, _ = kind
    counts, completeness = so_far(steps)
    counts[-2:] = np.round([1.3, 1.7] * counts[-2:])  # a brisk day of reporting
    error = np.r_[np.zeros(steps - 2), 0.5, 0.5]
    sure = make().run(counts, completeness=completeness).statistic
    unsure = make().run(counts, completeness=completeness, completeness_error=error).statistic
    np.testing.assert_array_equal(unsure[:-2], sure[:-2])
    assert unsure[-1] < sure[-1] - 0.2


def test_a_step_with_a_large_error_never_alarms_by_itself(kind):
    make, steps, _ = kind
    completeness, error = np.r_[np.ones(steps - 1), 0.05], np.r_[np.zeros(steps - 1), 2.0]
    counts = np.random.default_rng(1).poisson(2000 * completeness).astype(float)
    for times in (3, 6):  # 1 and 2.5 standard errors above what is expected
        counts[-1] = times * 100
        trace = make().run(counts, completeness=completeness, completeness_error=error)
        assert not trace.alarm[-1]


def test_steps_that_are_all_in_doubt_take_little_evidence_away():
    counts = np.random.default_rng(2).poisson(np.r_[np.full(195, 200), 250, 270, 290, 200, 200])
    error = np.r_[np.zeros(198), 5.0, 5.0]
    detector = up.SeasonalBaseline("counts", every="week")
    trace = detector.run(counts, completeness_error=error)
    assert trace.alarm[-3:].all()
    assert trace.statistic[-1] > trace.statistic[-3] - 1


def test_a_zero_on_an_incomplete_step_is_no_missed_report(kind):
    make, steps, _ = kind
    counts, completeness = so_far(steps)
    counts[-2] = 0
    trace = make().run(counts, completeness=completeness)
    assert np.isfinite(trace.statistic[-2:]).all()
    assert not {"no report", "catch-up"} & set(trace.note[-2:])


def test_a_step_of_which_nothing_can_be_in_is_not_judged(kind):
    make, steps, _ = kind
    counts, completeness = so_far(steps)
    completeness[-1] = 0
    statistic = make().run(counts, completeness=completeness).statistic
    assert np.isnan(statistic[-1])
    assert np.isfinite(statistic[-2])


def test_updates_give_the_numbers_of_a_run(kind):
    make, steps, rate = kind
    counts, completeness = so_far(steps, rate)
    error, detector = 0.3 * (1 - completeness), make()
    updates = [
        detector.update(count, completeness=share, completeness_error=own_error).statistic
        for count, share, own_error in zip(counts, completeness, error, strict=True)
    ]
    whole = make().run(counts, completeness=completeness, completeness_error=error)
    np.testing.assert_allclose(updates, whole.statistic)


@pytest.mark.parametrize("name", ["completeness", "completeness_error"])
@pytest.mark.parametrize("wrong", [-0.1, np.nan, np.inf])
def test_a_share_that_is_none_is_refused(name, wrong):
    with pytest.raises(up.UpswingError, match=f"{name} is .* for value 1"):
        up.MovingBaseline("counts").run([3, 4], **{name: [1, wrong]})


def test_only_counts_have_a_completeness():
    with pytest.raises(up.UpswingError, match="takes no completeness="):
        up.MovingBaseline("gaussian").update(1.5, completeness=0.5)
