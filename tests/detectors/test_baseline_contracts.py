"""The baselines are detectors like any other, and `monitor` adds nothing to their numbers."""

import json
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import upswing as up
from tests.monitoring.helpers import day, negative_binomial, period, positions, watch
from upswing.detectors.baselines.fixed.detector import FixedBaseline

NUMBERS = ("value", "expected", "statistic", "score", "alarm_value")
MODELS = ("counts", "proportion", "gaussian", "lognormal")
STEPS, QUIET = 260, 60
EVERY = {1: "day", 7: "week"}

every_setting = pytest.mark.parametrize(
    ("baseline", "model", "step", "smooth", "direction"),
    [
        *(("moving", model, 1, 1, "up") for model in MODELS),
        *(("moving", model, 7, 3, "both") for model in MODELS),
        *(("seasonal", model, 7, 1, "both") for model in MODELS),
        *(("fixed", model, 1, 1, "both") for model in MODELS),
        *(("fixed", model, 7, 3, "up") for model in MODELS),
    ],
)


def untidy(model, steps=STEPS, seed=3):
    """Two waves and a spike, with gaps and zeros, and what comes with each value."""
    random, time = np.random.default_rng(seed), np.arange(steps)
    waves = np.exp(-(((time - 0.6 * steps) / 8) ** 2)) + np.exp(-(((time - 0.9 * steps) / 8) ** 2))
    values = negative_binomial(random, 20 * np.exp(2.5 * waves), 20)
    values[int(0.75 * steps)] *= 9
    values[random.random(steps) < 0.04] = np.nan
    values[random.random(steps) < (0.01 if model == "lognormal" else 0.03)] = 0
    if model == "proportion":
        return values, {"denominator": random.integers(3000, 5000, steps).astype(float)}
    return values, {"population": 1000.0 + time} if model == "counts" else {}


def make(baseline, model, step, smooth, direction, values, per_step):
    options = {"every": EVERY[step], "direction": direction, "threshold": 5}
    if baseline == "seasonal":
        return up.SeasonalBaseline(model, **options)
    if baseline == "moving":
        return up.MovingBaseline(model, smooth=smooth, **options)
    lead_in = {name: each[:QUIET] for name, each in per_step.items()}
    return FixedBaseline(
        model,
        lead_in=values[:QUIET],
        lead_in_per_step=lead_in,
        quiet_from=0,
        dates=("a", "b"),
        smooth=smooth,
        **options,
    )


def feed(detector, values, per_step, begin=0, end=None):
    return [
        detector.update(values[at], **{name: each[at] for name, each in per_step.items()})
        for at in range(begin, len(values) if end is None else end)
    ]


@every_setting
def test_stream_equals_batch_equals_the_table(baseline, model, step, smooth, direction):
    values, per_step = untidy(model)
    detector = make(baseline, model, step, smooth, direction, values, per_step)
    trace, updates = detector.run(values, **per_step), feed(detector, values, per_step)
    assert trace.episode.any()
    assert np.isfinite(trace.alarm_value).any()
    for name in NUMBERS:
        assert_allclose([getattr(each, name) for each in updates], getattr(trace, name), 1e-9, 1e-9)
    assert [each.alarm for each in updates] == trace.alarm.tolist()
    assert [each.episode or 0 for each in updates] == trace.episode.tolist()
    assert [-1 if each.onset is None else each.onset for each in updates] == trace.onset.tolist()
    assert [each.note for each in updates] == trace.note.tolist()

    table = watch(
        values,
        step,
        trials=per_step.get("denominator"),
        people=per_step.get("population"),
        baseline=period(0, QUIET - 1, step) if baseline == "fixed" else baseline,
        start=day(0),
        model=model,
        smooth=smooth,
        direction=direction,
        threshold=5,
    ).table
    for name in NUMBERS:
        assert_array_equal(table[name].to_numpy(), getattr(trace, name))
    assert table["episode"].fill_null(0).to_list() == trace.episode.tolist()
    assert_array_equal(positions(table["onset"].drop_nulls(), step), trace.onset[trace.episode > 0])
    present = ~np.isnan(values)
    assert table["note"].filter(present).to_list() == trace.note[present].tolist()


@every_setting
@pytest.mark.parametrize("cut", [0, 9, 157])
def test_resumed_equals_unbroken(tmp_path, baseline, model, step, smooth, direction, cut):
    values, per_step = untidy(model)
    detector = make(baseline, model, step, smooth, direction, values, per_step)
    feed(detector, values, per_step, 0, cut)
    detector.save(tmp_path / "d.json")
    copies = (detector, up.load(tmp_path / "d.json"), pickle.loads(pickle.dumps(detector)))
    streams = [
        repr(
            [
                (vars_of(each), each.parameters)
                for each in feed(copy, values, per_step, cut, cut + 50)
            ]
        )
        for copy in copies
    ]
    assert streams[0] == streams[1] == streams[2]
    detector.reset()
    assert (detector.steps, detector.update(None, **dict.fromkeys(per_step, 1)).alarm) == (0, False)


def vars_of(update):
    return [getattr(update, name) for name in (*NUMBERS, "episode", "onset", "note")]


@pytest.mark.parametrize("model", ["counts", "gaussian", "lognormal"])
@pytest.mark.parametrize(
    ("kind", "every"), [(up.MovingBaseline, "day"), (up.SeasonalBaseline, "month")]
)
def test_a_stream_longer_than_its_memory_loses_nothing(kind, every, model):
    values, detector = untidy(model, 9000)[0], kind(model, every=every, threshold=5)
    state, parts = detector.new_state(), []
    sizes = {name: each.shape for name, each in state.items()}
    for begin in range(0, values.size, 173):
        parts.append(detector.advance(state, values[begin : begin + 173], begin).statistic)
        assert {name: each.shape for name, each in state.items()} == sizes
        detector.check_state(state, min(begin + 173, values.size))
    assert_allclose(np.concatenate(parts), detector.run(values).statistic, rtol=1e-9, atol=1e-9)


def test_the_defaults_are_those_of_monitor():
    values = untidy("counts")[0]
    for kind, step, baseline in (
        (up.MovingBaseline, 1, "moving"),
        (up.SeasonalBaseline, 7, "seasonal"),
    ):
        table = watch(values, step, baseline=baseline).table
        assert_array_equal(kind("counts").run(values).score, table["score"].to_numpy())


@pytest.mark.parametrize(
    ("arguments", "given", "message"),
    [
        ({"model": "count"}, {}, "counts"),
        ({"every": "fortnight"}, {}, "is not a step"),
        ({"false_alarms": "2 per year", "threshold": 4}, {}, "Give one"),
        ({"window": 1.5}, {}, "whole number"),
        ({"model": "proportion"}, {}, "denominator="),
        ({}, {"denominator": 5}, "Use 'proportion'"),
        ({}, {"populaton": 5}, "population"),
        ({}, {"span": 3}, "span is 3"),
    ],
)
def test_bad_arguments_say_what_to_do(arguments, given, message):
    with pytest.raises(up.UpswingError, match=message):
        up.MovingBaseline(**{"model": "counts"} | arguments).update(3, **given)


def test_a_refused_value_leaves_the_stream_as_it_was():
    used, twin = up.MovingBaseline("counts"), up.MovingBaseline("counts")
    for count in np.random.default_rng(1).poisson(20, 50):
        with pytest.raises(up.UpswingError):
            used.update(count, denominator=4)
        assert repr(used.update(count)) == repr(twin.update(count))


@pytest.mark.parametrize("model", ["counts", "gaussian"])
def test_a_saved_state_that_does_not_fit_is_refused(tmp_path, model):
    detector, path = up.MovingBaseline(model), tmp_path / "d.json"
    feed(detector, untidy(model)[0], {}, 0, 60)
    detector.save(path)
    saved = json.loads(path.read_text())
    largest = max(saved["state"].values(), key=lambda each: len(each["values"]))
    largest["values"], largest["shape"] = largest["values"][:5], [5]
    path.write_text(json.dumps(saved))
    with pytest.raises(up.UpswingError, match="is damaged"):
        up.load(path)


def first_alarms(detector, paths, **per_step):
    return np.array([detector.run(path, **per_step).first_alarm + 1 for path in paths])


def assert_agree(estimate, sample):
    error = math.hypot(estimate.stderr, sample.std() / math.sqrt(sample.size))
    assert abs(estimate.value - sample.mean()) < 4 * error < 0.4 * sample.mean()


def test_mtfa_delay_and_calibrate_take_a_baseline():
    random, noise = np.random.default_rng(4), up.NegativeBinomial(mean=20, size=5)
    tuned = up.calibrate(up.MovingBaseline("counts"), mtfa=150, noise=noise, precision=0.05)
    lengths = first_alarms(tuned, negative_binomial(random, 20, 5, (300, 2500)))
    assert lengths.mean() == pytest.approx(150, rel=0.2)
    assert_agree(up.mtfa(tuned, noise=noise, precision=0.05), lengths)

    detector, growth = up.MovingBaseline("counts"), np.exp(0.1 * (np.arange(160) - 100).clip(0))
    alarms = first_alarms(detector, negative_binomial(random, 20 * growth, 5, (300, 160)))
    truth = up.Model(noise, up.ExponentialGrowth(0.1))
    assert_agree(up.delay(detector, truth, onset=100, precision=0.05), alarms[alarms > 100] - 100)


def test_a_proportion_is_measured_on_binomial_noise():
    detector = up.MovingBaseline("proportion", threshold=3)
    paths = np.random.default_rng(5).binomial(30, 0.2, (300, 4000))
    estimate = up.mtfa(detector, noise=up.Binomial(30, 0.2), precision=0.05)
    assert_agree(estimate, first_alarms(detector, paths, denominator=30))
    with pytest.raises(up.UpswingError, match="Binomial"):
        up.mtfa(detector, noise=up.Poisson(5))
    with pytest.raises(up.UpswingError, match="noise="):
        up.mtfa(detector)
