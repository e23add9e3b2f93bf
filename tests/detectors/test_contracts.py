"""What holds for every family, shape and detector."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import upswing as up
from tests import oracle
from tests.catalogue import DETECTORS, FAMILIES, SHAPES, random_case, random_options
from upswing.models.base import Changes

every_family = pytest.mark.parametrize("family", FAMILIES)
every_shape = pytest.mark.parametrize("shape", SHAPES)
seeds = st.integers(0, 2**32)
windows = st.sampled_from([None, None, 0, 1, 5, 17, 40])


def detectors_for(case, random, window):
    for name in DETECTORS:
        if name != "CuSum" or len(case.points) == 1:
            options = random_options(random, name, len(case.points))
            yield name, options, getattr(up, name)(case.model, window, 2.0, **options)


@every_family
@every_shape
@settings(max_examples=6)
@given(seed=seeds, window=windows, known=st.booleans(), varying=st.booleans())
def test_batch_and_stream_agree_with_the_definition(family, shape, seed, window, known, varying):
    random = np.random.default_rng(seed)
    case = random_case(random, family, shape, known=known, varying=varying)
    sums = case.sums()
    for name, options, detector in detectors_for(case, random, window):
        expected = [oracle.statistic(name, table, window, **options) for table in sums]
        trace = detector.run(case.values)
        assert_allclose(trace.statistic, expected, rtol=1e-9, atol=1e-7)
        updates = [detector.update(value) for value in case.values.tolist()]
        assert_allclose([u.statistic for u in updates], trace.statistic, rtol=1e-12, atol=1e-9)
        assert [u.alarm for u in updates] == trace.alarm.tolist()
        assert [-1 if u.onset is None else u.onset for u in updates] == trace.onset.tolist()
        for parameter, column in trace.parameters.items():
            assert_allclose([u.parameters[parameter] for u in updates], column)
        if name == "GLRCuSum":
            for time in np.flatnonzero(trace.statistic > 0):
                point = {key: column[time] for key, column in trace.parameters.items()}
                attained = sums[time][trace.onset[time], case.points.index(point)]
                assert attained == pytest.approx(expected[time], abs=1e-7)
            assert (trace.onset[trace.statistic == 0] == -1).all()


@every_family
@every_shape
@settings(max_examples=3)
@given(seed=seeds, window=windows, known=st.booleans(), cut=st.integers(0, 20))
def test_resumed_equals_unbroken(tmp_path_factory, family, shape, seed, window, known, cut):
    random, path = np.random.default_rng(seed), tmp_path_factory.mktemp("saved") / "d.json"
    case = random_case(random, family, shape, known=known, varying=seed % 2)
    for _, _, detector in detectors_for(case, random, window):
        for value in case.values[:cut]:
            detector.update(value)
        detector.save(path)
        loaded, pickled = up.load(path), pickle.loads(pickle.dumps(detector))
        assert repr(loaded) == repr(detector)
        for value in case.values[cut:]:
            steps = [each.update(value) for each in (detector, loaded, pickled)]
            assert len({(step.statistic, repr(step)) for step in steps}) == 1


@every_family
@every_shape
def test_likelihood_ratio_has_mean_one_before_the_change(family, shape):
    random = np.random.default_rng(5)
    model = random_case(random, family, shape, known=True).model
    paths = model.sample(random, 40_000, 4)
    ratios = np.exp(up.ShiryaevRoberts(model, 3).rule.statistics(paths)[:, -1]) / 4
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / 200 < 0.5


@every_family
@every_shape
def test_moments_match_the_sampler_after_the_change(family, shape):
    random, paths = np.random.default_rng(6), 20_000
    model = random_case(random, family, shape, known=True).model
    changes = Changes(np.full(paths, 2), np.tile(model.known_point(), (paths, 1)))
    first, second = model.features(model.sample(random, paths, 8, changes), 0)
    mean, variance, constant = (moment[:, 0] for moment in model.moments(6))
    assert (np.abs(first[:, 2:].mean(axis=0) - mean) < 4.5 * np.sqrt(variance / paths)).all()
    assert_allclose(first[:, 2:].var(axis=0), variance, rtol=0.1)
    assert_allclose(second[0, 2:], constant)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("window", [0, 7, 63, 64, 65, 200, None])
def test_long_runs_cross_every_block_boundary(name, window):
    steps = 700 if window is None else 17_000
    slope = 0.01 if name == "CuSum" else up.Grid(0.002, 0.02, 5)
    model = up.Model(up.Autoregressive(0, 1, [0.3]), up.Ramp(slope))
    options = random_options(np.random.default_rng(1), name, 5)
    rule = getattr(up, name)(model, window, **options).rule
    paths = model.sample(np.random.default_rng(2), 2, steps)
    paths[1, steps // 2 :] += 40  # sums far beyond what exp can hold
    for path, batch in zip(paths, rule.statistics(paths), strict=True):
        assert_allclose(batch, rule.estimates(path).statistic, rtol=1e-10, atol=1e-8)


@pytest.mark.parametrize("name", DETECTORS)
def test_run_neither_reads_nor_changes_the_stream(name):
    model = up.Model(up.Poisson(3), up.Ramp(0.5))
    options = random_options(np.random.default_rng(0), name, 1)
    used, twin = (getattr(up, name)(model, 5, **options) for _ in range(2))
    values = np.array([2.0, 9, 11])
    fresh = twin.run(values)
    used.update(30), twin.update(30)
    trace = used.run(values)
    values[:] = 0
    assert trace.statistic.tolist() == fresh.statistic.tolist()
    assert trace.onset.tolist() == [
        step.onset if step.onset is not None else -1
        for step in map(used.with_threshold(None).update, [2, 9, 11])
    ]
    assert used.update(4).statistic == twin.update(4).statistic
    assert trace.first_alarm is None
    assert len(used.run([])) == len(used.run([]).onset) == 0


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("window", [10, None])
def test_state_stays_the_same_size(name, window):
    model = up.Model(up.Autoregressive(0, 1, [0.4]), up.Step(shift=1))
    detector = getattr(up, name)(model, window, **random_options(np.random.default_rng(0), name, 1))
    sizes = []
    for value in model.simulate(300):
        detector.update(value)
        sizes.append(sum(part.size for part in detector._state.values()))
    assert sizes[20] == sizes[-1]
