"""The contract as a user's own classes meet it, and `advance` on the paper's detectors."""

import copy
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import upswing as up
from tests.outside import Doubling, Page, Shewhart, Waiting
from upswing.detectors.saving import VERSION

RISE = up.Model(up.Gaussian(0, 1), up.Step(shift=1))
VALUES = np.where(np.arange(40) == 7, np.nan, RISE.simulate(40, onset=20, seed=1))
TIMES = np.exp(VALUES)
PAIR = up.MultivariateGaussian([0, 0], np.eye(2))
CASES = {
    "own": (Page(3), VALUES),
    "own, not finite": (Shewhart(12, threshold=1), VALUES),
    "own family": (up.CuSum(up.Model(Waiting(1), up.Ramp(0.2)), 6, 3), TIMES),
    "recursion": (up.CuSum(RISE, threshold=3), VALUES),
    "history": (up.CuSum(up.Model(up.Autoregressive(0, 1, [0.3]), up.Ramp(0.1))), VALUES),
    "vectors": (up.CuSum(up.Model(PAIR, up.Ramp(0.1)), 5, 3), np.c_[VALUES, VALUES[::-1]]),
}
every_case = pytest.mark.parametrize(("detector", "values"), CASES.values(), ids=CASES)


def test_a_detector_of_ones_own_equals_its_built_in_twin():
    own, twin = Page(3).run(VALUES), up.CuSum(RISE, threshold=3).run(VALUES)
    assert_allclose(own.statistic, twin.statistic, atol=1e-12)
    assert own.onset.tolist() == twin.onset.tolist()
    assert own.first_alarm == twin.first_alarm > 20


@every_case
def test_pieces_equal_the_whole(detector, values):
    whole, state = detector.run(values), detector.new_state()
    for begin, end in [(0, 0), (0, 1), (1, 9), (9, 9), (9, 40)]:
        piece = detector.advance(state, values[begin:end], begin)
        assert_allclose(piece.statistic, whole.statistic[begin:end], atol=1e-9)
        assert piece.onset.tolist() == whole.onset[begin:end].tolist()
    both = detector.statistics(np.array([values[::-1], values]))
    assert_allclose(both[1], whole.statistic, atol=1e-9)


@every_case
def test_streams_go_on_alike_after_saving_and_copying(detector, values, tmp_path):
    detector = detector.with_threshold(2)
    whole = detector.run(values)
    for value in values[:10]:
        detector.update(value)
    detector.save(tmp_path / "d.json")
    json.loads((tmp_path / "d.json").read_text(), parse_constant=pytest.fail)  # strict JSON
    others = up.load(tmp_path / "d.json"), copy.copy(detector), pickle.loads(pickle.dumps(detector))
    for each in (*others, detector):
        assert (type(each), each.steps, each.threshold) == (type(detector), 10, 2)
        steps = [each.update(value) for value in values[10:]]
        assert_allclose([step.statistic for step in steps], whole.statistic[10:], atol=1e-9)
        assert [step.alarm for step in steps] == whole.alarm[10:].tolist()


def test_a_state_is_saved_exactly(tmp_path):
    detector, seen = Shewhart(), np.array(2**62 + 1)
    detector.resume({"seen": seen, "extremes": np.array([-np.inf, np.nan, 0.1 + 0.2])}, 3)
    detector.save(tmp_path / "d.json")
    for name, values in up.load(tmp_path / "d.json")._state.items():
        assert_array_equal(values, detector._state[name], strict=True)


def test_advance_takes_settings_for_each_step_and_fails_whole():
    detector = up.CuSum(up.Model(up.Poisson(3), up.Step(factor=2)), 4)
    counts, means = np.array([2.0, 9, 4, 11]), np.array([3, 4, np.nan, 5])
    state, whole = detector.new_state(), detector.run(counts, mean=means)
    detector.advance(state, counts[:1], 0, mean=3)
    with pytest.raises(up.UpswingError, match="position 3"):
        detector.advance(state, np.array([9, 4, -1.0]), 1, mean=means[1:])
    later = detector.advance(state, counts[1:], 1, mean=means[1:])
    assert_allclose(later.statistic, whole.statistic[1:])


def test_a_shape_of_ones_own_is_passed_again(tmp_path):
    model, path = up.Model(Waiting(1), Doubling(up.Grid(2, 8, 3))), tmp_path / "d.json"
    detector = up.GLRCuSum(model, 6)
    detector.update(4), detector.update(5)
    detector.save(path)
    with pytest.raises(up.UpswingError, match="model=model"):
        up.load(path)
    assert repr(up.load(path, model).update(9)) == repr(detector.update(9))


def test_a_class_is_never_imported_or_taken_for_a_built_in_one(tmp_path):
    path = tmp_path / "d.json"
    namesake = type("CuSum", (Page,), {"__module__": "notebook"})
    namesake().save(path)
    assert type(up.load(path)) is namesake
    unknown = {"detector": {"name": "Zen", "module": "this"}}
    path.write_text(json.dumps(json.loads(path.read_text()) | unknown))
    with pytest.raises(up.UpswingError, match="Import or define"):
        up.load(path)
    assert "this" not in sys.modules


def test_what_cannot_be_saved_or_resumed_is_refused(tmp_path):
    with pytest.raises(up.UpswingError, match="JSON"):
        Shewhart(warm_up={3}).save(tmp_path / "d.json")
    assert not list(tmp_path.iterdir())
    with pytest.raises(ValueError, match="does not fit"):
        Page().resume({"sum": np.zeros(1), "onset": np.zeros(1)}, 3)


def test_a_file_of_every_format_version_is_kept():
    paths = Path(__file__).parents[1].glob("stored/detector-*.json")
    versions = {json.loads(path.read_text())["version"] for path in paths}
    assert versions == set(range(1, VERSION + 1))
