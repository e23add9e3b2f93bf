"""Values computed without upswing."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import upswing as up


def test_worked_example_of_the_paper():
    model = up.Model(up.Gaussian(1, 1), up.ExponentialGrowth(1))
    values = np.array([1.0, 0, 10])
    points = model.parameter_grid.points
    assert_allclose(model.sums(values[:2], 0, 0, points)[::-1, 0], [-3.194528, 0], atol=1e-6)
    assert_allclose(model.sums(values, 0, 0, points)[::-1, 0], [33.896958, 13.98829, 0], atol=1e-6)
    assert up.CuSum(model, window=1).run(values).statistic[2] == pytest.approx(13.98829, abs=1e-6)


def test_statistics_of_r_surveillance(shared):
    table = pl.read_csv(shared / "reference/surveillance_statistics.csv")
    counts, expected, step = table["count"], table["expected"], up.Step(factor=1.5)
    for column, noise in [
        ("poisson_step", up.Poisson(expected)),
        ("negbin_step", up.NegativeBinomial(expected, 8)),
    ]:
        trace = up.CuSum(up.Model(noise, step)).run(counts)
        assert_allclose(trace.statistic, table[column], atol=1e-9)
    grid = up.Model(up.Poisson(expected), up.Step(factor=up.Grid(1, 8, 14_001)))
    shortfall = table["poisson_glr"].to_numpy() - up.GLRCuSum(grid).run(counts).statistic
    assert shortfall.min() > -1e-9
    assert shortfall.max() < 1e-3
