"""The alarm value is the edge: a value just beyond it alarms, and one just short of it does not."""

import numpy as np
import pytest

from tests.oracles.detectors import MODELS, baseline_and_series


@pytest.mark.parametrize("kind", ["moving", "seasonal", "fixed"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("direction", ["up", "down", "both"])
def test_putting_the_alarm_value_in_just_raises_the_alarm(kind, model, direction):
    # A share must be small for a backlog to fit in its denominator, and a fall needs room below.
    level = 200 if direction == "down" else 10
    detector, values, per_step = baseline_and_series(kind, model, direction, 5, level)
    trace, side = detector.run(values, **per_step), -1 if direction == "down" else 1
    edges = trace.alarm_value * per_step.get("denominator", 1)

    def run_with(step, value):
        earlier = {name: each[: step + 1] for name, each in per_step.items()}
        return detector.run(np.r_[values[:step], value], **earlier)

    # A correction is repaid by the next count, and a zero may be a missed report.
    ordinary = (values > 0) & (np.roll(values, 1) > 0) & np.isfinite(trace.statistic)
    with_edge = np.flatnonzero(ordinary & (edges > 1))
    assert len(with_edge) >= 5
    for step in with_edge[:: max(len(with_edge) // 20, 1)]:
        edge, margin = edges[step], 1e-4 * edges[step]
        beyond, short = edge + side * margin, edge - side * margin
        if per_step:
            assert edge == pytest.approx(round(edge))
            beyond, short = round(edge), round(edge) - side
        assert run_with(step, beyond).alarm[-1], step
        just_short = run_with(step, short)
        likeliest = detector.changes.side[just_short.workings.assessment.point[-1]]
        # In both directions the alarm value is that of a rise, and a fall may be in alarm.
        assert not just_short.alarm[-1] or likeliest != side, step

    if direction == "up" and (kind, model) != ("moving", "lognormal"):  # whose readings are capped
        calm = ordinary & ~trace.alarm
        assert np.isfinite(edges[calm]).mean() > 0.9
