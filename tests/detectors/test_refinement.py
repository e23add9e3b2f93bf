import numpy as np
import pytest
from numpy.testing import assert_allclose

import upswing as up
from tests import oracle
from tests.catalogue import FAMILIES, RANGES, SETTINGS, SHAPES, random_case


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", SHAPES)
def test_supremum_is_attained_and_tops_a_much_finer_grid(family, shape):
    random = np.random.default_rng([FAMILIES.index(family), SHAPES.index(shape)])
    values = random_case(random, family, shape, steps=10).values
    noise, ranges = getattr(up, family)(**SETTINGS[family]), RANGES[shape][0]

    def detector(points, **options):
        grids = {name: up.Grid(*ends, points) for name, ends in ranges.items()}
        return up.GLRCuSum(up.Model(noise, getattr(up, shape)(**grids)), 6, **options)

    refined = detector(3, refine=True).run(values)
    fine = detector([5000, 200, 40][len(ranges) - 1]).run(values)
    assert (refined.statistic >= fine.statistic - 1e-6).all()
    time = int(refined.statistic.argmax())
    if refined.statistic[time] > 0:
        point = {name: column[time] for name, column in refined.parameters.items()}
        assert all(low <= point[name] <= high + 1e-12 for name, (low, high) in ranges.items())
        sums = oracle.sums(family, SETTINGS[family], shape, [point], values)
        assert sums[time][refined.onset[time], 0] == pytest.approx(
            refined.statistic[time], abs=1e-7
        )


@pytest.mark.parametrize("window", [4, None])
def test_stream_resumed_from_a_file_equals_batch(tmp_path, window):
    model = up.Model(up.Autoregressive(1, 1, [0.5]), up.Step(shift=up.Grid(0.1, 4, 3)))
    values = np.random.default_rng(3).normal(2, 1, 14)
    detector = up.GLRCuSum(model, window, refine=True)
    batch = detector.run(values).statistic
    streamed = [detector.update(value).statistic for value in values[:8]]
    detector.save(tmp_path / "d.json")
    streamed += [step.statistic for step in map(up.load(tmp_path / "d.json").update, values[8:])]
    assert_allclose(streamed, batch, atol=1e-9)
    assert (batch > up.GLRCuSum(model, window).run(values).statistic + 0.01).any()
