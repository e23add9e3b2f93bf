import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import upswing as up
from tests.catalogue import DETECTORS, FAMILIES, SETTINGS

IMPOSSIBLE = {
    "Poisson": [-1, 2.5],
    "NegativeBinomial": [-1, 2.5],
    "Gamma": [0, -3.0],
    "Beta": [0, 1, 1.5],
    "Binomial": [-1, 21, 0.5],
}
GAUSSIAN = up.Model(up.Gaussian(0, 1), up.Step(shift=1))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("window", [3, None])
def test_a_bad_value_is_refused_and_changes_nothing(family, window):
    model = up.Model(getattr(up, family)(**SETTINGS[family]), up.Ramp(0.1))
    good = model.simulate(8, onset=0)
    detector, twin = up.ShiryaevRoberts(model, window), up.ShiryaevRoberts(model, window)
    for value in good[:4]:
        detector.update(value), twin.update(value)
    for bad in [np.inf, -np.inf, 1e300, *IMPOSSIBLE.get(family, [])]:
        values = good.copy()
        values[4] = bad
        with pytest.raises(up.UpswingError, match="position 4"):
            detector.update(values[4])
        with pytest.raises(up.UpswingError, match="position 4"):
            detector.run(values)
    for bad in ["7", 1j, 10**400, object()]:
        with pytest.raises(up.UpswingError, match="Give numbers"):
            detector.update(bad)
    with pytest.raises(up.UpswingError, match="to run"):
        detector.update(good)
    assert detector.steps == 4
    assert [repr(detector.update(x)) for x in good[4:]] == [repr(twin.update(x)) for x in good[4:]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: up.Gaussian(0, 0), "sd is 0"),
        (lambda: up.Gaussian(np.nan, 1), "mean is nan"),
        (lambda: up.Poisson([1, -2]), "-2 at position 1"),
        (lambda: up.Poisson("many"), "'many'"),
        (lambda: up.Binomial(2.5, 0.1), "whole"),
        (lambda: up.Binomial(5, 1), "below 1"),
        (lambda: up.Beta(1, np.inf), "b is inf"),
        (lambda: up.MultivariateGaussian([0, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: up.MultivariateGaussian([0, 0], np.eye(3)), r"shape \(2, 2\)"),
        (lambda: up.Autoregressive(0, 1, [1.0]), "stationary"),
        (lambda: up.Grid(1, 0, 5), "low < high"),
        (lambda: up.Grid(0, 1, 2.5), "whole number"),
        (lambda: up.Step(), "exactly one"),
        (lambda: up.Ramp(np.inf), "slope is inf"),
        (lambda: up.Wave(1, 1, up.Grid(0, 1, 3)), "width is 0"),
        (lambda: up.Model(up.Ramp(1), up.Poisson(1)), "family and then a shape"),
        (lambda: up.Model(up.Gaussian(0, 1), up.ExponentialGrowth(1)), "nothing would change"),
        (lambda: up.Model(up.Poisson(1), up.Step(factor=0)), "0 or below"),
        (lambda: up.CuSum(up.Model(up.Poisson(2), up.Ramp(-0.5)), 9), "at age 3"),
        (lambda: up.Model(up.Poisson(2), up.Shape(lambda age: np.log(age - 1), "shift")), "NaN"),
        (lambda: up.Model(up.Poisson(2), up.Shape(lambda age: age, "shift", pace=1)), "pace"),
        (lambda: up.CuSum(up.Model(up.Poisson(2), up.Ramp([1, 2]))), "GLRCuSum"),
        (lambda: up.CuSum(GAUSSIAN, window=-1), "window is -1"),
        (lambda: up.CuSum(GAUSSIAN, threshold=np.nan), "threshold is nan"),
        (lambda: up.CuSum(GAUSSIAN, window=10**10), "too large"),
        (lambda: up.Wave(*[up.Grid(1, 2, 10_000)] * 3), "too large"),
        (lambda: up.MixtureCuSum(GAUSSIAN, weights=[1, 2]), "Give 1 finite"),
        (lambda: up.Shiryaev(GAUSSIAN, change_probability=1), "below 1"),
        (lambda: up.CuSum(GAUSSIAN).update(3.0, meen=np.nan), "Did you mean 'mean'"),
        (lambda: up.CuSum(GAUSSIAN, threshold=10**400), "finite number"),
        (lambda: up.CuSum(GAUSSIAN).run(3.0), "to update"),
        (lambda: up.CuSum(GAUSSIAN).update(3.0, meen=1), "Did you mean 'mean'"),
        (lambda: up.CuSum(GAUSSIAN).run([1, 2], mean=[1, 2, 3]), "2 values"),
        (lambda: up.CuSum(up.Model(up.Poisson([1, 2]), up.Ramp(1))).run([1, 2, 3]), "has 2 values"),
    ],
)
def test_bad_settings_say_what_is_wrong(build, message):
    with pytest.raises(up.UpswingError, match=message):
        build()


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rate", [-5, 5])
def test_nothing_overflows_with_long_windows_and_fast_growth(name, family, rate):
    settings = {"a": 20, "b": 1e6} if family == "Beta" else SETTINGS[family]
    model = up.Model(getattr(up, family)(**settings), up.ExponentialGrowth(rate))
    values = model.simulate(400, onset=380)
    options = {"change_probability": 0.001} if name == "Shiryaev" else {}
    detector = getattr(up, name)(model, 500, **options)
    statistic = detector.run(values).statistic
    assert np.isfinite(statistic).all()
    assert statistic[:380].max() < 20
    assert detector.rule.estimates(values).statistic == pytest.approx(statistic, 1e-9, 1e-7)


def test_a_saved_detector_goes_on_in_a_new_process(tmp_path):
    model = up.Model(up.Poisson(5), up.ExponentialGrowth(up.Grid(0.05, 0.3, 6)))
    values = np.random.default_rng(4).poisson(np.linspace(5, 12, 70)).tolist()
    detector = up.GLRCuSum(model, 15, 6.5)
    for value in values[:50]:
        detector.update(value)
    detector.save(tmp_path / "d.json")
    code = f"import upswing; d = upswing.load('d.json'); print(d, [*map(d.update, {values[50:]})])"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == f"{detector} {[*map(detector.update, values[50:])]}"


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("stored/detector-*.json")))
def test_stored_detectors_still_open(path):
    loaded = up.load(path)
    unbroken = loaded.run([3, 9, np.nan, 6, 14, 17]).statistic  # saved after the first four
    assert loaded.steps == 4
    assert [loaded.update(x).statistic for x in (14, 17)] == pytest.approx(unbroken[4:], abs=1e-9)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(version=99), "Upgrade"),
        (lambda d: d.update(format="other"), "not a saved detector"),
        (lambda d: d.update(detector={"name": "Path"}), "damaged"),
        (lambda d: d.pop("model"), "damaged"),
        (lambda d: d.update(detector={"name": "Path", "module": "pathlib"}), "Import or define"),
        (lambda d: d.update(version=1), "damaged"),
        (lambda d: d.update(steps=-1), "steps is -1"),
        (lambda d: d["state"]["sums"]["values"].pop(), "damaged"),
        (lambda d: d["state"]["sums"].update(shape=[4, 2]), "does not fit"),
        (lambda d: d["state"]["sums"].update(type="object"), "damaged"),
        (lambda d: d["state"]["sums"].update(type="int64"), "damaged"),
        (lambda d: d["state"]["past"].update(shape=[1], values=[1.0]), "does not fit"),
        (lambda d: d["state"]["sums"].update(values=["nan"] * 8), "not finite"),
        (lambda d: d["state"]["sums"].update(values=[None] * 8), "damaged"),
        (lambda d: d["settings"].update(window=-4), "window is -4"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    path = tmp_path / "d.json"
    up.CuSum(GAUSSIAN, 3).save(path)
    document = json.loads(path.read_text())
    damage(document)
    path.write_text(json.dumps(document))
    with pytest.raises(up.UpswingError, match=message):
        up.load(path)


def test_users_functions_cannot_change_the_arrays_that_they_are_given():
    def doubling(age, size):
        size *= 2
        return size + 0 * age

    def ageing(x, age):
        age += 1
        return x * age

    with pytest.raises(up.UpswingError, match="change none"):
        up.Model(up.Gaussian(0, 1), up.Shape(doubling, "shift", size=[1, 2]))
    with pytest.raises(up.UpswingError, match="without changing"):
        up.CuSum(up.GeneralModel(ageing), 5).run([1, 2])


def test_a_stream_lasts_as_long_as_its_shape_does():
    detector = up.CuSum(up.Model(up.Poisson(10), up.Ramp(-0.1)))
    streamed = [detector.update(7).statistic for _ in range(99)]
    assert streamed == pytest.approx(detector.run([7] * 99).statistic)
    with pytest.raises(up.UpswingError, match="age 99"):
        detector.update(7)


def test_pandas_missing_values_are_missing_and_its_text_is_refused():
    detector = up.CuSum(GAUSSIAN)
    assert detector.run([2, pd.NA]).statistic.tolist() == [1.5, 1.5]
    assert detector.update(pd.NA).statistic == 0
    for bad in (pd.Series(["1", "20"]), np.array([3], "timedelta64[D]")):
        with pytest.raises(up.UpswingError, match="Give numbers"):
            detector.run(bad)
