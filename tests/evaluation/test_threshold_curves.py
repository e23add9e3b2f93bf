"""Reading a threshold off a curve of false-alarm rates."""

import math

import numpy as np
import pytest

from upswing.evaluation.calibration.baselines import threshold_on

CURVE = [(3 + 2 * folds, -2.0 - folds) for folds in range(6)]  # 2 more for each e-fold


def test_a_rate_within_the_curve_is_interpolated():
    assert threshold_on(CURVE, math.exp(-4.25)) == pytest.approx(7.5)


def test_beyond_the_curve_each_e_fold_costs_more_than_the_one_before():
    rises = np.diff([threshold_on(CURVE, math.exp(-folds)) for folds in range(6, 20)])
    assert rises[0] == pytest.approx(2)
    assert (np.diff(rises) > 0).all()
    assert rises[1] < 2.2
