"""The fixed baseline against a search over every onset and change."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.oracles import fixed
from tests.oracles.detectors import LEAD_IN, THRESHOLD, eventful, fixed_baseline
from tests.oracles.series import SIGNS, evened, exposure_of, on_scale


def compare(detector, values, per_step, expected, scores, sides, ratios, onsets):
    trace = detector.run(values, **per_step)
    statistic, restarts = fixed.statistic(scores, sides, ratios, LEAD_IN, onsets, THRESHOLD)
    assert restarts
    assert_allclose(trace.expected, expected)
    assert_allclose(trace.workings.evidence, statistic, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("model", ["counts", "proportion"])
@pytest.mark.parametrize(("direction", "seed"), [("up", 1), ("down", 2), ("both", 3)])
def test_counts(model, direction, seed):
    values, per_step = eventful(model, seed)
    counts, exposure = evened(values, per_step["span"]), exposure_of(per_step)
    expected, *judged = fixed.for_counts(
        counts, exposure, slice(5, LEAD_IN), SIGNS[direction], model == "proportion"
    )
    expected = expected * per_step["span"] / per_step.get("denominator", 1)
    detector = fixed_baseline(model, values, per_step, direction=direction)
    compare(detector, values, per_step, expected, *judged, 21)


@pytest.mark.parametrize(("model", "onsets"), [("gaussian", 60), ("lognormal", 21)])
@pytest.mark.parametrize(("direction", "quiet_from"), [("up", 5), ("down", 45), ("both", 20)])
def test_readings_with_and_without_autocorrelation(model, onsets, direction, quiet_from):
    values, _ = eventful(model, quiet_from)
    quiet = slice(quiet_from, LEAD_IN)
    expected, *judged = fixed.for_readings(on_scale(values, model), quiet, SIGNS[direction])
    expected = np.exp(expected) if model == "lognormal" else expected
    detector = fixed_baseline(model, values, {}, quiet_from, direction=direction)
    compare(detector, values, {}, expected, *judged, onsets)
